//! Presents one node to serde as the type that the model asks for.

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{DeserializeSeed, Deserializer, Expected, MapAccess, Visitor};
use serde_yaml::Value as Natural;

use super::children::{Entries, Items, Keys};
use super::error::Error;
use super::{Reader, Slot};
use crate::config::yaml::{Content, Node, Style, natural_value};

/// The names by which an enum asks for its variant to be picked by shape, each with its description.
const SHAPES: [(&str, &str); 4] =
    [("$bool", "true or false"), ("$scalar", "a single value"), ("$list", "a list"), ("$map", "a map")];

pub struct Value<'a, 'r> {
    pub reader: &'a mut Reader<'r>,
    pub node: &'a mut Node,
    pub slot: Slot<'a>,
}

impl<'a, 'r> Value<'a, 'r> {
    fn text(&self) -> Option<&str> {
        self.node.scalar().filter(|_| !self.node.is_blank()).map(|scalar| scalar.value())
    }

    fn boolean(&self) -> Option<bool> {
        match self.text()?.trim().to_ascii_lowercase().as_str() {
            "true" | "yes" | "on" => Some(true),
            "false" | "no" | "off" => Some(false),
            _ => None,
        }
    }

    fn integer<T: TryFrom<i128>>(&self) -> Option<T> {
        let text = self.text()?.trim();
        let whole = text.parse::<i128>().ok().or_else(|| natural_value(text)?.as_i64().map(i128::from))?;
        T::try_from(whole).ok()
    }

    fn items(self, resumes: bool) -> Result<Items<'a, 'r>, Error> {
        let Content::List(items) = &mut self.node.content else { return Err(Error::Expected("a list".into())) };
        let resume_at = &mut self.node.progress.resume_at;
        let next = if resumes { *resume_at } else { 0 };
        Ok(Items { reader: self.reader, items, slot: self.slot, next, resume_at })
    }

    fn entries(self, keys: Keys) -> Result<Entries<'a, 'r>, Error> {
        if self.node.is_null() {
            self.node.content = Content::Map(Default::default());
        }
        let Content::Map(entries) = &mut self.node.content else { return Err(Error::Expected("a map".into())) };
        let resume_at = &mut self.node.progress.resume_at;
        let next = if matches!(keys, Keys::Names) { *resume_at } else { 0 };
        Ok(Entries { reader: self.reader, entries, keys, slot: self.slot, next, resume_at })
    }

    fn shape(&self, variants: &[&str]) -> Result<&'static str, Error> {
        let shape = match self.node.content {
            Content::Scalar(_) if variants.contains(&"$bool") && self.boolean().is_some() => "$bool",
            Content::Scalar(_) => "$scalar",
            Content::List(_) => "$list",
            Content::Map(_) => "$map",
        };
        if variants.contains(&shape) {
            return Ok(shape);
        }
        let accepted: Vec<_> = SHAPES.iter().filter(|(name, _)| variants.contains(name)).map(|shape| shape.1).collect();
        Err(Error::Expected(accepted.join(", or ")))
    }
}

macro_rules! integers {
    ($($method:ident $visit:ident $type:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            let expected = || Error::whole_number(<$type>::MIN.into(), <$type>::MAX.into());
            visitor.$visit(self.integer::<$type>().ok_or_else(expected)?)
        }
    )*};
}

