//! PostgreSQL's types, as the gateway sorts and decodes them.

use std::sync::Arc;

use tokio_postgres::types::{Kind, Type};

use crate::sql::{Column, SqlType};

/// A type modifier counts the four bytes of a value's length too.
const MODIFIER_BASE: i32 = 4;
pub const NO_MODIFIER: i32 = -1;

/// How a value is decoded.
#[derive(Debug)]
pub enum Shape {
    Boolean,
    Integer,
    Oid,
    Float4,
    Float8,
    Numeric,
    /// Any type whose binary form is its text.
    Text,
    Date,
    Time,
    Timestamp,
    TimestampTz,
    Json,
    Jsonb,
    Bytea,
    Uuid,
    Array {
        item: Box<Shape>,
        delimiter: char,
    },
    Composite(Vec<Field>),
    /// An anonymous record or an array of them, whose fields only the server knows.
    Record,
    /// Any other type: only the server can write its text.
    Opaque,
}

#[derive(Debug)]
pub struct Field {
    pub name: String,
    pub oid: u32,
    pub shape: Shape,
}

impl Shape {
    pub fn of(ty: &Type) -> Self {
        let ty = without_domains(ty);
        match *ty {
            Type::BOOL => Self::Boolean,
            Type::INT2 | Type::INT4 | Type::INT8 => Self::Integer,
            Type::OID => Self::Oid,
            Type::FLOAT4 => Self::Float4,
            Type::FLOAT8 => Self::Float8,
            Type::NUMERIC => Self::Numeric,
            Type::TEXT | Type::VARCHAR | Type::BPCHAR | Type::NAME | Type::UNKNOWN | Type::VOID => Self::Text,
            Type::DATE => Self::Date,
            Type::TIME => Self::Time,
            Type::TIMESTAMP => Self::Timestamp,
            Type::TIMESTAMPTZ => Self::TimestampTz,
            Type::JSON => Self::Json,
            Type::JSONB => Self::Jsonb,
            Type::BYTEA => Self::Bytea,
            Type::UUID => Self::Uuid,
            Type::RECORD | Type::RECORD_ARRAY => Self::Record,
            _ => match (ty.kind(), item_type(ty)) {
                (_, Some(item)) => Self::Array { item: Box::new(Self::of(item)), delimiter: delimiter(item) },
                (Kind::Composite(fields), _) => {
                    let field = |field: &tokio_postgres::types::Field| Field {
                        name: field.name().to_owned(),
                        oid: field.type_().oid(),
                        shape: Self::of(field.type_()),
                    };
                    Self::Composite(fields.iter().map(field).collect())
                }
                (Kind::Enum(_), _) => Self::Text,
                _ if is_citext(ty) => Self::Text,
                _ => Self::Opaque,
            },
        }
    }

    /// Whether the gateway can read the binary form, down to every member.
    pub fn is_decodable(&self) -> bool {
        match self {
            Self::Record | Self::Opaque => false,
            Self::Array { item, .. } => item.is_decodable(),
            Self::Composite(fields) => fields.iter().all(|field| field.shape.is_decodable()),
            _ => true,
        }
    }
}

pub fn column(name: &str, ty: &Type, modifier: i32) -> Column {
    Column { name: name.to_owned(), ty: sql_type(ty, modifier) }
}

pub fn sql_type(ty: &Type, modifier: i32) -> SqlType {
    let ty = without_domains(ty);
    let size = modifier.checked_sub(MODIFIER_BASE).and_then(|size| u32::try_from(size).ok());
    match *ty {
        Type::BOOL => SqlType::Boolean,
        Type::INT2 | Type::INT4 | Type::OID => SqlType::Integer { big: false },
        Type::INT8 => SqlType::BIG_INTEGER,
        Type::FLOAT4 | Type::FLOAT8 => SqlType::Float,
        // The scale is the low eleven bits, signed.
        Type::NUMERIC => SqlType::Decimal { scale: size.map(|size| if size & 0x400 == 0 { size & 0x3ff } else { 0 }) },
        Type::VARCHAR | Type::BPCHAR => SqlType::Text { max_length: size },
        Type::TEXT | Type::NAME => SqlType::TEXT,
        Type::UNKNOWN => SqlType::Unknown,
        Type::DATE => SqlType::Date,
        Type::TIME => SqlType::Time,
        Type::TIMESTAMP => SqlType::Timestamp,
        Type::TIMESTAMPTZ => SqlType::TimestampTz,
        Type::JSON | Type::JSONB | Type::RECORD | Type::RECORD_ARRAY => SqlType::Json,
        Type::BYTEA => SqlType::Binary,
        Type::BIT | Type::VARBIT => SqlType::Bits,
        Type::UUID => SqlType::Uuid,
        _ => match (ty.kind(), item_type(ty)) {
            (_, Some(item)) => match sql_type(item, modifier) {
                nested @ SqlType::Array(_) => nested,
                item => SqlType::Array(Arc::new(item)),
            },
            (Kind::Composite(fields), _) => SqlType::Composite(
                fields.iter().map(|field| column(field.name(), field.type_(), NO_MODIFIER)).collect(),
            ),
            (Kind::Enum(labels), _) => SqlType::Enum(labels.as_slice().into()),
            _ if is_citext(ty) => SqlType::TEXT,
            _ => SqlType::Other,
        },
    }
}

pub fn without_domains(mut ty: &Type) -> &Type {
    while let Kind::Domain(base) = ty.kind() {
        ty = base;
    }
    ty
}

/// The item type of a true array. Types such as `int2vector` have items too, but another text form.
pub fn item_type(ty: &Type) -> Option<&Type> {
    match ty.kind() {
        Kind::Array(item) if ty.name().starts_with('_') => Some(item),
        _ => None,
    }
}

/// What stands between items of this type in an array's text.
pub fn delimiter(item: &Type) -> char {
    let item = without_domains(item);
    match item.name() {
        "box" if *item == Type::BOX => ';',
        "geometry" | "geography" if *item.kind() == Kind::Simple => ':',
        _ => ',',
    }
}

fn is_citext(ty: &Type) -> bool {
    ty.name() == "citext" && *ty.kind() == Kind::Simple
}
