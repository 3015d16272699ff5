//! Reads a column type as the catalog spells it, such as `decimal(10,2) unsigned`.

use super::lexer::{self, Kind};
use crate::sql::SqlType;

pub fn sql_type(declared: &str) -> SqlType {
    let name = declared.split(['(', ' ']).next().unwrap_or_default().to_ascii_lowercase();
    let arguments = declared.split_once('(').and_then(|(_, rest)| rest.split_once(')')).unwrap_or_default().0;
    let argument = |index: usize| arguments.split(',').nth(index)?.trim().parse::<u32>().ok();
    match name.as_str() {
        "tinyint" | "bit" if argument(0) == Some(1) => SqlType::Boolean,
        "tinyint" | "smallint" | "mediumint" | "int" | "year" => SqlType::Integer { big: false },
        "bigint" => SqlType::BIG_INTEGER,
        "decimal" => SqlType::Decimal { scale: argument(1) },
        "float" | "double" => SqlType::Float,
        "bit" => SqlType::Bits,
        "char" | "varchar" => SqlType::Text { max_length: argument(0) },
        "tinytext" | "text" | "mediumtext" | "longtext" | "set" => SqlType::TEXT,
        "enum" => SqlType::Enum(
            lexer::tokens(declared).filter(|token| token.kind == Kind::Quoted).map(|t| unquote(t.text)).collect(),
        ),
        "date" => SqlType::Date,
        "time" => SqlType::Time,
        "datetime" => SqlType::Timestamp,
        "timestamp" => SqlType::TimestampTz,
        "json" => SqlType::Json,
        "uuid" => SqlType::Uuid,
        "binary" | "varbinary" | "tinyblob" | "blob" | "mediumblob" | "longblob" | "vector" => SqlType::Binary,
        "geometry" | "point" | "linestring" | "polygon" | "multipoint" | "multilinestring" | "multipolygon"
        | "geometrycollection" | "geomcollection" => SqlType::Binary,
        _ => SqlType::Other,
    }
}

fn unquote(literal: &str) -> String {
    let mut characters = literal.chars().skip(1);
    let mut text = String::new();
    while let Some(character) = characters.next() {
        text.extend(match character {
            '\'' => characters.next(),
            '\\' => characters.next().map(|escaped| match escaped {
                'n' => '\n',
                'r' => '\r',
                '0' => '\0',
                other => other,
            }),
            other => Some(other),
        });
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_members_are_read() {
        assert_eq!(sql_type("decimal(10,2) unsigned zerofill"), SqlType::Decimal { scale: Some(2) });
        assert_eq!(sql_type("tinyint(1)"), SqlType::Boolean);
        assert_eq!(sql_type("tinyint unsigned"), SqlType::Integer { big: false });
        let members = ["it's", "a,b)", "c\\d", ""].map(String::from);
        assert_eq!(sql_type(r"enum('it''s','a,b)','c\\d','')"), SqlType::Enum(members.into()));
    }
}
