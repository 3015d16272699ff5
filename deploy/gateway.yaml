# yaml-language-server: $schema=../schemas/gateway.schema.json
#
# The config of docker-compose.yml, which sets its variables: one bookshop on three engines.
#   curl 'http://127.0.0.1:8899/query/postgres/books/search?title=%25sea%25'
#
# There is no `auth` section, so every route is open. Add one before you publish the port beyond 127.0.0.1.

x-bookshop: &bookshop
  - name: books
    apis:
      - name: search
        description: Find books by title, author or price.
        sql: |
          select book.id, title, author.name as author, published, price
          from book join author on author.id = book.author_id
          where 1 = 1
            {#title} and lower(title) like lower({title}) {/title}
            {#author} and author.name = {author} {/author}
            {#max_price} and price <= {max_price} {/max_price}
          order by {sort}, book.id
          limit {size}
        params:
          title: {type: string, maxLength: 100, description: "A pattern, such as %sea%."}
          size: {minimum: 1, maximum: 100, default: 20}
          sort:
            choices: {title: title, cheapest: price, newest: published desc}
            default: title

      - name: get
        description: One book.
        returns: one
        sql: select * from book where id = {id}

      - name: stock
        description: How many copies of these books are left.
        sql: select id, title, stock from book where id in {ids} order by id

      - name: add
        description: Add a book.
        sql: |
          insert into book (title, author_id, published, price, stock)
          values ({title}, {author_id}, {published}, {price}, {stock})
        params:
          published: {required: false}
          stock: {default: 0}

      - name: update
        description: Change only the fields that are sent.
        sql: |
          update book set id = id
            {#price}, price = {price} {/price}
            {#stock}, stock = {stock} {/stock}
            {?published}, published = {published} {/published}
          where id = {id}

  - name: orders
    apis:
      - name: add
        description: Record several orders at once.
        sql: insert into orders (book_id, quantity) values {#each items}({book_id}, {quantity}){/each}

      - name: sales
        description: Copies sold and revenue by author.
        sql: |
          select author.name as author, sum(quantity) as copies, round(sum(quantity * price), 2) as revenue
          from orders
            join book on book.id = orders.book_id
            join author on author.id = book.author_id
          {#since} where ordered_at >= {since} {/since}
          group by author.name
          order by revenue desc

x-tables: &tables
  - name: author
  - name: book
    read_only: [id]
    columns:
      title: {minLength: 1}
      stock: {minimum: 0, description: The copies that are left.}
    grants:
      - {to: public, can: [read, create, update, delete], max_affected: 100}
  - name: orders
    read_only: [id]
    created_at: ordered_at
    grants:
      - {to: public, can: [read, create]}

dbs:
  - name: sqlite
    dsn: sqlite://${DATA_DIR}/shop.db
    migrations: ../schemas/sqlite
    groups: *bookshop
    tables: *tables

  - name: postgres
    dsn: postgres://${POSTGRES_USER}:${file:${PASSWORD_DIR}/postgres}@${POSTGRES_HOST}/${POSTGRES_DB}
    migrations: ../schemas/postgres
    groups: *bookshop
    tables: *tables

  - name: mysql
    dsn: mysql://${MYSQL_USER}:${file:${PASSWORD_DIR}/mysql}@${MYSQL_HOST}/${MYSQL_DATABASE}
    migrations: ../schemas/mysql
    groups: *bookshop
    tables: *tables
