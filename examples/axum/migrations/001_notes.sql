create table note (id integer primary key, shelf integer not null, body text not null);

insert into note (shelf, body) values (1, 'Buy ink'), (2, 'Mend the ladder'), (1, 'Dust the atlases');
