//! A throw-away certificate authority, and a server certificate that names `localhost` only.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair};

use super::scratch;

static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, "Querygate test authority");
    let authority_key = KeyPair::generate().unwrap();
    let authority_pem = authority.self_signed(&authority_key).unwrap().pem();

    let mut server = CertificateParams::new(["localhost".to_owned()]).unwrap();
    server.distinguished_name.push(DnType::CommonName, "localhost");
    let server_key = KeyPair::generate().unwrap();
    let server_pem = server.signed_by(&server_key, &Issuer::new(authority, authority_key)).unwrap().pem();

    let folder = scratch::folder().keep();
    fs::write(folder.join("ca.pem"), authority_pem).unwrap();
    fs::write(folder.join("server.pem"), server_pem).unwrap();
    fs::write(folder.join("server.key"), server_key.serialize_pem()).unwrap();
    folder
});

/// The PEM file of the authority that signed the servers' certificate: `QUERYGATE_TEST_CA` for existing servers.
pub fn ca_path() -> PathBuf {
    std::env::var_os("QUERYGATE_TEST_CA").map_or_else(|| FOLDER.join("ca.pem"), PathBuf::from)
}

/// Copies the server's certificate and key into `folder`, and returns their paths.
pub fn install(folder: &Path) -> [PathBuf; 2] {
    ["server.pem", "server.key"].map(|name| {
        let path = folder.join(name);
        fs::copy(FOLDER.join(name), &path).unwrap();
        fs::set_permissions(&path, Permissions::from_mode(0o600)).unwrap();
        path
    })
}
