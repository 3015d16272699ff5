# Run `querygate`, then open http://127.0.0.1:8899/docs, or:
#   curl http://127.0.0.1:8899/query/app/notes/list
#   curl http://127.0.0.1:8899/command/app/notes/add -d '{"title": "Buy milk"}'
#
# Saving this file reloads it. SQL that the database refuses never goes live; `querygate check` shows why.

# There is no `auth` section, so every route is open. Add one before you listen beyond this machine.
server:
  addr: 127.0.0.1
  port: 8899

dbs:
  - name: app
    # Or postgres, or mysql, with a dsn such as postgres://user:${PASSWORD}@localhost/app.
    # A ${VARIABLE} comes from the environment, or from a .env file beside this one.
    type: sqlite
    dsn: notes.db
    # The .sql files in this folder are applied at start, once each. They create the database.
    migrations: migrations

    groups:
      - name: notes
        apis:
          # GET /query/app/notes/list?done=false
          # A {value} is always a bound parameter. A {#section} is kept only when its parameter is given.
          - name: list
            description: The newest notes.
            sql: |
              select * from note
              {#done} where done = {done} {/done}
              order by id desc
              limit {size}
            params:
              size: {minimum: 1, maximum: 100, default: 20}

          # GET /notes/1. The database says that {id} is an integer, so /notes/one is a 400.
          - name: get
            description: One note.
            path: /notes/{id}
            method: GET
            returns: one
            sql: select * from note where id = {id}

          # SQL that writes is a command: POST /command/app/notes/add
          - name: add
            description: Add a note.
            sql: insert into note (title) values ({title})
            params:
              title: {minLength: 1, maxLength: 200}

          - name: finish
            description: Mark a note as done.
            sql: update note set done = true where id = {id}
