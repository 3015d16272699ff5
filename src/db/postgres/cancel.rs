//! Sends a cancel request to a pooler, and waits until the pooler hangs up.
//!
//! The driver closes its socket as soon as the request is written. PgBouncer then drops the request, and 1.18 may exit.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_util::future::{BoxFuture, join_all};
use futures_util::{FutureExt, TryFutureExt};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio_postgres::config::Host;
use tokio_postgres::tls::{ChannelBinding, MakeTlsConnect, TlsConnect, TlsStream};
use tokio_postgres::{CancelToken, Config};
use tokio_postgres_rustls::MakeRustlsConnect;

trait Socket: AsyncRead + AsyncWrite + Unpin + Send {}

impl<S: AsyncRead + AsyncWrite + Unpin + Send> Socket for S {}

/// The driver does not say which of the DSN's hosts it reached. The others ignore a key that they do not know.
pub async fn through_pooler(token: &CancelToken, config: &Config, tls: &MakeRustlsConnect) {
    let requests = config.get_hosts().iter().enumerate().map(|(index, host)| async move {
        let port = *config.get_ports().get(index).or(config.get_ports().first())?;
        let (socket, name): (Box<dyn Socket>, _) = match (host, config.get_hostaddrs().get(index)) {
            (Host::Tcp(name), Some(&address)) => (Box::new(TcpStream::connect((address, port)).await.ok()?), &**name),
            (Host::Tcp(name), None) => (Box::new(TcpStream::connect((&**name, port)).await.ok()?), &**name),
            #[cfg(unix)]
            (Host::Unix(folder), _) => {
                let path = folder.join(format!(".s.PGSQL.{port}"));
                (Box::new(tokio::net::UnixStream::connect(path).await.ok()?), "localhost")
            }
        };
        let tls = MakeTlsConnect::<Patient>::make_tls_connect(&mut tls.clone(), name).ok()?;
        token.cancel_query_raw(Patient(socket), PatientTls(tls)).await.ok()
    });
    join_all(requests).await;
}

/// A stream whose shutdown waits for the other side's.
struct Patient(Box<dyn Socket>);

impl AsyncRead for Patient {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(context, buffer)
    }
}

impl AsyncWrite for Patient {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(context)
    }

    /// A cancel request has no answer, so a read ends only with the connection.
    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let _ = ready!(self.poll_read(context, &mut ReadBuf::new(&mut [0])));
        Poll::Ready(Ok(()))
    }
}

impl TlsStream for Patient {
    fn channel_binding(&self) -> ChannelBinding {
        ChannelBinding::none()
    }
}

/// TLS has a goodbye of its own, which must be held back too.
struct PatientTls<T>(T);

impl<T> TlsConnect<Patient> for PatientTls<T>
where
    T: TlsConnect<Patient, Stream: Send + 'static, Future: Send + 'static>,
{
    type Stream = Patient;
    type Error = T::Error;
    type Future = BoxFuture<'static, Result<Patient, T::Error>>;

    fn connect(self, stream: Patient) -> Self::Future {
        self.0.connect(stream).map_ok(|stream| Patient(Box::new(stream))).boxed()
    }
}
