//! The schemas of a table's rows, as they are read and as they are written.

use serde_json::Value;

use super::sight::Sight;
use crate::config::Operation;
use crate::openapi::inputs::with_words;
use crate::openapi::schema::{described, object, of_type, or_null};
use crate::openapi::values::{self, Spelling};
use crate::sql::TableKind;
use crate::table::{Column, ColumnId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// What `*` selects.
    Row,
    Insert,
    Patch,
    /// The body of a `PUT` by id, which resets the columns that it leaves out.
    Replacement,
}

impl Form {
    pub const ALL: [Self; 4] = [Self::Row, Self::Insert, Self::Patch, Self::Replacement];

    /// What the name of its schema ends in.
    pub fn suffix(self) -> &'static str {
        match self {
            Self::Row => "Row",
            Self::Insert => "Insert",
            Self::Patch => "Patch",
            Self::Replacement => "Replacement",
        }
    }
}

pub fn schema(sight: Sight, form: Form) -> Value {
    let operation = match form {
        Form::Row => return row(sight),
        Form::Insert => Operation::Create,
        Form::Patch | Form::Replacement => Operation::Update,
    };
    object(sight.columns(operation).map(|(id, column)| {
        let is_required = sight.always_uses(operation, id) && needs_value(sight, id, form);
        (&*column.name, written(sight, column, form), is_required)
    }))
}

/// Validators are left out: the rows that are there already need not pass them.
fn row(sight: Sight) -> Value {
    let spelling = Spelling::new(sight.api.engine, sight.table.quote_big_numbers);
    let writes = [Operation::Create, Operation::Update];
    let row = object(sight.columns(Operation::Read).map(|(id, column)| {
        let value = spelling.result(&column.ty);
        let mut value = described(if column.catalog.nullable { or_null(value) } else { value }, description(column));
        if !writes.iter().any(|operation| sight.ever_uses(*operation, id)) {
            value["readOnly"] = true.into();
        }
        (&*column.name, value, sight.always_uses(Operation::Read, id) && !column.list_hidden)
    }));
    described(row, sight.table.description.as_deref())
}

fn needs_value(sight: Sight, id: ColumnId, form: Form) -> bool {
    let (table, column) = (sight.table, &sight.table.columns[id]);
    let catalog = &column.catalog;
    // A view does not tell the defaults of the table behind it.
    let fills_itself =
        catalog.nullable || catalog.default.is_some() || catalog.auto_increment || table.kind == TableKind::View;
    let is_filled = match form {
        Form::Insert => true,
        Form::Replacement => {
            sight.always_uses(Operation::Read, id) && !table.key.contains(&id) && !catalog.auto_increment
        }
        Form::Row | Form::Patch => false,
    };
    is_filled && (column.is_required() || !fills_itself)
}

fn written(sight: Sight, column: &Column, form: Form) -> Value {
    let mut value = values::input(&column.ty, sight.table.quote_big_numbers);
    if let Some(definition) = &column.definition {
        value = with_words(value, definition);
    }
    let is_numbered = form == Form::Insert && column.catalog.auto_increment;
    if (column.catalog.nullable || is_numbered) && !column.is_required() {
        value = or_null(value);
    } else if column.is_required() && value.get("type").is_none() {
        value["not"] = of_type("null");
    }
    if column.write_only {
        value["writeOnly"] = true.into();
    }
    described(value, description(column))
}

pub fn description(column: &Column) -> Option<&str> {
    let own = column.definition.as_ref().and_then(|definition| definition.description.as_deref());
    own.or(column.catalog.comment.as_deref())
}
