create table author (
    id integer primary key,
    name varchar(100) not null unique
);

create table book (
    id integer primary key,
    title varchar(200) not null,
    author_id integer not null,
    published integer,
    price decimal(8, 2) not null check (price >= 0),
    stock integer not null default 0 check (stock >= 0),
    unique (author_id, title),
    foreign key (author_id) references author (id)
);

create table orders (
    id integer primary key,
    book_id integer not null,
    quantity integer not null check (quantity > 0),
    ordered_at datetime not null default current_timestamp,
    foreign key (book_id) references book (id)
);

create index orders_book_id on orders (book_id);
