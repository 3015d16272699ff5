create table account (
    id integer primary key autoincrement,
    email text not null unique,
    password_hash text not null
);

create table note (
    id integer primary key,
    account_id integer not null references account (id),
    body text not null
);

create index note_account on note (account_id);
