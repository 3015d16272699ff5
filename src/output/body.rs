//! Response bodies: sent whole when the work ends before a chunk has gathered, else streamed with back-pressure.

mod gzip;

use std::future::poll_fn;
use std::io;
use std::ops::ControlFlow;
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{HeaderName, HeaderValue, Response};
use http_body::{Frame, SizeHint};
use parking_lot::Mutex;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use self::gzip::Gzip;
use crate::error::Error;

/// The body of a gateway's response.
pub struct Body {
    next: Option<Bytes>,
    stream: Option<Stream>,
    rows: u64,
    gzip: Option<Box<Gzip>>,
}

struct Stream {
    chunks: mpsc::Receiver<Bytes>,
    work: JoinHandle<Result<Reply, Error>>,
    on_end: Option<Box<OnEnd>>,
}

/// Takes the number of rows that a stream gave, or why it was aborted.
type OnEnd = dyn FnOnce(Result<u64, &Error>) + Send + Sync;

/// What some work has to say at its end: the bytes that it has not sent through its outlet, and how many rows it gave.
#[derive(Default)]
pub struct Reply {
    pub bytes: Vec<u8>,
    pub rows: u64,
    /// Too late to be sent once a chunk has gone out.
    pub headers: Vec<(HeaderName, HeaderValue)>,
}

/// Takes the chunks of a result that is too large to hold.
#[derive(Clone)]
pub struct Outlet(Arc<OnceLock<Box<Channel>>>);

/// Made for the first chunk, since most results never need it.
struct Channel {
    sender: mpsc::Sender<Bytes>,
    receiver: Mutex<Option<mpsc::Receiver<Bytes>>>,
}

impl Outlet {
    /// Waits while the client is behind. False when it is gone.
    pub async fn send(&self, chunk: Vec<u8>) -> bool {
        let channel = self.0.get_or_init(|| {
            let (sender, receiver) = mpsc::channel(1);
            Box::new(Channel { sender, receiver: Mutex::new(Some(receiver)) })
        });
        channel.sender.send(chunk.into()).await.is_ok()
    }

    fn take_chunks(&self) -> Option<mpsc::Receiver<Bytes>> {
        self.0.get()?.receiver.lock().take()
    }
}

impl Body {
    pub(crate) fn whole(bytes: impl Into<Bytes>) -> Self {
        Self { next: Some(bytes.into()).filter(|bytes| !bytes.is_empty()), stream: None, rows: 0, gzip: None }
    }

    /// Runs `work` until it ends or sends its first chunk. From then on a failure can only abort the transfer.
    pub(crate) async fn produced_by<F>(
        content_type: &'static str,
        work: impl FnOnce(Outlet) -> F,
    ) -> Result<Response<Self>, Error>
    where
        F: Future<Output = Result<Reply, Error>> + Send + 'static,
    {
        let outlet = Outlet(Arc::default());
        let mut work = Box::pin(work(outlet.clone()));
        // Only the work itself sends, so a chunk can appear only while it is polled.
        let outcome = poll_fn(|context| match work.as_mut().poll(context) {
            Poll::Ready(reply) => Poll::Ready(ControlFlow::Break(reply)),
            Poll::Pending => outlet.take_chunks().map_or(Poll::Pending, |chunks| ControlFlow::Continue(chunks).into()),
        });
        match outcome.await {
            ControlFlow::Break(reply) => {
                let mut reply = reply?;
                // The work may have sent a chunk and ended within one poll.
                if let Some(Ok(first)) = outlet.take_chunks().map(|mut chunks| chunks.try_recv()) {
                    reply.bytes.splice(..0, first);
                }
                Ok(reply.into_response(content_type))
            }
            ControlFlow::Continue(mut chunks) => {
                let first = chunks.try_recv().unwrap_or_default();
                // A task of its own, so that its timeout fires even while the client does not read.
                let stream = Stream { chunks, work: tokio::spawn(work), on_end: None };
                Ok(Self { stream: Some(stream), ..Self::whole(first) }.typed(content_type))
            }
        }
    }