macro_rules! same_as {
    ($target:ident: $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.$target(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Value<'_, '_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let scalar = match &self.node.content {
            Content::List(_) => return visitor.visit_seq(self.items(false)?),
            Content::Map(_) => return visitor.visit_map(self.entries(Keys::Unknown)?),
            Content::Scalar(_) if self.node.is_null() => return visitor.visit_unit(),
            Content::Scalar(scalar) => scalar,
        };
        let text = scalar.value();
        // Free-form data may be text, so there quotes keep a variable text, and a number that a float would round
        // keeps its digits. Elsewhere a variable is quoted only because it stands inside brackets.
        let is_data = (&visitor as &dyn Expected).to_string() == "any valid JSON value";
        let is_typed = scalar.style == Style::Plain || (scalar.expanded.is_some() && !is_data);
        match is_typed.then(|| natural_value(text)).flatten() {
            Some(Natural::Bool(flag)) => visitor.visit_bool(flag),
            Some(number) if let Some(whole) = number.as_u64() => visitor.visit_u64(whole),
            Some(number) if let Some(whole) = number.as_i64() => visitor.visit_i64(whole),
            Some(number) if let Some(float) = number.as_f64().filter(|_| !is_data || fits_float(text)) => {
                visitor.visit_f64(float)
            }
            _ => visitor.visit_str(text),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let digit = || self.integer::<u8>().filter(|digit| *digit <= 1).map(|digit| digit == 1);
        visitor.visit_bool(self.boolean().or_else(digit).ok_or_else(|| Error::Expected("true or false".into()))?)
    }

    integers!(deserialize_u8 visit_u8 u8, deserialize_u16 visit_u16 u16, deserialize_u32 visit_u32 u32);
    integers!(deserialize_u64 visit_u64 u64, deserialize_i8 visit_i8 i8, deserialize_i16 visit_i16 i16);
    integers!(deserialize_i32 visit_i32 i32, deserialize_i64 visit_i64 i64);

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let number = self.text().and_then(|text| natural_value(text.trim())?.as_f64());
        visitor.visit_f64(number.ok_or_else(|| Error::Expected("a number".into()))?)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.text() {
            Some(text) => visitor.visit_str(text),
            None => Err(Error::expected(&visitor)),
        }
    }

    same_as!(deserialize_f64: deserialize_f32);
    same_as!(deserialize_str: deserialize_string deserialize_char deserialize_identifier);
    same_as!(deserialize_str: deserialize_bytes deserialize_byte_buf);
    same_as!(deserialize_any: deserialize_unit);

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.node.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_any(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(self.items(true)?)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Error> {
        if self.node.items().is_none_or(|items| items.len() != length) {
            return Err(Error::Expected(format!("a list of {length}")));
        }
        visitor.visit_seq(self.items(false)?)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(self, _: &str, length: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_tuple(length, visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        // A struct with a flattened field asks for a map too, and needs all its keys on every reading.
        let is_struct = (&visitor as &dyn Expected).to_string().starts_with("struct ");
        visitor.visit_map(self.entries(if is_struct { Keys::Unknown } else { Keys::Names })?)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_map(self.entries(Keys::Fields(fields))?)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        if variants.iter().any(|variant| variant.starts_with('$')) {
            return visitor.visit_enum(MapAccessDeserializer::new(Shaped(self.shape(variants)?, Some(self))));
        }
        if self.node.entries().is_some_and(|map| map.len() == 1 && map.keys().all(|key| variants.contains(&&**key))) {
            return visitor.visit_enum(MapAccessDeserializer::new(self.entries(Keys::Unknown)?));
        }
        let word = self.text().unwrap_or_default().trim();
        let variant = variants.iter().find(|variant| variant.eq_ignore_ascii_case(word));
        visitor.visit_enum(StrDeserializer::new(variant.ok_or(Error::UnknownWord(variants))?))
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }
}

/// Whether a float keeps every digit of this decimal.
fn fits_float(number: &str) -> bool {
    let mantissa = number.split(['e', 'E']).next().unwrap_or_default();
    let digits: String = mantissa.chars().filter(char::is_ascii_digit).collect();
    digits.trim_matches('0').len() <= f64::DIGITS as usize
}

/// A value under the name of its shape, which is how serde is told an enum's variant.
struct Shaped<'a, 'r>(&'static str, Option<Value<'a, 'r>>);

impl<'de> MapAccess<'de> for Shaped<'_, '_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        seed.deserialize(StrDeserializer::new(self.0)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self.1.take().ok_or(Error::Expected("a value".into()))?)
    }
}
