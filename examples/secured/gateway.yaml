# yaml-language-server: $schema=../../schemas/gateway.schema.json
#
# Private notes. README.md shows how to make the secret and call the routes.

server:
  cors: {origins: ["http://localhost:5173"]}

# With this section, a route needs a credential unless its `allow` says otherwise.
auth:
  jwt:
    secret: "${JWT_SECRET}"
    audience: notes

rate_limit: {requests: 20, per: 1s, burst: 100}

dbs:
  - name: app
    type: sqlite
    dsn: notes.db
    migrations: schema
    groups:
      # {claims.sub} comes from the verified token. No parameter can set it.
      - name: notes
        apis:
          - name: list
            path: /notes
            method: GET
            sql: select id, body from note where owner = {claims.sub} order by id
          - name: add
            path: /notes
            method: POST
            rate_limit: {requests: 30, per: 1m}
            sql: insert into note (owner, body) values ({claims.sub}, {body})
            params:
              body: {minLength: 1, maxLength: 2000}
          - name: remove
            path: /notes/{id}
            method: DELETE
            sql: delete from note where id = {id} and owner = {claims.sub}

      - name: reports
        allow: [analyst, admin]
        apis:
          - name: owners
            path: /reports/owners
            sql: select owner, count(*) as notes from note group by owner order by owner
          - name: total
            path: /reports/total
            allow: public
            returns: one
            sql: select count(*) as notes from note
