# yaml-language-server: $schema=../../schemas/gateway.schema.json
#
# Sign-up, login and private notes, with no code.
#
#   JWT_SECRET=$(openssl rand -base64 32) querygate -c examples/accounts/gateway.yaml
#
#   curl localhost:8899/register -d '{"email": "me@example.com", "password": "correct horse"}'
#   curl localhost:8899/login    -d '{"email": "me@example.com", "password": "correct horse"}'
#   curl localhost:8899/notes -H "Authorization: Bearer $TOKEN" -d '{"body": "Buy ink"}'
#   curl localhost:8899/notes -H "Authorization: Bearer $TOKEN"

auth:
  jwt: {secret: "${JWT_SECRET}"}

dbs:
  - name: app
    dsn: sqlite://data/accounts.db
    migrations: migrations
    # No endpoint can send this column, but a step can still read it.
    hide: [password_hash]

    groups:
      - name: accounts
        allow: public
        # Each of these costs a password hash, and guessing should be slow.
        rate_limit: {requests: 20, per: 1m, by: ip}
        apis:
          - name: register
            path: /register
            sql: insert into account (email, password_hash) values (lower({email}), {password})
            params:
              email: {format: email, maxLength: 254}
              password: {minLength: 8, maxLength: 200, hash: argon2}

          - name: login
            path: /login
            method: POST
            returns: one
            steps:
              - name: user
                sql: select id, password_hash from account where email = lower({email})
              - verify_password: {password: "{password}", hash: "{steps.user.password_hash}"}
              - issue_token: {claims: {sub: "{steps.user.id}"}, expires: 1h}

      # With `auth`, a group that says nothing needs a credential.
      - name: notes
        apis:
          - name: list
            path: /notes
            method: GET
            paginate: true
            sql: select id, body from note where account_id = {claims.sub} order by id

          - name: add
            path: /notes
            sql: insert into note (account_id, body) values ({claims.sub}, {body})
