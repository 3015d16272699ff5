//! Serves one connection: its TLS handshake, then HTTP/1.1 or HTTP/2 under a watchdog.

use std::convert::Infallible;
use std::io;
use std::net::IpAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::{Context, Poll};

use bytes::Bytes;
use http::{Request, Response, Version};
use http_body::{Body as _, Frame, SizeHint};
use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use hyper_util::server::conn::auto::Builder;
use rustls::ServerConfig;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use super::activity::{Activity, Verdict, Watchdog};
use super::http2::{self, Streams};
use super::socket::Socket;
use crate::config::Timeouts;
use crate::output::Body;
use crate::server::Gateway;

/// For a request's line and headers together.
const MAX_HEAD: u32 = 128 << 10;
const MAX_STREAMS: u32 = 100;
const STREAM_WINDOW: u32 = 64 << 10;

pub struct Connection {
    gateway: Arc<Gateway>,
    peer: IpAddr,
    pub activity: Activity,
}

impl Connection {
    pub fn new(gateway: Arc<Gateway>, peer: IpAddr) -> Arc<Self> {
        Arc::new(Self { gateway, peer, activity: Activity::default() })
    }

    pub fn timeouts(&self) -> Timeouts {
        self.gateway.current.load().snapshot.blueprint.server.timeouts
    }

    /// Its errors are the client's hang-ups and malformed requests, which are not worth a line in the log.
    pub async fn serve(
        self: Arc<Self>,
        stream: TcpStream,
        tls: Option<Arc<ServerConfig>>,
        mut closing: watch::Receiver<bool>,
    ) {
        let socket = Socket::new(stream, self.clone());
        let Some(tls) = tls else { return self.speak_http(socket, closing).await };
        // Boxed, so that plain connections do not carry room for TLS.
        Box::pin(async {
            let handshake = tokio::select! {
                handshake = timeout(self.timeouts().header(), TlsAcceptor::from(tls).accept(socket)) => handshake,
                _ = closing.changed() => return,
            };
            if let Ok(Ok(stream)) = handshake {
                self.speak_http(stream, closing).await;
            }
        })
        .await;
    }

    async fn speak_http<S>(self: &Arc<Self>, stream: S, mut closing: watch::Receiver<bool>)
    where
        S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
    {
        let mut builder = Builder::new(Streams(self.clone()));
        builder.http1().header_read_timeout(None).max_buf_size(MAX_HEAD as usize);
        // With a window for every stream, bodies that wait for memory cannot starve those that have it.
        builder
            .http2()
            .max_header_list_size(MAX_HEAD)
            .max_concurrent_streams(MAX_STREAMS)
            .initial_stream_window_size(STREAM_WINDOW)
            .initial_connection_window_size(STREAM_WINDOW * MAX_STREAMS)
            .max_send_buf_size(STREAM_WINDOW as usize);
        let this = self.clone();
        let service = service_fn(move |request| InFlight::begin(this.clone(), &request).answer(request));
        let mut http = pin!(builder.serve_connection(TokioIo::new(stream), service));
        let (mut watchdog, mut is_closing) = (Watchdog::default(), false);
        loop {
            let timeouts = self.timeouts();
            let verdict = tokio::select! {
                biased;
                () = sleep(Watchdog::interval(&timeouts)) => watchdog.look(&self.activity, &timeouts, is_closing),
                _ = &mut http => return,
                _ = closing.changed(), if !is_closing => Verdict::Idle,
            };
            match verdict {
                Verdict::Stalled => return,
                Verdict::Idle if !is_closing => {
                    is_closing = true;
                    http.as_mut().graceful_shutdown();
                }
                Verdict::Idle | Verdict::Fine => {}
            }
        }
    }
}

/// A request, from its head until its response's body is dropped.
struct InFlight {
    connection: Arc<Connection>,
    is_http2: bool,
}

struct Sending {
    body: Body,
    request: InFlight,
}

impl InFlight {
    fn begin(connection: Arc<Connection>, request: &Request<Incoming>) -> Self {
        let is_http2 = request.version() == Version::HTTP_2;
        connection.activity.request_begins(is_http2);
        Self { connection, is_http2 }
    }

    async fn answer(self, request: Request<Incoming>) -> Result<Response<Sending>, Infallible> {
        let Connection { gateway, peer, activity } = &*self.connection;
        let has_body = !self.is_http2 && !request.body().is_end_stream();
        let response = gateway.handle(request, *peer).await;
        activity.may_be_sending.store(has_body && !response.status().is_success(), Ordering::Relaxed);
        self.note_waiting(true);
        Ok(response.map(|body| Sending { body, request: self }))
    }

    fn note_waiting(&self, is_for_client: bool) {
        if self.is_http2 {
            http2::note_waiting(is_for_client);
        }
    }
}

impl Drop for InFlight {
    fn drop(&mut self) {
        self.connection.activity.request_ends();
    }
}

impl http_body::Body for Sending {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let frame = Pin::new(&mut self.body).poll_frame(context);
        self.request.note_waiting(frame.is_ready());
        frame
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
