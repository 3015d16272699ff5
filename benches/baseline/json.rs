//! Writes the same bodies as the gateway's named endpoints, straight into one buffer.

use crate::{Read, Result};

pub struct Rows(Vec<u8>);

impl Rows {
    pub fn new(read: Read) -> Self {
        let mut body = Vec::with_capacity(if matches!(read, Read::Page) { 12 << 10 } else { 160 });
        body.extend_from_slice(b"{\"result\":[");
        Self(body)
    }

    /// `price` is the text of a number, and `created_at` that of a time.
    pub fn push(&mut self, id: i64, name: &str, price: &[u8], created_at: &[u8], owner: i64) -> Result<()> {
        let body = &mut self.0;
        body.extend_from_slice(if body.ends_with(b"[") { b"{\"id\":" } else { b",{\"id\":" });
        integer(body, id);
        body.extend_from_slice(b",\"name\":");
        serde_json::to_writer(&mut *body, name)?;
        body.extend_from_slice(b",\"price\":");
        body.extend_from_slice(price);
        body.extend_from_slice(b",\"created_at\":\"");
        body.extend_from_slice(created_at);
        body.extend_from_slice(b"\",\"owner\":");
        integer(body, owner);
        body.push(b'}');
        Ok(())
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.0.extend_from_slice(b"]}");
        self.0
    }
}

pub fn inserted(id: i64) -> Vec<u8> {
    let mut body = Vec::with_capacity(64);
    body.extend_from_slice(b"{\"result\":{\"rowsAffected\":1,\"lastInsertId\":");
    integer(&mut body, id);
    body.extend_from_slice(b"}}");
    body
}

pub fn integer(text: &mut Vec<u8>, number: i64) {
    text.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

pub fn two_digits(number: u8) -> [u8; 2] {
    [b'0' + number / 10, b'0' + number % 10]
}

/// `rest` is the month, day, hour, minute and second.
pub fn timestamp(year: u16, rest: [u8; 5]) -> [u8; 19] {
    let mut text = *b"0000-00-00T00:00:00";
    text[..2].copy_from_slice(&two_digits((year / 100) as u8));
    text[2..4].copy_from_slice(&two_digits((year % 100) as u8));
    for (index, part) in rest.into_iter().enumerate() {
        text[5 + 3 * index..][..2].copy_from_slice(&two_digits(part));
    }
    text
}
