//! Works out the types of a result's columns.

use std::collections::HashMap;
use std::sync::Arc;

use mysql_async::Column as WireColumn;
use mysql_async::consts::{ColumnFlags, ColumnType};

use super::clock::Clock;
use super::decimal::MOST_PLACES;
use super::decode::Decoder;
use super::reading;
use crate::sql::{Column, SqlType, Table};

const BINARY_CHARSET: u16 = 63;
/// Lengths come in bytes of the connection's character set.
const BYTES_PER_CHARACTER: u32 = 4;

/// The catalog's word on the types that look like plain text on the wire, by lowercase column name.
pub struct DeclaredTypes(HashMap<String, Vec<Declared>>);

struct Declared {
    schema: String,
    table: String,
    ty: SqlType,
}

impl DeclaredTypes {
    pub fn new(tables: &[Table]) -> Self {
        let mut by_name = HashMap::<_, Vec<_>>::new();
        for table in tables {
            for column in &table.columns {
                let is_disguised = matches!(column.ty, SqlType::Json | SqlType::Uuid | SqlType::Enum(_));
                if is_disguised || column.declared_type.starts_with("longtext") {
                    let (schema, table, ty) = (table.schema.clone(), table.name.clone(), column.ty.clone());
                    by_name.entry(column.name.to_lowercase()).or_default().push(Declared { schema, table, ty });
                }
            }
        }
        Self(by_name)
    }

    fn namesakes(&self, column: &WireColumn) -> &[Declared] {
        let name = if column.org_name_ref().is_empty() { column.name_str() } else { column.org_name_str() };
        self.0.get(&name.to_lowercase()).map_or(&[], Vec::as_slice)
    }
}

/// A result's columns, and how to decode each.
pub struct Shape {
    pub columns: Arc<[Column]>,
    pub decoders: Vec<Decoder>,
    /// The index of the `auto_increment` column.
    pub key: Option<usize>,
    wire: Arc<[WireColumn]>,
    declared: Option<Arc<DeclaredTypes>>,
}

impl Shape {
    pub fn new(
        sql: &str,
        wire: Arc<[WireColumn]>,
        declared: Option<Arc<DeclaredTypes>>,
        mariadb: bool,
        clock: &Clock,
    ) -> Self {
        let json_results = if mariadb { reading::json_results(sql) } else { Vec::new() };
        let (columns, decoders): (Vec<_>, _) = wire
            .iter()
            .map(|column| {
                let namesakes = declared.as_ref().map_or(&[][..], |declared| declared.namesakes(column));
                let (ty, decoder) = match classify(column, clock) {
                    Some((ty, Decoder::Bits(width))) if mariadb && comes_as_digits(column, sql) => {
                        (ty, Decoder::BitsAsDigits(width))
                    }
                    Some(classified) => classified,
                    None if json_results.contains(&column.name_str().as_ref()) => (SqlType::Json, Decoder::Json),
                    None => text_type(column, namesakes, sql, mariadb),
                };
                (Column { name: column.name_str().into_owned(), ty }, decoder)
            })
            .unzip();
        let key = wire.iter().position(|column| column.flags().contains(ColumnFlags::AUTO_INCREMENT_FLAG));
        Self { columns: columns.into(), decoders, key, wire, declared }
    }

    pub fn fits(&self, wire: &Arc<[WireColumn]>, declared: &Option<Arc<DeclaredTypes>>) -> bool {
        self.declared.as_ref().map(Arc::as_ptr) == declared.as_ref().map(Arc::as_ptr)
            && (Arc::ptr_eq(&self.wire, wire) || self.wire == *wire)
    }
}

