# yaml-language-server: $schema=../../schemas/gateway.schema.json

# Closes every route. There are no credentials here, since the application says who is calling.
auth: {}

dbs:
  - name: app
    dsn: ":memory:"
    migrations: migrations
    groups:
      - name: notes
        allow: [member]
        apis:
          - name: mine
            paginate: true
            sql: select body from note where shelf = {claims.shelf} order by id
