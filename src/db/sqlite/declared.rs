//! Reads a column's declared type, which in SQLite is free text.

use crate::sql::SqlType;

/// A larger declared size is taken as none, so that it cannot make each cell huge.
const LARGEST_PADDING: u32 = 1000;

pub struct Declared {
    pub ty: SqlType,
    /// The `n` of `bit(n)`.
    pub bit_width: Option<u32>,
}

pub fn parse(declared: &str) -> Declared {
    let declared = declared.to_ascii_lowercase();
    let (name, rest) = declared.split_once('(').unwrap_or((&declared, ""));
    let mut sizes = rest.split([',', ')']).map(|size| size.trim().parse::<u32>().ok());
    let (size, scale) = (sizes.next().flatten(), sizes.next().flatten());
    let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));

    let ty = match name.split_whitespace().next().unwrap_or("") {
        "bool" | "boolean" => SqlType::Boolean,
        "bit" if !has(&["varying"]) && size.unwrap_or(1) == 1 => SqlType::Boolean,
        "bit" | "varbit" => SqlType::Bits,
        "bigint" | "int8" => SqlType::BIG_INTEGER,
        "decimal" | "numeric" | "dec" => {
            SqlType::Decimal { scale: scale.or(size.map(|_| 0)).filter(|&scale| scale <= LARGEST_PADDING) }
        }
        "json" | "jsonb" => SqlType::Json,
        "uuid" => SqlType::Uuid,
        "date" => SqlType::Date,
        "time" => SqlType::Time,
        "timestamptz" => SqlType::TimestampTz,
        "timestamp" if declared.contains("with time zone") => SqlType::TimestampTz,
        "timestamp" | "datetime" => SqlType::Timestamp,
        "binary" | "varbinary" | "bytea" => SqlType::Binary,
        "interval" | "point" => SqlType::Unknown,
        // The rest follows SQLite's own rules of affinity, in their order.
        _ if has(&["int"]) => SqlType::Integer { big: false },
        _ if has(&["char"]) => SqlType::Text { max_length: size },
        _ if has(&["clob", "text"]) => SqlType::TEXT,
        _ if has(&["blob"]) => SqlType::Binary,
        _ if has(&["real", "floa", "doub"]) => SqlType::Float,
        _ => SqlType::Unknown,
    };
    let bit_width = size.filter(|&size| ty == SqlType::Bits && !has(&["var"]) && size <= LARGEST_PADDING);
    Declared { ty, bit_width }
}
