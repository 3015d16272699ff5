//! Client TLS, with the levels of verification that libpq and MySQL offer.

mod x509;

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{
    WebPkiSupportedAlgorithms, aws_lc_rs, verify_tls12_signature, verify_tls13_signature_with_raw_key,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

use self::x509::Certificate;
use super::{DbError, DbErrorKind};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verification {
    /// Encrypts, and believes any certificate.
    None,
    /// The certificate must come from one of these authorities, for whatever host.
    Authority(Roots),
    /// It must also name the host.
    Full(Roots),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Roots {
    System,
    File(PathBuf),
}

/// The PEM files with which the client proves who it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identity {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

/// Reads the files anew, so that a new connection uses renewed certificates.
pub fn client_config(verification: &Verification, identity: Option<&Identity>) -> Result<ClientConfig, DbError> {
    let provider = Arc::new(aws_lc_rs::default_provider());
    let trust = match verification {
        Verification::None => None,
        Verification::Authority(roots) | Verification::Full(roots) => Some(Trust::load(roots)?),
    };
    let verifier = Verifier {
        trust,
        checks_name: matches!(verification, Verification::Full(_)),
        accepts_common_name: matches!(verification, Verification::Full(Roots::File(_))),
        algorithms: provider.signature_verification_algorithms,
    };
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|error| DbError::new(DbErrorKind::Other, format!("cannot set up TLS: {error}")))?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    Ok(match identity {
        Some(identity) => builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity.load()?))),
        None => builder.with_no_client_auth(),
    })
}

impl Identity {
    /// Compares the two keys here, because rustls's own check refuses a version 1 certificate.
    fn load(&self) -> Result<CertifiedKey, DbError> {
        let chain = read_certificates(&self.certificate)?;
        let secret = PrivateKeyDer::from_pem_slice(&read(&self.key)?)
            .map_err(|_| unusable(&self.key, "it holds no unencrypted private key in PEM form"))?;
        let signer = aws_lc_rs::sign::any_supported_type(&secret).map_err(|error| unusable(&self.key, error))?;
        let certified = chain.first().and_then(|first| Certificate::parse(first)).map(|first| first.key_info);
        if signer.public_key().is_some_and(|public| certified != Some(public.as_ref())) {
            return Err(unusable(&self.certificate, "it does not belong to the private key"));
        }
        Ok(CertifiedKey::new(chain, signer))
    }
}

fn read(path: &Path) -> Result<Vec<u8>, DbError> {
    std::fs::read(path).map_err(|error| unusable(path, error))
}

fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, DbError> {
    match CertificateDer::pem_slice_iter(&read(path)?).collect::<Result<Vec<_>, _>>() {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        _ => Err(unusable(path, "it holds no certificate in PEM form")),
    }
}

fn unusable(path: &Path, cause: impl std::fmt::Display) -> DbError {
    DbError::new(DbErrorKind::Misconfigured, format!("cannot use {} for TLS: {cause}", path.display()))
}

#[derive(Debug)]
struct Trust {
    store: RootCertStore,
    certificates: Vec<CertificateDer<'static>>,
}

impl Trust {
    fn new(certificates: Vec<CertificateDer<'static>>) -> Arc<Self> {
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(certificates.iter().cloned());
        Arc::new(Self { store, certificates })
    }

    fn load(roots: &Roots) -> Result<Arc<Self>, DbError> {
        static SYSTEM: LazyLock<Arc<Trust>> =
            LazyLock::new(|| Trust::new(rustls_native_certs::load_native_certs().certs));
        match roots {
            Roots::System => Ok(Arc::clone(&SYSTEM)),
            Roots::File(path) => read_certificates(path).map(Self::new),
        }
    }
}

#[derive(Debug)]
struct Verifier {
    trust: Option<Arc<Trust>>,
    checks_name: bool,
    /// Private authorities often put the host only there. libpq reads it when there are no alternative names.
    accepts_common_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(trust) = &self.trust else { return Ok(ServerCertVerified::assertion()) };
        let plain = parse(certificate)?;
        if plain.is_version_1 {
            let advice = "an X.509 version 1 certificate cannot be verified; reissue it with a subjectAltName";
            return Err(Error::General(advice.to_owned()));
        }
        let parsed = ParsedCertificate::try_from(certificate)?;
        match verify_server_cert_signed_by_trust_anchor(&parsed, &trust.store, intermediates, now, self.algorithms.all)
        {
            // A self-signed certificate is often marked as an authority, which rustls refuses for a server once
            // it has checked the dates. OpenSSL accepts it when it is itself among the roots.
            Err(Error::InvalidCertificate(CertificateError::Other(_)))
                if trust.certificates.iter().any(|root| root.as_ref() == certificate.as_ref()) => {}
            verdict => verdict?,
        }
        if self.checks_name {
            match verify_server_name(&parsed, host) {
                Err(Error::InvalidCertificate(CertificateError::NotValidForNameContext { presented, .. }))
                    if presented.is_empty() && self.accepts_common_name && plain.is_named(&host.to_str()) => {}
                verdict => verdict?,
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let plain = parse(certificate)?;
        if !plain.is_version_1 {
            return verify_tls12_signature(message, certificate, signature, &self.algorithms);
        }
        let schemes = self.algorithms.mapping.iter().filter(|(scheme, _)| *scheme == signature.scheme);
        let mut algorithms = schemes.flat_map(|(_, algorithms)| *algorithms);
        if algorithms.any(|algorithm| algorithm.verify_signature(plain.key, message, signature.signature()).is_ok()) {
            return Ok(HandshakeSignatureValid::assertion());
        }
        Err(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature_with_raw_key(message, &parse(certificate)?.key_info.into(), signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn parse(der: &[u8]) -> Result<Certificate<'_>, Error> {
    Certificate::parse(der).ok_or(CertificateError::BadEncoding.into())
}
