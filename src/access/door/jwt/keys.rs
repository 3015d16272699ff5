//! The keys that a token may be signed with.

use jsonwebtoken::jwk::{Jwk, PublicKeyUse};
use jsonwebtoken::{Algorithm, AlgorithmFamily, DecodingKey, Header};
use serde_json::Value;

use super::jwks::Provider;
use crate::access::door::secret::filled;
use crate::config::{self, Files, JwtAlgorithm, Place};
use crate::diagnostic::Diagnostic;

const SHORTEST_SECRET: usize = 32;

pub enum Source {
    Fixed(Key),
    Published(Provider),
}

pub struct Key {
    pub material: DecodingKey,
    id: Option<String>,
    /// The only one that its publisher signs with.
    algorithm: Option<Algorithm>,
}

impl Source {
    pub fn read(stated: &config::Jwt, place: &Place, files: &mut Files) -> Result<Self, Diagnostic> {
        let material = match (&stated.secret, &stated.public_key_file, &stated.jwks_url) {
            (Some(secret), None, None) => shared_secret(secret, place)?,
            (None, Some(path), None) => {
                let place = place.key("public_key_file");
                public_key(&files.read(path, &place)?.text).map_err(|error| error.at(place.span()))?
            }
            (None, None, Some(url)) => return Provider::read(url, stated.jwks_refresh, place).map(Self::Published),
            _ => {
                let message = "`jwt` needs exactly one of `secret`, `public_key_file` and `jwks_url`";
                return Err(Diagnostic::error(message).at(place.key_span()));
            }
        };
        if stated.jwks_refresh.is_some() {
            return Err(Diagnostic::error("`jwks_refresh` needs `jwks_url`").at(place.key("jwks_refresh").key_span()));
        }
        Ok(Self::Fixed(Key { material, id: None, algorithm: None }))
    }

    /// Only those of the key's own family, so that a public key can never serve as a shared secret.
    pub fn algorithms(&self, stated: &config::Jwt, place: &Place) -> Result<Vec<Algorithm>, Diagnostic> {
        let families = match self {
            Self::Fixed(key) => vec![key.material.family()],
            Self::Published(_) => vec![AlgorithmFamily::Rsa, AlgorithmFamily::Ec, AlgorithmFamily::Ed],
        };
        let suitable: Vec<_> = families.iter().flat_map(AlgorithmFamily::algorithms).copied().collect();
        let Some(chosen) = &stated.algorithms else { return Ok(suitable) };
        let chosen: Vec<_> = chosen.iter().copied().map(algorithm).collect();
        if chosen.is_empty() || chosen.iter().any(|algorithm| !suitable.contains(algorithm)) {
            let error = Diagnostic::error("these algorithms do not suit the key").at(place.key("algorithms").span());
            return Err(error.help(format!("choose from {suitable:?}")));
        }
        Ok(chosen)
    }
}

impl Key {
    /// None for an entry of a key set that is not a public key for signatures, or is of an unknown kind.
    pub fn published(entry: Value) -> Option<Self> {
        let algorithm = entry.get("alg").and_then(Value::as_str).map(str::parse).transpose().ok()?;
        let jwk: Jwk = serde_json::from_value(entry).ok()?;
        let material = DecodingKey::from_jwk(&jwk).ok()?;
        let signs = matches!(jwk.common.public_key_use, None | Some(PublicKeyUse::Signature));
        (signs && material.family() != AlgorithmFamily::Hmac).then_some(Self {
            material,
            id: jwk.common.key_id,
            algorithm,
        })
    }

    pub fn suits(&self, header: &Header) -> bool {
        self.material.family() == header.alg.family()
            && self.algorithm.is_none_or(|algorithm| algorithm == header.alg)
            && self.id.as_ref().zip(header.kid.as_ref()).is_none_or(|(id, wanted)| id == wanted)
    }
}

fn shared_secret(secret: &str, place: &Place) -> Result<DecodingKey, Diagnostic> {
    let help = "`querygate key --secret` makes a good one";
    let wrong = |message: &str| Diagnostic::error(message).at(place.key("secret").key_span());
    if filled(secret, "secret", place).map_err(|error| error.help(help))?.len() < SHORTEST_SECRET {
        return Err(wrong("a secret under 32 bytes can be found from any token that it signed").help(help));
    }
    if secret.contains("-----BEGIN") {
        return Err(wrong("this is a PEM key, not a shared secret").help("name its file as `public_key_file`"));
    }
    DecodingKey::from_secret(secret.as_bytes()).map_err(|_| wrong("this cannot be a secret").help(help))
}

fn public_key(pem: &str) -> Result<DecodingKey, Diagnostic> {
    if pem.contains("PRIVATE KEY") {
        let help = "`openssl pkey -pubout -in <file>` prints its public half";
        return Err(Diagnostic::error("this file holds a private key").help(help));
    }
    [DecodingKey::from_rsa_pem, DecodingKey::from_ec_pem, DecodingKey::from_ed_pem]
        .iter()
        .find_map(|read| read(pem.as_bytes()).ok())
        .ok_or_else(|| Diagnostic::error("this file holds no RSA, EC or Ed25519 public key in PEM form"))
}

fn algorithm(stated: JwtAlgorithm) -> Algorithm {
    match stated {
        JwtAlgorithm::Hs256 => Algorithm::HS256,
        JwtAlgorithm::Hs384 => Algorithm::HS384,
        JwtAlgorithm::Hs512 => Algorithm::HS512,
        JwtAlgorithm::Rs256 => Algorithm::RS256,
        JwtAlgorithm::Rs384 => Algorithm::RS384,
        JwtAlgorithm::Rs512 => Algorithm::RS512,
        JwtAlgorithm::Ps256 => Algorithm::PS256,
        JwtAlgorithm::Ps384 => Algorithm::PS384,
        JwtAlgorithm::Ps512 => Algorithm::PS512,
        JwtAlgorithm::Es256 => Algorithm::ES256,
        JwtAlgorithm::Es384 => Algorithm::ES384,
        JwtAlgorithm::EdDsa => Algorithm::EdDSA,
    }
}
