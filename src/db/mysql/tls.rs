//! MySQL's `ssl-mode` and its files, as options for the driver.

use std::path::{Path, PathBuf};

use mysql_async::{ClientIdentity, Error, IoError, SslOpts};
use rustls::CertificateError;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

/// The driver waives a name mismatch only if the error's text holds this word, and rustls prints it only as part of
/// the name that was expected. The chain is verified before the name, so asking for this name checks the chain alone.
pub const ANY_NAME: &str = "NotValidForName.invalid";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SslMode {
    Disabled,
    Preferred,
    Required,
    VerifyCa,
    VerifyIdentity,
}

#[derive(Default)]
pub struct TlsSettings {
    pub mode: Option<SslMode>,
    pub ca: Option<PathBuf>,
    pub cert: Option<PathBuf>,
    pub key: Option<PathBuf>,
}

impl TlsSettings {
    pub fn mode(&self) -> SslMode {
        self.mode.unwrap_or(if self.ca.is_some() { SslMode::VerifyCa } else { SslMode::Preferred })
    }

    pub fn validate(&self) -> Result<(), String> {
        if self.mode() == SslMode::VerifyCa && self.ca.is_none() {
            return Err("ssl-mode=VERIFY_CA needs ssl-ca, the file of the authority to trust".into());
        }
        if self.cert.is_some() != self.key.is_some() {
            return Err("the DSN options ssl-cert and ssl-key go together".into());
        }
        Ok(())
    }

    /// Reads the files anew, so that a renewed certificate serves the next connection.
    pub fn driver_options(&self, base_dir: &Path) -> Result<SslOpts, String> {
        // The driver takes the process's default provider, and panics if there is none. It may be set already.
        let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
        let mut options = SslOpts::default().with_danger_skip_domain_validation(self.mode() == SslMode::VerifyCa);
        options = match (self.mode(), &self.ca) {
            (SslMode::VerifyCa | SslMode::VerifyIdentity, Some(ca)) => {
                let pem = read_pem::<CertificateDer>("ssl-ca", &base_dir.join(ca))?;
                options.with_root_certs(vec![pem.into()]).with_disable_built_in_roots(true)
            }
            (SslMode::VerifyCa | SslMode::VerifyIdentity, None) => {
                let system = rustls_native_certs::load_native_certs().certs.into_iter();
                let usable = system.filter(|cert| rustls::RootCertStore::empty().add(cert.clone()).is_ok());
                options.with_root_certs(usable.map(|cert| cert.to_vec().into()).collect())
            }
            _ => options.with_danger_accept_invalid_certs(true),
        };
        if let (Some(cert), Some(key)) = (&self.cert, &self.key) {
            let cert = read_pem::<CertificateDer>("ssl-cert", &base_dir.join(cert))?;
            let key = read_pem::<PrivateKeyDer>("ssl-key", &base_dir.join(key))?;
            options = options.with_client_identity(Some(ClientIdentity::new(cert.into(), key.into())));
        }
        Ok(options)
    }
}

fn read_pem<T: PemObject>(option: &str, path: &Path) -> Result<Vec<u8>, String> {
    let bytes = std::fs::read(path).map_err(|error| format!("cannot read {option} {}: {error}", path.display()))?;
    T::from_pem_slice(&bytes).map_err(|error| format!("{option} {} is not usable PEM: {error}", path.display()))?;
    Ok(bytes)
}

/// The failure of a TLS handshake, which the driver hands on as an I/O error.
pub fn handshake_error(error: &Error) -> Option<&rustls::Error> {
    let Error::Io(IoError::Io(error)) = error else { return None };
    error.get_ref()?.downcast_ref()
}

pub fn is_name_mismatch(error: &Error) -> bool {
    matches!(
        handshake_error(error),
        Some(rustls::Error::InvalidCertificate(CertificateError::NotValidForNameContext { .. }))
    )
}
