//! Hands serde the items of a list and the entries of a map, passing over those that are broken or absent.

use std::sync::Arc;

use indexmap::IndexMap;
use serde::de::value::StrDeserializer;
use serde::de::{DeserializeSeed, MapAccess, SeqAccess};

use super::error::{self, Error};
use super::{Reader, Role, Slot};
use crate::config::yaml::{Entry, Node};

pub struct Items<'a, 'r> {
    pub reader: &'a mut Reader<'r>,
    pub items: &'a mut [Arc<Node>],
    pub slot: Slot<'a>,
    pub next: usize,
    pub resume_at: &'a mut usize,
}

impl<'de> SeqAccess<'de> for Items<'_, '_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        while let Some(item) = self.items.get_mut(self.next) {
            *self.resume_at = self.next;
            self.next += 1;
            if !item.progress.broken {
                return self.reader.node(seed, item, self.slot).map(Some);
            }
        }
        Ok(None)
    }
}

/// What the keys of a map are.
#[derive(Clone, Copy)]
pub enum Keys {
    /// The fields of a struct.
    Fields(&'static [&'static str]),
    /// Names that the user chose.
    Names,
    /// Either: serde is buffering the map, or it is free-form data.
    Unknown,
}

pub struct Entries<'a, 'r> {
    pub reader: &'a mut Reader<'r>,
    pub entries: &'a mut IndexMap<String, Entry>,
    pub keys: Keys,
    pub slot: Slot<'a>,
    pub next: usize,
    pub resume_at: &'a mut usize,
}

impl<'de> MapAccess<'de> for Entries<'_, '_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        while let Some((key, entry)) = self.entries.get_index_mut(self.next) {
            *self.resume_at = self.next;
            self.next += 1;
            let refusal = match self.keys {
                _ if entry.value.progress.broken => continue,
                _ if entry.bare => error::bare_key(key, &entry.key_span),
                Keys::Fields(fields) if !fields.contains(&key.as_str()) => {
                    error::unknown_key(key, fields, self.slot.key).at(entry.key_span.clone())
                }
                Keys::Fields(_) if entry.value.is_null() => continue,
                _ if entry.value.is_blank() => continue,
                _ => {
                    return seed.deserialize(StrDeserializer::<Error>::new(key)).map(Some).map_err(|error| {
                        let errors = error.explain_key(key, &entry.key_span, self.slot.key);
                        self.reader.reject(Arc::make_mut(&mut entry.value), [errors]);
                        Error::Reported
                    });
                }
            };
            self.reader.reject(Arc::make_mut(&mut entry.value), [refusal]);
        }
        Ok(None)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        let (key, entry) = self.entries.get_index_mut(*self.resume_at).ok_or(Error::Expected("a key".into()))?;
        let role = match (self.keys, self.slot.role) {
            (Keys::Names | Keys::Unknown, Role::SqlByName) => Role::Sql,
            (Keys::Names, _) => Role::Setting,
            _ => Role::of_key(key),
        };
        self.reader.node(seed, &mut entry.value, Slot { key: Some(key), role })
    }
}
