//! A value as a caller sent it, before its type is known. JSON stays text until then, so no digit is lost.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::SqlType;

pub const JSON_DEPTH_LIMIT: usize = 64;

#[derive(Clone, Debug)]
pub enum Input<'a> {
    Json(&'a RawValue),
    /// From a path, a query string, a form or a header.
    Text(Cow<'a, str>),
    /// A key that was repeated, or written as `key[]`.
    Texts(Vec<Cow<'a, str>>),
}

/// An input that outlives its request.
#[derive(Clone, Debug)]
pub enum OwnedInput {
    Json(Box<RawValue>),
    Text(String),
    Texts(Vec<String>),
}

impl OwnedInput {
    pub fn json(value: &impl serde::Serialize) -> Option<Self> {
        serde_json::value::to_raw_value(value).ok().map(Self::Json)
    }

    pub fn as_input(&self) -> Input<'_> {
        match self {
            Self::Json(json) => Input::Json(json),
            Self::Text(text) => Input::Text(text.into()),
            Self::Texts(texts) => Input::Texts(texts.iter().map(Cow::from).collect()),
        }
    }
}

impl serde::Serialize for Input<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Json(json) => json.serialize(serializer),
            Self::Text(text) => text.serialize(serializer),
            Self::Texts(texts) => texts.serialize(serializer),
        }
    }
}

pub enum ListError {
    TooLong,
}

impl<'a> Input<'a> {
    fn json_starts_with(&self, first: char) -> Option<&'a RawValue> {
        match self {
            Self::Json(json) if json.get().starts_with(first) => Some(json),
            _ => None,
        }
    }

    pub fn owned(&self) -> OwnedInput {
        match self {
            Self::Json(json) => OwnedInput::Json((*json).to_owned()),
            Self::Text(text) => OwnedInput::Text(text.to_string()),
            Self::Texts(texts) => OwnedInput::Texts(texts.iter().map(Cow::to_string).collect()),
        }
    }

    pub fn is_null(&self) -> bool {
        self.json_starts_with('n').is_some()
    }

    pub fn is_json_string(&self) -> bool {
        self.json_starts_with('"').is_some()
    }

    pub fn is_list(&self) -> bool {
        matches!(self, Self::Texts(_)) || self.json_starts_with('[').is_some()
    }

    /// The text of a string, a number or a boolean.
    pub fn scalar(&self) -> Option<Cow<'_, str>> {
        match self {
            Self::Text(text) => Some(Cow::Borrowed(text)),
            Self::Texts(_) => None,
            Self::Json(json) => match json.get().as_bytes().first()? {
                b'"' => serde_json::from_str::<JsonString>(json.get()).ok().map(|string| string.0),
                b'{' | b'[' | b'n' => None,
                _ => Some(Cow::Borrowed(json.get())),
            },
        }
    }

    /// An object or array as its JSON text, if text is what `ty` wants.
    pub fn nested_as_text(self, ty: &SqlType) -> Self {
        match (&self, ty) {
            (Self::Json(json), SqlType::Text { .. }) if json.get().starts_with(['{', '[']) => {
                Self::Text(json.get().into())
            }
            _ => self,
        }
    }

    /// The items of a list; one value is a list of one. `split_commas` reads the text `1,2` as two items.
    pub fn items(&self, split_commas: bool, limit: usize) -> Result<Vec<Input<'_>>, ListError> {
        let texts = match self {
            Self::Json(json) if self.is_list() => {
                let mut deserializer = serde_json::Deserializer::from_str(json.get());
                return deserializer.deserialize_seq(ItemsUpTo(limit)).map_err(|_| ListError::TooLong);
            }
            Self::Json(json) => return Ok(vec![Input::Json(json)]),
            Self::Text(text) => std::slice::from_ref(text),
            Self::Texts(texts) => texts,
        };
        let pieces = texts.iter().flat_map(|text| text.split(move |c| split_commas && c == ','));
        let items: Vec<_> = pieces.take(limit.saturating_add(1)).map(|piece| Input::Text(piece.into())).collect();
        if items.len() > limit { Err(ListError::TooLong) } else { Ok(items) }
    }

    /// The members of a JSON object, in order and with any duplicates.
    pub fn members(&self) -> Option<Vec<(Cow<'a, str>, Input<'a>)>> {
        serde_json::Deserializer::from_str(self.json_starts_with('{')?.get()).deserialize_map(Members).ok()
    }
}

/// How deeply valid JSON nests.
pub fn json_depth(json: &str) -> usize {
    let (mut depth, mut deepest, mut in_string) = (0_usize, 0, false);
    let mut bytes = json.bytes();
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => drop(bytes.next()),
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => {
                depth += 1;
                deepest = deepest.max(depth);
            }
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    deepest
}

#[derive(serde::Deserialize)]
struct JsonString<'a>(#[serde(borrow)] Cow<'a, str>);

struct ItemsUpTo(usize);

impl<'a> Visitor<'a> for ItemsUpTo {
    type Value = Vec<Input<'a>>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut array: A) -> Result<Self::Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = array.next_element()? {
            if items.len() == self.0 {
                return Err(serde::de::Error::custom("too many items"));
            }
            items.push(item);
        }
        Ok(items)
    }
}

struct Members;

impl<'a> Visitor<'a> for Members {
    type Value = Vec<(Cow<'a, str>, Input<'a>)>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<Self::Value, A::Error> {
        let mut members = Vec::new();
        while let Some((JsonString(key), value)) = object.next_entry()? {
            members.push((key, value));
        }
        Ok(members)
    }
}

impl<'de: 'a, 'a> Deserialize<'de> for Input<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <&RawValue>::deserialize(deserializer).map(Self::Json)
    }
}
