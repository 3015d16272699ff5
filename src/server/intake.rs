//! Reads a request's body, within its limits of size, time and shared memory.

use std::pin::pin;

use bytes::{Buf, BufMut, Bytes};
use http::HeaderValue;
use http::header::RETRY_AFTER;
use http_body_util::BodyExt;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::{Instant, timeout, timeout_at};

use crate::compile::Snapshot;
use crate::config::{ByteSize, Interval};
use crate::error::{Code, Error};

pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// A body up to this size takes nothing from `server.limits.bodies`, so it never waits behind large ones.
const SMALL: usize = 64 << 10;

/// A large body, which gives its memory back when the last reference to it goes.
struct Reserved {
    bytes: Vec<u8>,
    _memory: OwnedSemaphorePermit,
}

pub async fn read<B>(body: B, snapshot: &Snapshot) -> Result<Bytes, Error>
where
    B: http_body::Body<Error: Into<BoxError>>,
{
    if body.is_end_stream() {
        return Ok(Bytes::new());
    }
    let (limit, announced) = (snapshot.blueprint.limits.body, body.size_hint());
    if announced.lower() > limit as u64 {
        return Err(too_large(limit));
    }
    let patience = snapshot.blueprint.server.timeouts.body();
    let mut deadline = Instant::now() + patience;
    let (mut body, mut bytes, mut memory) = (pin!(body), Vec::new(), None);
    while !body.is_end_stream() {
        let next = async { body.frame().await.map(|frame| frame.map(into_bytes).map_err(|_| cut_short())) };
        let Some(chunk) = timeout_at(deadline, next).await.map_err(|_| too_slow(Interval(patience)))? else { break };
        let chunk = chunk?;
        let length = bytes.len() + chunk.len();
        if length > limit {
            return Err(too_large(limit));
        }
        if length > SMALL && memory.is_none() {
            // All that it may come to, since bodies that each held a part could wait for one another for ever.
            let asked = Instant::now();
            let most = announced.upper().map_or(limit, |upper| upper.min(limit as u64) as usize);
            memory = Some(Box::pin(reserve(most, snapshot)).await?);
            deadline += asked.elapsed();
            bytes
                .try_reserve_exact((announced.lower() as usize).saturating_sub(bytes.len()))
                .map_err(Error::internal)?;
        } else if bytes.is_empty() && body.is_end_stream() {
            return Ok(chunk);
        }
        bytes.put(chunk);
    }
    Ok(match memory {
        Some(memory) => Bytes::from_owner(Reserved { bytes, _memory: memory }),
        None => bytes.into(),
    })
}

/// Trailers count as no bytes.
fn into_bytes(frame: http_body::Frame<impl Buf>) -> Bytes {
    frame.into_data().map(|mut data| data.copy_to_bytes(data.remaining())).unwrap_or_default()
}

async fn reserve(length: usize, snapshot: &Snapshot) -> Result<OwnedSemaphorePermit, Error> {
    let budget = &snapshot.serving.bodies;
    let crowded = || {
        let message = format!("Other large bodies take up the limit of {} (server.limits.bodies).", budget.size);
        Error::new(Code::RateLimited, message).with_header(RETRY_AFTER, HeaderValue::from_static("1"))
    };
    let _place = budget.queue.try_acquire().map_err(|_| crowded())?;
    let memory = budget.memory.clone().acquire_many_owned(length.div_ceil(1024).try_into().unwrap_or(u32::MAX));
    timeout(snapshot.blueprint.server.timeouts.body(), memory).await.ok().and_then(Result::ok).ok_or_else(crowded)
}

fn too_large(limit: usize) -> Error {
    let message = format!("The body is larger than the limit of {} (server.limits.body).", ByteSize(limit));
    Error::new(Code::BodyTooLarge, message)
}

fn too_slow(limit: Interval) -> Error {
    Error::new(Code::RequestTimeout, format!("The body did not arrive within {limit} (server.timeouts.body)."))
}

fn cut_short() -> Error {
    Error::new(Code::InvalidRequest, "The body did not arrive whole.")
}

impl AsRef<[u8]> for Reserved {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
