//! The filters, options and headers of the table protocol. All but the filters are listed once for all tables.

use serde_json::{Value, json};
use utoipa::openapi::path::{Parameter, ParameterIn};
use utoipa::openapi::{Ref, RefOr};

use super::rows;
use super::sight::Sight;
use crate::openapi::schema::{self, described, of_type};
use crate::openapi::{Shared, values};
use crate::table::{Column, ColumnId};

const OPERATORS: &str = "eq|neq|gt|gte|lt|lte|in|is|isdistinct|like|ilike|match|imatch|\
    cs|cd|ov|sl|sr|nxr|nxl|adj|fts|plfts|phfts|wfts";
const OPTION_NAMES: [&str; 9] = ["select", "order", "limit", "offset", "cursor", "or", "and", "columns", "on_conflict"];

#[derive(Clone, Copy, Debug)]
pub enum Common {
    Select,
    Order,
    Limit,
    Offset,
    Cursor,
    Or,
    And,
    Columns,
    OnConflict,
    Range,
    PreferOnRead,
    PreferOnInsert,
    PreferOnUpsert,
    PreferOnChange,
}

impl Common {
    pub fn reference(self, shared: &mut Shared) -> Ref {
        let name = format!("Table{self:?}");
        let reference = Ref::new(format!("#/components/parameters/{name}"));
        shared.components.parameters.entry(name).or_insert_with(|| RefOr::T(self.parameter()));
        reference
    }

    fn parameter(self) -> Parameter {
        let query = |name, schema, description| optional(name, ParameterIn::Query, schema, Some(description));
        let text = |name, description| query(name, of_type("string"), description);
        let count = |name, description| query(name, json!({"type": "integer", "minimum": 0}), description);
        let prefer = |examples: &[&str], description: &str| {
            let description = format!("Any of these, joined by commas: {description}");
            optional("Prefer", ParameterIn::Header, json!({"type": "string", "examples": examples}), Some(&description))
        };
        let writing = "`return=representation` to get the rows back, `count=exact`, `max-affected=10`, \
            `tx=rollback` for a dry run";
        let inserting = format!("{writing}, `missing=default` for the keys that a row lacks");
        match self {
            Self::Select => text(
                "select",
                "Columns, aliases, aggregates and embedded tables, such as `id,name:title,author(name)`. \
                 The default is `*`.",
            ),
            Self::Order => text("order", "Columns to sort by, such as `price.desc.nullslast,title`."),
            Self::Limit => count("limit", "The most rows."),
            Self::Offset => count("offset", "How many rows to skip."),
            Self::Cursor => text("cursor", "Where the last page ended, as its `next` link gives it."),
            Self::Or => text("or", "Filters of which one must hold, such as `(price.lt.5,stock.eq.0)`."),
            Self::And => text("and", "Filters that must all hold, such as `(price.gte.5,price.lt.10)`."),
            Self::Columns => text("columns", "The only keys of the body to take, joined by commas."),
            Self::OnConflict => text("on_conflict", "The columns of the unique key that an upsert goes by."),
            Self::Range => optional(
                "Range",
                ParameterIn::Header,
                json!({"type": "string", "pattern": "^(items=|rows=)?([0-9]+-[0-9]*|-[0-9]+)$"}),
                Some("Rows by position, from 0: `0-24`, `25-`, or `-10` for the last ten."),
            ),
            Self::PreferOnRead => {
                prefer(&["count=exact"], "`count=exact` for the total in `Content-Range`, `handling=strict`.")
            }
            Self::PreferOnInsert => prefer(&["return=representation"], &format!("{inserting}.")),
            Self::PreferOnUpsert => prefer(
                &["return=representation", "return=representation,resolution=merge-duplicates"],
                &format!("{inserting}, `resolution=merge-duplicates` or `resolution=ignore-duplicates` to upsert."),
            ),
            Self::PreferOnChange => prefer(&["return=representation"], &format!("{writing}.")),
        }
    }
}

fn optional(name: &str, place: ParameterIn, schema: Value, description: Option<&str>) -> Parameter {
    schema::parameter(name, place, false).description(description).schema(Some(schema::pack(schema))).build()
}

pub fn filter(column: &Column, shared: &mut Shared) -> Parameter {
    let schema = json!({"type": "string", "pattern": format!(r"^(not\.)?({OPERATORS})[.(]")});
    let hint = "An operator and a value, such as `eq.5`, `in.(1,2)`, `ilike.*sea*` or `not.is.null`.";
    let schema = shared.named("TableFilter", described(schema, Some(hint)));
    optional(&spelled(&column.name), ParameterIn::Query, schema, rows::description(column))
}

/// The filter that names a row for an upsert.
pub fn key_filter(column: &Column) -> Parameter {
    let parameter = schema::parameter(&spelled(&column.name), ParameterIn::Query, true);
    let schema = json!({"type": "string", "pattern": r"^eq\."});
    parameter.description(Some("`eq.` and the value in the body.")).schema(Some(schema::pack(schema))).build()
}

/// In quotes, where a column's name would be read as an option or as part of the grammar.
fn spelled(name: &str) -> String {
    let is_plain = name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
    match is_plain && !OPTION_NAMES.contains(&name) {
        true => name.to_owned(),
        false => format!("\"{}\"", name.replace('\\', r"\\").replace('"', "\\\"")),
    }
}

pub fn id(sight: Sight, key: &[ColumnId]) -> Parameter {
    let columns: Vec<_> = key.iter().map(|&id| &sight.table.columns[id]).collect();
    let names = columns.iter().map(|column| format!("`{}`", column.name)).collect::<Vec<_>>().join(", ");
    let (schema, description) = match columns.as_slice() {
        [column] if !matches!(column.ty.json_type(), None | Some("array" | "object")) => {
            (values::input(&column.ty, sight.table.quote_big_numbers), format!("The row's {names}."))
        }
        [_] => (of_type("string"), format!("The row's {names}.")),
        // As an array, clients escape the commas inside the values and not those between them.
        _ => (
            json!({"type": "array", "items": {"type": "string"}, "minItems": key.len(), "maxItems": key.len()}),
            format!("The row's {names}, joined by commas."),
        ),
    };
    let parameter = schema::parameter("id", ParameterIn::Path, true).description(Some(description));
    parameter.schema(Some(schema::pack(schema))).build()
}
