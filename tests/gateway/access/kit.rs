//! A small gateway to guard, and credentials for it.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use jsonwebtoken::{Algorithm, EncodingKey, Header, get_current_timestamp};

use crate::support::*;

pub const SECRET: &str = "a secret for tests, of more than 32 bytes";
pub const JWT: &str = "auth: {jwt: {secret: '${SECRET}'}}";
/// Answers only a caller with a credential, and gives its `sub`.
pub const ME: &str = "/query/db/g/me";
pub const OPEN: &str = "/query/db/g/open";
pub const WRITE: &str = "/command/db/g/write";

const OPEN_APIS: &str = "
dbs:
  - name: db
    type: sqlite
    dsn: ':memory:'
    migrations: schema
    groups:
      - name: g
        apis:
          - {name: open, allow: public, path: /open, sql: 'select {request.ip} as ip'}
          - {name: write, allow: public, sql: insert into note default values}
          - {name: count, allow: public, sql: select count(*) as n from note}
          - name: limited
            allow: public
            rate_limit: {requests: 2, per: 1h}
            sql: select 1 as one
";
const CLOSED_APIS: &str = "
          - {name: me, sql: 'select {claims.sub} as sub'}
          - {name: staff, allow: [clerk, owner], sql: select 1 as one}
          - {name: purge, allow: [owner], sql: delete from note}
";

/// The top-level keys `top`, and the db above.
pub fn config(top: &str) -> String {
    format!("{top}\n{OPEN_APIS}{}", if top.contains("auth:") { CLOSED_APIS } else { "" })
}

pub fn project(top: &str) -> Project {
    let project = Project::new().env("SECRET", SECRET).file("gateway.yaml", config(top));
    project.file("schema/1.sql", "create table note (id integer primary key);")
}

/// Rewrites the config, and has it loaded by an admin whose token is signed with `SECRET`.
#[track_caller]
pub fn reload(project: &Project, gateway: &Gateway, top: &str) {
    project.write("gateway.yaml", config(top));
    gateway
        .request("POST", "/admin/reload")
        .header("Authorization", &bearer(json!({"role": "admin"})))
        .send()
        .has_status(200);
}

/// A gateway that reloads only when it is told to.
pub fn serve_unwatched(project: &Project) -> Gateway {
    project.start(&["serve", "--port", "0", "--no-watch"])
}

#[track_caller]
pub fn call(gateway: &Gateway, method: &str, path: &str, headers: &[(&str, &str)]) -> Response {
    headers.iter().fold(gateway.request(method, path), |request, (name, value)| request.header(name, value)).send()
}

#[track_caller]
pub fn get_as(gateway: &Gateway, path: &str, authorization: &str) -> Response {
    call(gateway, "GET", path, &[("Authorization", authorization)])
}

/// The time so many seconds from now.
pub fn after(seconds: i64) -> u64 {
    get_current_timestamp().saturating_add_signed(seconds)
}

/// An `Authorization` value. `sub` and `exp` are added unless the claims have them; a null leaves a claim out.
pub fn signed(header: &Header, key: &EncodingKey, claims: Value) -> String {
    let mut claims = claims.as_object().unwrap().clone();
    claims.entry("sub").or_insert(json!("u1"));
    claims.entry("exp").or_insert(json!(after(3600)));
    claims.retain(|_, value| !value.is_null());
    format!("Bearer {}", jsonwebtoken::encode(header, &claims, key).unwrap())
}

pub fn signed_with_secret(secret: &str, claims: Value) -> String {
    signed(&Header::default(), &EncodingKey::from_secret(secret.as_bytes()).unwrap(), claims)
}

pub fn bearer(claims: Value) -> String {
    signed_with_secret(SECRET, claims)
}

pub fn basic(name: &str, password: &str) -> String {
    format!("Basic {}", STANDARD.encode(format!("{name}:{password}")))
}

pub struct KeyPair {
    pub algorithm: Algorithm,
    pub private: EncodingKey,
    pub pem: rcgen::KeyPair,
}

impl KeyPair {
    pub fn new(algorithm: Algorithm) -> Self {
        let (kind, read): (_, fn(&[u8]) -> _) = match algorithm {
            Algorithm::ES256 => (&rcgen::PKCS_ECDSA_P256_SHA256, EncodingKey::from_ec_pem),
            Algorithm::ES384 => (&rcgen::PKCS_ECDSA_P384_SHA384, EncodingKey::from_ec_pem),
            Algorithm::EdDSA => (&rcgen::PKCS_ED25519, EncodingKey::from_ed_pem),
            _ => (&rcgen::PKCS_RSA_SHA256, EncodingKey::from_rsa_pem),
        };
        let pem = rcgen::KeyPair::generate_for(kind).unwrap();
        Self { algorithm, private: read(pem.serialize_pem().as_bytes()).unwrap(), pem }
    }

    pub fn bearer(&self, kid: Option<&str>, claims: Value) -> String {
        signed(&Header { kid: kid.map(str::to_owned), ..Header::new(self.algorithm) }, &self.private, claims)
    }
}
