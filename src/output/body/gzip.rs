//! Compresses a body piece by piece.

use std::io::{self, Write};

use bytes::Bytes;
use flate2::Compression;
use flate2::write::GzEncoder;

/// The most that is compressed in one step, so that a large body does not keep a worker from other requests.
const STEP: usize = 64 << 10;

pub struct Gzip {
    encoder: GzEncoder<Vec<u8>>,
    pub input: Bytes,
}

impl Gzip {
    pub fn new() -> Self {
        Self { encoder: GzEncoder::new(Vec::new(), Compression::fast()), input: Bytes::new() }
    }

    /// Takes some of the input. What comes out may be empty.
    pub fn step(&mut self) -> io::Result<Bytes> {
        self.encoder.write_all(&self.input.split_to(self.input.len().min(STEP)))?;
        Ok(std::mem::take(self.encoder.get_mut()).into())
    }

    /// The rest, with the trailer that tells a reader that nothing is missing.
    pub fn finish(self) -> io::Result<Bytes> {
        self.encoder.finish().map(Bytes::from)
    }
}
