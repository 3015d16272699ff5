//! The types of parameters and columns, the same for every engine.

use std::sync::Arc;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum SqlType {
    /// Nothing is known: any value may come or go.
    #[default]
    Unknown,
    Boolean,
    /// `big` marks the 64-bit types, which `big_numbers: string` quotes.
    Integer {
        big: bool,
    },
    /// `scale` is the declared number of digits after the point.
    Decimal {
        scale: Option<u32>,
    },
    Float,
    /// `max_length` is the declared number of characters.
    Text {
        max_length: Option<u32>,
    },
    Date,
    Time,
    /// A date and time with no zone.
    Timestamp,
    /// An instant.
    TimestampTz,
    Json,
    Binary,
    /// A string of `0` and `1`, such as `bit(4)`.
    Bits,
    Uuid,
    Enum(Arc<[String]>),
    /// Of any number of dimensions; the item type is never itself an array.
    Array(Arc<SqlType>),
    Composite(Arc<[Column]>),
    /// Any other type, read and written in its text form.
    Other,
}

impl SqlType {
    pub const TEXT: Self = Self::Text { max_length: None };
    pub const BIG_INTEGER: Self = Self::Integer { big: true };
    pub const DECIMAL: Self = Self::Decimal { scale: None };

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Integer { .. } | Self::Decimal { .. } | Self::Float)
    }

    pub fn is_date(&self) -> bool {
        matches!(self, Self::Date | Self::Timestamp | Self::TimestampTz)
    }

    /// The JSON type of its values, if there is just one.
    pub fn json_type(&self) -> Option<&'static str> {
        Some(match self {
            Self::Unknown | Self::Json => return None,
            Self::Boolean => "boolean",
            Self::Integer { .. } => "integer",
            Self::Decimal { .. } | Self::Float => "number",
            Self::Array(_) => "array",
            Self::Composite(_) => "object",
            _ => "string",
        })
    }

    /// Whether both are the same type, sizes and members aside.
    pub fn same_kind(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
    }
}

/// A result column, or a field of a composite.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: String,
    pub ty: SqlType,
}
