//! Reads a request's body, within its limits.

use bytes::Bytes;
use http_body_util::{BodyExt, LengthLimitError, Limited};

use crate::compile::Snapshot;
use crate::config::ByteSize;
use crate::error::{Code, Error};

pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

pub async fn read<B>(body: B, snapshot: &Snapshot) -> Result<Bytes, Error>
where
    B: http_body::Body<Error: Into<BoxError>>,
{
    let limit = snapshot.blueprint.limits.body;
    let too_large = || {
        Error::new(
            Code::BodyTooLarge,
            format!("The body is larger than the limit of {} (server.limits.body).", ByteSize(limit)),
        )
    };
    if body.is_end_stream() {
        return Ok(Bytes::new());
    }
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large());
    }
    match Limited::new(body, limit).collect().await {
        Ok(collected) => Ok(collected.to_bytes()),
        Err(error) if error.is::<LengthLimitError>() => Err(too_large()),
        Err(_) => Err(Error::new(Code::InvalidRequest, "The body did not arrive whole.")),
    }
}
