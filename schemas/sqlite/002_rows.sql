insert into author (name) values
    ('Jane Austen'),
    ('Charlotte Brontë'),
    ('Joseph Conrad'),
    ('Jack London'),
    ('Herman Melville'),
    ('Mary Shelley'),
    ('Jules Verne');

insert into book (title, author_id, published, price, stock) values
    ('Pride and Prejudice', 1, 1813, 8.99, 12),
    ('Persuasion', 1, 1817, 7.49, 5),
    ('Jane Eyre', 2, 1847, 9.25, 8),
    ('Lord Jim', 3, 1900, 8.75, 3),
    ('The Mirror of the Sea', 3, 1906, 11.95, 2),
    ('The Call of the Wild', 4, 1903, 5.99, 20),
    ('The Sea-Wolf', 4, 1904, 7.95, 6),
    ('Moby-Dick', 5, 1851, 12.49, 9),
    ('Frankenstein', 6, 1818, 6.99, 14),
    ('Twenty Thousand Leagues Under the Seas', 7, 1870, 10.99, 7),
    ('Around the World in Eighty Days', 7, 1872, 6.45, 0);

insert into orders (book_id, quantity, ordered_at) values
    (1, 2, '2025-01-06 10:15:00'),
    (8, 1, '2025-01-11 16:40:00'),
    (9, 3, '2025-01-23 09:05:00'),
    (2, 1, '2025-02-03 13:30:00'),
    (10, 2, '2025-02-14 18:20:00'),
    (7, 1, '2025-02-27 11:45:00'),
    (1, 1, '2025-03-08 15:10:00');
