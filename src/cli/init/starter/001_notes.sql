-- Each file in this folder runs once, in name order. To change the schema later, add 002_….sql.
create table note (
    id integer primary key,
    title text not null,
    done boolean not null default false,
    created_at datetime not null default current_timestamp
);

insert into note (title, done) values
    ('Install Querygate', true),
    ('Add an endpoint to gateway.yaml', false);