/// `None` for text.
fn classify(column: &WireColumn, clock: &Clock) -> Option<(SqlType, Decoder)> {
    use ColumnType::*;
    let length = column.column_length();
    Some(match column.column_type() {
        MYSQL_TYPE_TINY if length == 1 => (SqlType::Boolean, Decoder::Boolean),
        MYSQL_TYPE_TINY | MYSQL_TYPE_SHORT | MYSQL_TYPE_INT24 | MYSQL_TYPE_LONG | MYSQL_TYPE_YEAR => {
            (SqlType::Integer { big: false }, Decoder::Plain)
        }
        MYSQL_TYPE_LONGLONG => (SqlType::BIG_INTEGER, Decoder::Plain),
        // MySQL settles a result's places before it has seen the parameters.
        MYSQL_TYPE_NEWDECIMAL if column.decimals() >= MOST_PLACES && column.org_table_ref().is_empty() => {
            (SqlType::DECIMAL, Decoder::PaddedDecimal)
        }
        MYSQL_TYPE_DECIMAL | MYSQL_TYPE_NEWDECIMAL => {
            (SqlType::Decimal { scale: Some(column.decimals().into()) }, Decoder::Decimal)
        }
        MYSQL_TYPE_FLOAT | MYSQL_TYPE_DOUBLE => (SqlType::Float, Decoder::Plain),
        MYSQL_TYPE_BIT => (if length == 1 { SqlType::Boolean } else { SqlType::Bits }, Decoder::Bits(length)),
        MYSQL_TYPE_DATE | MYSQL_TYPE_NEWDATE => (SqlType::Date, Decoder::Date),
        MYSQL_TYPE_TIME | MYSQL_TYPE_TIME2 => (SqlType::Time, Decoder::Plain),
        MYSQL_TYPE_DATETIME | MYSQL_TYPE_DATETIME2 => {
            (if clock.has_zone() { SqlType::TimestampTz } else { SqlType::Timestamp }, Decoder::Plain)
        }
        MYSQL_TYPE_TIMESTAMP | MYSQL_TYPE_TIMESTAMP2 => (SqlType::TimestampTz, Decoder::Instant),
        MYSQL_TYPE_JSON => (SqlType::Json, Decoder::Json),
        MYSQL_TYPE_NULL => (SqlType::Unknown, Decoder::Plain),
        MYSQL_TYPE_GEOMETRY | MYSQL_TYPE_VECTOR => (SqlType::Binary, Decoder::Binary),
        // Before it is run, MariaDB describes a bare placeholder as binary of no length.
        MYSQL_TYPE_VAR_STRING if length == 0 && column.org_name_ref().is_empty() => (SqlType::Unknown, Decoder::Plain),
        _ if column.character_set() == BINARY_CHARSET => (SqlType::Binary, Decoder::Binary),
        _ => return None,
    })
}

/// MariaDB sends an expression over bits in decimal digits. A union's bits have the same flag, but come as bytes.
fn comes_as_digits(column: &WireColumn, sql: &str) -> bool {
    column.flags().contains(ColumnFlags::BINARY_FLAG) && !(column.org_name_ref().is_empty() && reading::is_union(sql))
}

fn text_type(column: &WireColumn, namesakes: &[Declared], sql: &str, mariadb: bool) -> (SqlType, Decoder) {
    let flags = column.flags();
    let from_table = !column.org_table_ref().is_empty();
    let declared = namesakes.iter().find(|declared| {
        declared.table.as_bytes() == column.org_table_ref() && declared.schema.as_bytes() == column.schema_ref()
    });
    let is_long = column.column_length() == u32::MAX;
    let ty = match declared.map(|declared| &declared.ty) {
        Some(SqlType::Json) if flags.contains(ColumnFlags::BLOB_FLAG) => SqlType::Json,
        Some(ty @ SqlType::Enum(_)) if flags.contains(ColumnFlags::ENUM_FLAG) => ty.clone(),
        Some(SqlType::Uuid) if column.column_type() == ColumnType::MYSQL_TYPE_STRING => SqlType::Uuid,
        // MariaDB's JSON is a longtext with a binary collation. Where the catalog cannot tell, as for a derived
        // table, a union or a column added since, the columns of the same name decide.
        None if mariadb && is_long && flags.contains(ColumnFlags::BINARY_FLAG) => {
            let has_json_namesake = namesakes.iter().any(|declared| declared.ty == SqlType::Json);
            let is_unknown_column = from_table && namesakes.is_empty() && flags.contains(ColumnFlags::BLOB_FLAG);
            // Text taken out of JSON has the same type, and must stay text even when it reads `123`.
            let is_computed =
                [column.name_str(), column.org_name_str()].iter().any(|name| reading::is_computed(sql, name));
            if (has_json_namesake || is_unknown_column) && !is_computed { SqlType::Json } else { SqlType::TEXT }
        }
        _ => {
            let is_sized = from_table && !flags.intersects(ColumnFlags::BLOB_FLAG | ColumnFlags::SET_FLAG);
            SqlType::Text { max_length: is_sized.then(|| column.column_length() / BYTES_PER_CHARACTER) }
        }
    };
    let decoder = if ty == SqlType::Json { Decoder::Json } else { Decoder::Plain };
    (ty, decoder)
}