    /// The number of rows in it, known once it has been read to its end.
    pub(crate) fn rows(&self) -> u64 {
        self.rows
    }

    pub(crate) fn is_streamed(&self) -> bool {
        self.stream.is_some()
    }

    /// `report` is dropped uncalled if the body is not streamed, or is not read to its end.
    pub(crate) fn on_stream_end(&mut self, report: impl FnOnce(Result<u64, &Error>) + Send + Sync + 'static) {
        if let Some(stream) = &mut self.stream {
            stream.on_end = Some(Box::new(report));
        }
    }

    pub(crate) fn compress(&mut self) {
        self.gzip = Some(Box::new(Gzip::new()));
    }

    pub(crate) fn typed(self, content_type: &'static str) -> Response<Self> {
        let mut response = Response::new(self);
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
        response
    }

    pub(crate) fn json(value: &serde_json::Value) -> Response<Self> {
        Self::whole(value.to_string()).typed(super::JSON)
    }
}

impl Reply {
    pub fn into_response(mut self, content_type: &'static str) -> Response<Body> {
        let headers = std::mem::take(&mut self.headers);
        let mut response = Body::from(self).typed(content_type);
        response.headers_mut().extend(headers);
        response
    }
}

impl From<Reply> for Body {
    fn from(reply: Reply) -> Self {
        Self { rows: reply.rows, ..Self::whole(reply.bytes) }
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.work.abort();
    }
}

impl Body {
    fn poll_plain(&mut self, context: &mut Context<'_>) -> Poll<Option<io::Result<Bytes>>> {
        if let (None, Some(stream)) = (&self.next, &mut self.stream) {
            if let Some(chunk) = ready!(stream.chunks.poll_recv(context)) {
                return Poll::Ready(Some(Ok(chunk)));
            }
            let ending = ready!(Pin::new(&mut stream.work).poll(context)).map_err(Error::internal).flatten();
            if let Some(report) = stream.on_end.take() {
                report(ending.as_ref().map(|reply| reply.rows));
            }
            match ending {
                Ok(reply) => *self = reply.into(),
                Err(error) => {
                    self.stream = None;
                    return Poll::Ready(Some(Err(io::Error::other(error.message.clone()))));
                }
            }
        }
        Poll::Ready(self.next.take().map(Ok))
    }

    /// `gzip` is put back only while there is more to come, so an aborted body never gets a trailer.
    fn poll_compressed(&mut self, mut gzip: Box<Gzip>, context: &mut Context<'_>) -> Poll<Option<io::Result<Bytes>>> {
        let output = loop {
            if gzip.input.is_empty() {
                match self.poll_plain(context)? {
                    Poll::Ready(Some(chunk)) => gzip.input = chunk,
                    Poll::Ready(None) => return Poll::Ready(Some(gzip.finish())),
                    Poll::Pending => break Poll::Pending,
                }
            }
            let output = gzip.step()?;
            if !output.is_empty() {
                break Poll::Ready(Some(Ok(output)));
            }
        };
        self.gzip = Some(gzip);
        output
    }
}

impl http_body::Body for Body {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let chunk = match self.gzip.take() {
            Some(gzip) => self.poll_compressed(gzip, context),
            None => self.poll_plain(context),
        };
        chunk.map_ok(Frame::data)
    }

    fn is_end_stream(&self) -> bool {
        self.next.is_none() && self.stream.is_none() && self.gzip.is_none()
    }

    fn size_hint(&self) -> SizeHint {
        match (&self.stream, &self.gzip) {
            (None, None) => SizeHint::with_exact(self.next.as_ref().map_or(0, |bytes| bytes.len() as u64)),
            _ => SizeHint::default(),
        }
    }
}
