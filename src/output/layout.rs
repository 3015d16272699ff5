//! Decides once per statement which columns are sent, under which keys and as what.

use std::sync::Arc;

use heck::{ToLowerCamelCase, ToSnakeCase, ToUpperCamelCase};

use super::json;
use crate::config::KeyFormat;
use crate::sql::{Column, SqlType};

/// The column through which an insert reports its generated key, where the compiler had to ask for it.
pub const INSERTED_KEY_COLUMN: &str = "querygate_inserted_key";

/// The column whose value tells a `summary` row from a plain one.
const GROUPING_COLUMN: &str = "grouping";

/// How the config, and then the caller, want a result's columns shown.
#[derive(Clone, Default)]
pub struct Presentation {
    pub format: Option<KeyFormat>,
    pub quote_big_numbers: bool,
    /// Columns that the config hides, by their database names.
    pub hidden_columns: Vec<String>,
    /// Types that the engine does not report, by column name.
    pub types: Vec<(String, SqlType, Cast)>,
    /// The caller's `show` and `hide`, by key.
    pub shown_keys: Option<Vec<String>>,
    pub hidden_keys: Vec<String>,
    /// The layout for the columns that the compiler saw.
    pub expected: Option<Arc<Layout>>,
}

/// A change to cells whose engine has no such type, or gave them another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cast {
    None,
    Boolean,
    Number,
    Json,
    Text,
}

pub struct Layout {
    columns: Arc<[Column]>,
    /// One for each column; none for a column that is not sent.
    pub(super) fields: Vec<Option<Field>>,
    pub(super) inserted_key: Option<usize>,
    pub(super) grouping: Option<usize>,
    /// Every column is sent as it comes, and none is read by the encoder itself.
    pub(super) is_plain: bool,
}

pub(super) struct Field {
    pub key: String,
    pub label: Label,
    pub is_first: bool,
    pub cast: Cast,
    pub quoting: json::Quoting,
}

/// `"key":`, escaped, after a comma unless it is the first.
pub(super) struct Label {
    /// Padded to `USUAL_LENGTH`, since copying a fixed length takes no call.
    bytes: Vec<u8>,
    length: usize,
}

impl Label {
    const USUAL_LENGTH: usize = 32;

    fn new(key: &str, is_first: bool) -> Self {
        let mut bytes = Vec::from_iter((!is_first).then_some(b','));
        json::write_string(&mut bytes, key);
        bytes.push(b':');
        let length = bytes.len();
        bytes.resize(length.max(Self::USUAL_LENGTH), 0);
        Self { bytes, length }
    }

    #[inline(always)]
    pub fn write(&self, out: &mut Vec<u8>) {
        let end = out.len() + self.length;
        match <&[u8; Self::USUAL_LENGTH]>::try_from(&self.bytes[..]) {
            Ok(usual) => out.extend_from_slice(usual),
            Err(_) => out.extend_from_slice(&self.bytes),
        }
        out.truncate(end);
    }
}

impl Presentation {
    pub fn hides(&self, column: &str) -> bool {
        // In a subquery, SQLite renames the second `secret` to `secret:1`.
        let twin = column.rsplit_once(':').filter(|(_, number)| number.parse::<u32>().is_ok());
        self.hides_exactly(column) || twin.is_some_and(|(name, _)| self.hides_exactly(name))
    }

    fn hides_exactly(&self, column: &str) -> bool {
        column == INSERTED_KEY_COLUMN || self.hidden_columns.iter().any(|hidden| hidden.eq_ignore_ascii_case(column))
    }

    pub fn layout(&self, columns: &Arc<[Column]>) -> Arc<Layout> {
        match &self.expected {
            Some(layout) if layout.columns == *columns => layout.clone(),
            _ => Arc::new(self.new_layout(columns)),
        }
    }

    fn new_layout(&self, columns: &Arc<[Column]>) -> Layout {
        let mut fields: Vec<Option<Field>> = Vec::with_capacity(columns.len());
        for column in columns.iter() {
            let mut key = recase(&column.name, self.format);
            let wanted = self.shown_keys.as_ref().is_none_or(|shown| shown.contains(&key));
            if self.hides(&column.name) || !wanted || self.hidden_keys.contains(&key) {
                fields.push(None);
                continue;
            }
            // The compiler refuses namesakes that it sees; any others must not overwrite each other.
            while fields.iter().flatten().any(|field| field.key == key) {
                key.push('_');
            }
            let known = self.types.iter().find(|(name, ..)| *name == column.name);
            let (ty, cast) = known.map_or((&column.ty, Cast::None), |(_, ty, cast)| (ty, *cast));
            let is_first = fields.iter().all(Option::is_none);
            let label = Label::new(&key, is_first);
            fields.push(Some(Field {
                key,
                label,
                is_first,
                cast,
                quoting: json::Quoting::of(ty, self.quote_big_numbers),
            }));
        }
        let position = |name: &str| columns.iter().position(|column| column.name.eq_ignore_ascii_case(name));
        let (inserted_key, grouping) = (position(INSERTED_KEY_COLUMN), position(GROUPING_COLUMN));
        let is_plain = grouping.is_none()
            && fields.iter().all(|field| field.as_ref().is_some_and(|field| field.cast == Cast::None));
        Layout { columns: columns.clone(), fields, inserted_key, grouping, is_plain }
    }
}

impl Layout {
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().flatten().map(|field| field.key.as_str())
    }

    /// Whether the statement has columns of its own, beside one that the compiler added.
    pub(super) fn has_own_columns(&self) -> bool {
        self.columns.len() > usize::from(self.inserted_key.is_some())
    }
}

pub fn recase(name: &str, format: Option<KeyFormat>) -> String {
    let key = match format {
        None => return name.to_owned(),
        Some(KeyFormat::LowerCamel) => name.to_lower_camel_case(),
        Some(KeyFormat::UpperCamel) => name.to_upper_camel_case(),
        Some(KeyFormat::Underscore) => name.to_snake_case(),
    };
    if key.is_empty() { name.to_owned() } else { key }
}
