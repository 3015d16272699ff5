# yaml-language-server: $schema=schemas/gateway.schema.json
#
# A small bookshop. Start it with `cargo run --release`, then:
#   curl 'http://127.0.0.1:8899/query/shop/books/search?title=%25sea%25'
#   curl 'http://127.0.0.1:8899/api/shop/book?select=title,author(name)&price=lt.7'

dbs:
  - name: shop
    # The SQL below also runs unchanged on postgres and mysql: change these three lines.
    type: sqlite
    dsn: data/shop.db
    migrations: schemas/sqlite

    groups:
      - name: books
        apis:
          # A {value} is always a bound parameter. A {#section} is kept only when its parameter is given.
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
              # The caller picks a key; you write the SQL.
              sort:
                choices: {title: title, cheapest: price, newest: published desc}
                default: title

          # GET /books/3. The database says that {id} is an integer, so /books/three is a 400.
          - name: get
            description: One book.
            path: /books/{id}
            method: GET
            returns: one
            sql: select * from book where id = {id}

          # GET /query/shop/books/stock?ids=1,2,3
          - name: stock
            description: How many copies of these books are left.
            sql: select id, title, stock from book where id in {ids} order by id

          # SQL that writes is a command: POST /command/shop/books/add, with a JSON body.
          - name: add
            description: Add a book.
            sql: |
              insert into book (title, author_id, published, price, stock)
              values ({title}, {author_id}, {published}, {price}, {stock})
            params:
              published: {required: false}
              stock: {default: 0}

          # {?published} is kept for a null too, so a caller can clear the column.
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
          # {"items": [{"book_id": 1, "quantity": 2}, {"book_id": 5, "quantity": 1}]}
          - name: add
            description: Record several orders at once.
            sql: insert into orders (book_id, quantity) values {#each items}({book_id}, {quantity}){/each}

          # GET /query/shop/orders/sales?since=2025-02-01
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

    # A listed table gets a REST API that PostgREST's clients can use. GET /meta/shop lists them.
    tables:
      # With no grants, a table is read-only: GET /api/shop/author?select=name,book(title)
      - name: author

      # PATCH /api/shop/book/3, with {"stock": 7}
      - name: book
        read_only: [id]
        columns:
          title: {minLength: 1}
          stock: {minimum: 0, description: The copies that are left.}
        grants:
          # With an `auth` section, `to` names roles, and `where` keeps each caller to their own rows.
          - to: public
            can: [read, create, update, delete]
            max_affected: 100

      # POST /api/shop/orders, with an object, an array or a CSV file.
      - name: orders
        read_only: [id]
        created_at: ordered_at
        grants:
          - {to: public, can: [read, create]}
