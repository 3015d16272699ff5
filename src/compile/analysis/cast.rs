//! Casts, and the names of types.

use std::sync::Arc;

use sqlparser::ast::{ArrayElemTypeDef, DataType};

use super::Analyzer;
use super::term::Term;
use crate::sql::{Engine, SqlType};

impl<'c> Analyzer<'c> {
    pub(super) fn cast(&mut self, term: &Term<'c>, target: &DataType) -> Term<'c> {
        let ty = named_type(target, self.engine);
        if ty == SqlType::Binary && self.engine != Engine::Postgres {
            // `cast(name as binary) = ?` compares text exactly: the caller sends no base64.
            return if self.engine == Engine::MySql && term.ty != SqlType::Binary {
                self.params.hint(term, &SqlType::TEXT);
                Term::presumed(SqlType::TEXT)
            } else {
                Term::certain(ty, term.nullable)
            };
        }
        self.params.require(term, &ty);
        match self.engine {
            // JSON's null, and a type of the user's, can turn into SQL's.
            Engine::Postgres => {
                Term::certain(ty, term.nullable || matches!(term.ty, SqlType::Json | SqlType::Unknown | SqlType::Other))
            }
            // What cannot be converted becomes null.
            Engine::MySql => Term::certain(ty, true),
            Engine::Sqlite => Term::certain(sqlite_affinity(target, &ty), term.nullable),
        }
    }
}

pub fn named_type(data_type: &DataType, engine: Engine) -> SqlType {
    if let DataType::Array(ArrayElemTypeDef::SquareBracket(item, _) | ArrayElemTypeDef::Qualified(item, _)) = data_type
    {
        return match named_type(item, engine) {
            ty @ (SqlType::Unknown | SqlType::Array(_)) => ty,
            item => SqlType::Array(Arc::new(item)),
        };
    }
    let text = data_type.to_string().to_ascii_lowercase();
    let zoned = text.ends_with("with time zone");
    match text.split([' ', '(']).next().unwrap_or_default() {
        "bool" | "boolean" => SqlType::Boolean,
        "smallint" | "int2" | "int" | "int4" | "integer" | "tinyint" | "mediumint" => {
            SqlType::Integer { big: engine != Engine::Postgres }
        }
        "bigint" | "int8" | "signed" | "unsigned" => SqlType::BIG_INTEGER,
        "numeric" | "decimal" | "dec" => {
            let scale = text.split_once(',').and_then(|(_, rest)| rest.split(')').next()?.trim().parse().ok());
            SqlType::Decimal { scale }
        }
        "real" | "float" | "float4" | "float8" | "double" => SqlType::Float,
        "text" | "char" | "character" | "varchar" | "nchar" | "nvarchar" | "clob" => SqlType::TEXT,
        "date" => SqlType::Date,
        "time" if !zoned => SqlType::Time,
        "timestamptz" => SqlType::TimestampTz,
        "timestamp" if zoned => SqlType::TimestampTz,
        "timestamp" | "datetime" => SqlType::Timestamp,
        "json" | "jsonb" => SqlType::Json,
        "bytea" | "blob" | "binary" | "varbinary" => SqlType::Binary,
        "uuid" => SqlType::Uuid,
        "interval" => SqlType::Other,
        _ => SqlType::Unknown,
    }
}

/// SQLite makes a number of whatever it has no storage class for, so `cast(x as date)` is a year, and it ignores a
/// scale.
fn sqlite_affinity(target: &DataType, named: &SqlType) -> SqlType {
    match named {
        SqlType::Integer { .. } if !target.to_string().to_ascii_lowercase().contains("int") => SqlType::DECIMAL,
        SqlType::Integer { .. } | SqlType::Text { .. } | SqlType::Float => named.clone(),
        SqlType::Decimal { .. } => SqlType::DECIMAL,
        _ => SqlType::Unknown,
    }
}
