//! Values in the server's text form, in which a column comes when it or one of its members has no binary decoder.

use std::borrow::Cow;

use jiff::SignedDuration;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use crate::db::postgres::types::{Field, Shape};
use crate::sql::Cell;

pub fn from_text<'a>(shape: &'a Shape, text: Cow<'a, str>) -> Option<Cell<'a>> {
    Some(match shape {
        Shape::Boolean => Cell::Boolean(text == "t"),
        Shape::Integer | Shape::Oid => Cell::Integer(text.parse().ok()?),
        Shape::Float4 => Cell::Float32(text.parse().ok()?),
        Shape::Numeric if text.ends_with(|last: char| last.is_ascii_digit()) => {
            text.parse::<f64>().ok()?;
            Cell::Decimal(text)
        }
        Shape::Float8 | Shape::Numeric => Cell::Float(text.parse().ok()?),
        Shape::Text | Shape::Uuid | Shape::Opaque => Cell::Text(text),
        Shape::Date => text.parse().map_or(Cell::Text(text), Cell::Date),
        Shape::Time => text.parse().map_or(Cell::Text(text), Cell::Time),
        Shape::Timestamp => text.parse().map_or_else(|_| far_timestamp(&text), |time| Cell::Timestamp(time, None)),
        Shape::TimestampTz => instant(&text).unwrap_or_else(|| far_timestamp(&text)),
        Shape::Json | Shape::Jsonb | Shape::Record => {
            serde_json::from_str::<serde::de::IgnoredAny>(&text).ok()?;
            Cell::Json(text)
        }
        Shape::Bytea => Cell::Binary(hex::decode(text.strip_prefix("\\x")?).ok()?.into()),
        // Bounds other than 1 come first, as in `[0:1]={a,b}`.
        Shape::Array { item, delimiter } => Literal(text.get(text.find('{')?..)?).array(item, *delimiter)?,
        Shape::Composite(fields) => Literal(&text).composite(fields)?,
    })
}

/// Reads `2024-03-07 09:30:00+05:30`: a request may have set its own time zone.
fn instant(text: &str) -> Option<Cell<'static>> {
    let (civil, offset) = text.split_at(text.rfind(['+', '-'])?);
    let mut seconds = 0;
    for (part, unit) in offset.get(1..)?.split(':').zip([3600, 60, 1]) {
        seconds += i64::from(part.parse::<u8>().ok()?) * unit;
    }
    let ahead = SignedDuration::from_secs(if offset.starts_with('-') { -seconds } else { seconds });
    Some(Cell::Timestamp(civil.parse::<DateTime>().ok()?.checked_sub(ahead).ok()?, Some(Offset::UTC)))
}

fn far_timestamp(text: &str) -> Cell<'static> {
    Cell::Text(text.replacen(' ', "T", 1).into())
}

/// What is left of an array's or a composite's text.
struct Literal<'t>(&'t str);

impl Literal<'_> {
    fn eat(&mut self, mark: char) -> bool {
        self.0.strip_prefix(mark).map(|rest| self.0 = rest).is_some()
    }

    fn expect(&mut self, mark: char) -> Option<()> {
        self.eat(mark).then_some(())
    }

    fn array<'a>(&mut self, item: &'a Shape, delimiter: char) -> Option<Cell<'a>> {
        self.expect('{')?;
        let mut items = Vec::new();
        while !self.eat('}') {
            if !items.is_empty() {
                self.expect(delimiter)?;
            }
            let is_dimension = self.0.starts_with('{');
            items.push(if is_dimension {
                self.array(item, delimiter)?
            } else {
                self.member(item, [delimiter, '}'], "NULL")?
            });
        }
        Some(Cell::Array(items))
    }

    fn composite<'a>(&mut self, fields: &'a [Field]) -> Option<Cell<'a>> {
        self.expect('(')?;
        let mut members = Vec::with_capacity(fields.len());
        for field in fields {
            if !members.is_empty() {
                self.expect(',')?;
            }
            members.push((Cow::Borrowed(field.name.as_str()), self.member(&field.shape, [',', ')'], "")?));
        }
        self.expect(')')?;
        Some(Cell::Composite(members))
    }

    fn member<'a>(&mut self, shape: &'a Shape, ends: [char; 2], null: &str) -> Option<Cell<'a>> {
        if self.eat('"') {
            return from_text(shape, self.quoted()?.into());
        }
        let (bare, rest) = self.0.split_at(self.0.find(ends)?);
        self.0 = rest;
        if bare == null { Some(Cell::Null) } else { from_text(shape, bare.to_owned().into()) }
    }

    /// Arrays escape a quote with a backslash, composites by doubling it.
    fn quoted(&mut self) -> Option<String> {
        let mut text = String::new();
        let mut characters = self.0.chars();
        loop {
            match characters.next()? {
                '"' if !characters.as_str().starts_with('"') => break,
                '"' | '\\' => text.push(characters.next()?),
                character => text.push(character),
            }
        }
        self.0 = characters.as_str();
        Some(text)
    }
}
