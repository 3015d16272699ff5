//! What the `server` section needs beyond plain values: its certificate, and the memory that bodies share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::crypto::aws_lc_rs;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::sync::Semaphore;

use crate::compile::Blueprint;
use crate::config::{ByteSize, Files};
use crate::diagnostic::{Diagnostic, Diagnostics};

const MAX_WAITING_BODIES: usize = 128;

#[derive(Clone)]
pub struct Serving {
    /// None unless `server.tls` is on.
    pub tls: Option<Arc<ServerConfig>>,
    pub bodies: Arc<BodyBudget>,
}

pub struct BodyBudget {
    pub size: ByteSize,
    /// A permit is one KiB.
    pub memory: Arc<Semaphore>,
    /// A body that waits for memory holds a little already, so their number is bounded too.
    pub queue: Semaphore,
}

impl Serving {
    pub(super) fn new(blueprint: &Blueprint, previous: Option<&Self>, diagnostics: &mut Diagnostics) -> Self {
        diagnostics.extend(zero_timeouts(blueprint));
        let tls = blueprint.server.tls.then(|| tls(blueprint).map_err(|error| diagnostics.push(error)).ok()).flatten();
        let one = blueprint.limits.body;
        let size = blueprint.server.limits.bodies.unwrap_or(ByteSize(one.saturating_mul(4)));
        if size.0 < one {
            let place = blueprint.place.key("server").key("limits").key("bodies");
            let message = format!("all bodies together need room for one, which may be {}", ByteSize(one));
            diagnostics.push(Diagnostic::error(message).at(place.span()).help("raise `bodies`, or lower `body`"));
        }
        let bodies = match previous {
            Some(previous) if previous.bodies.size == size => previous.bodies.clone(),
            _ => {
                let memory = Arc::new(Semaphore::new(size.0.div_ceil(1024).min(Semaphore::MAX_PERMITS)));
                Arc::new(BodyBudget { size, memory, queue: Semaphore::new(MAX_WAITING_BODIES) })
            }
        };
        Self { tls, bodies }
    }

    /// The files that `new` reads.
    pub fn paths(blueprint: &Blueprint) -> impl Iterator<Item = PathBuf> {
        let server = &blueprint.server;
        let named = [&server.cert_file, &server.key_file].into_iter().flatten().filter(|_| server.tls);
        named.map(|path| blueprint.base_dir.join(path))
    }
}

fn zero_timeouts(blueprint: &Blueprint) -> impl Iterator<Item = Diagnostic> {
    let timeouts = blueprint.server.timeouts;
    [("header", timeouts.header()), ("body", timeouts.body()), ("send", timeouts.send()), ("idle", timeouts.idle())]
        .into_iter()
        .filter(|(_, timeout)| timeout.is_zero())
        .map(|(key, _)| {
            Diagnostic::error("no client can meet a timeout of zero")
                .at(blueprint.place.key("server").key("timeouts").key(key).span())
                .help("to wait for as long as it takes, write a long time such as `1d`")
        })
}

fn tls(blueprint: &Blueprint) -> Result<Arc<ServerConfig>, Diagnostic> {
    let place = blueprint.place.key("server");
    let (Some(cert_file), Some(key_file)) = (&blueprint.server.cert_file, &blueprint.server.key_file) else {
        return Err(Diagnostic::error("TLS needs a `cert-file` and a `key-file`").at(place.key("tls").span()));
    };
    let mut files = Files::new(Path::new(""));
    let mut read = |path, key| files.read(&blueprint.base_dir.join(path), &place.key(key));
    let unusable = |key, message: &str| Diagnostic::error(message).at(place.key(key).span());

    let chain = CertificateDer::pem_slice_iter(read(cert_file, "cert-file")?.text.as_bytes())
        .collect::<Result<Vec<_>, _>>()
        .ok()
        .filter(|chain| !chain.is_empty())
        .ok_or_else(|| unusable("cert-file", "this file holds no certificate in PEM form"))?;
    let key = PrivateKeyDer::from_pem_slice(read(key_file, "key-file")?.text.as_bytes())
        .map_err(|_| unusable("key-file", "this file holds no unencrypted private key in PEM form"))?;
    let mut config = ServerConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()))
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
        .map_err(|error| match error {
            rustls::Error::InconsistentKeys(_) => unusable("key-file", "this key does not belong to the certificate"),
            other => unusable("cert-file", &format!("cannot use this certificate and its key: {other}")),
        })?;
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(Arc::new(config))
}
