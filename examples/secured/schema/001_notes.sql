create table note (
  id integer primary key,
  owner text not null,
  body text not null
);

create index note_owner on note (owner);
