//! Joins a parameter's declared type with the one that the SQL asks for.

use std::sync::Arc;

use super::ParameterOrigin;
use crate::config::{JsonType, Param};
use crate::diagnostic::Diagnostic;
use crate::endpoint::{Parameter, Parameters, Shape};
use crate::sql::{Input, SqlType};
use crate::template::{Argument, VariableId};

/// Sets the parameter's type, and converts its default to that type.
pub fn assign_type(
    parameters: &mut Parameters,
    id: VariableId,
    inferred: &SqlType,
    origin: &ParameterOrigin,
) -> Result<(), Diagnostic> {
    let parameter = &mut parameters.all[id];
    parameter.ty = parameter_type(parameter, inferred);
    let parameter = &parameters.all[id];
    let Some(default) = &parameter.definition.default else { return Ok(()) };
    let invalid = |problem: &str| {
        Diagnostic::error(format!("the default of `{}` {problem}", parameter.name)).at(origin.span_of("default"))
    };
    let json = serde_json::value::to_raw_value(default).map_err(|error| invalid(&error.to_string()))?;
    let argument = parameters.argument(parameter, Some(&Input::Json(&json)), "", usize::MAX);
    let argument =
        argument.map_err(|error| invalid(error.details.first().map_or(&error.message, |detail| &detail.message)))?;
    parameters.all[id].default = Some(argument).filter(|argument| *argument != Argument::Absent);
    Ok(())
}

fn parameter_type(Parameter { definition, shape, context, is_secret, .. }: &Parameter, inferred: &SqlType) -> SqlType {
    let ty = match (shape, &definition.items, definition.json_type) {
        // The column holds the hash, so its type and length say nothing about the password.
        _ if *is_secret => SqlType::TEXT,
        (Shape::Choice | Shape::Rows(_), ..) => SqlType::TEXT,
        (Shape::List, Some(items), _) => joined(items, inferred),
        (Shape::List, None, Some(JsonType::Array)) => inferred.clone(),
        _ => joined(definition, inferred),
    };
    match (context, ty) {
        (Some(context), SqlType::Unknown) => context.natural_type(),
        (_, ty) => ty,
    }
}

/// The declaration wins, but where it only says less than the SQL does (`string` for a date), the SQL's type stays.
fn joined(definition: &Param, inferred: &SqlType) -> SqlType {
    let is_formatted = formatted_type(definition.json_type, definition.format.as_deref()).is_some();
    match (declared_type(definition.json_type, definition.format.as_deref()), inferred) {
        (_, SqlType::Array(item)) if matches!(definition.json_type, None | Some(JsonType::Array)) => SqlType::Array(
            definition.items.as_ref().map_or_else(|| item.clone(), |items| Arc::new(joined(items, item))),
        ),
        (None, SqlType::Unknown) => implied_type(definition),
        (None, _) | (_, SqlType::Json) => inferred.clone(),
        (Some(SqlType::Json), SqlType::Composite(_)) => inferred.clone(),
        // Digits may be sent as a string, but MySQL would read `5abc` as 5.
        (Some(SqlType::Text { .. }), _) if inferred.is_number() => inferred.clone(),
        (Some(declared), _) if declared.same_kind(inferred) => inferred.clone(),
        (Some(declared), _)
            if !is_formatted && declared.json_type() == inferred.json_type() && *inferred != SqlType::Unknown =>
        {
            inferred.clone()
        }
        (Some(declared), _) => declared,
    }
}

/// What the other words of a definition give away, when neither it nor the SQL names a type.
fn implied_type(definition: &Param) -> SqlType {
    let sample = definition.default.iter().chain(definition.allowed.iter().flatten()).next();
    match sample {
        Some(serde_json::Value::Bool(_)) => SqlType::Boolean,
        Some(serde_json::Value::Number(_)) => SqlType::DECIMAL,
        _ if definition.minimum.is_some() || definition.maximum.is_some() => SqlType::DECIMAL,
        Some(serde_json::Value::String(_)) => SqlType::TEXT,
        _ if definition.pattern.is_some() || definition.min_length.or(definition.max_length).is_some() => SqlType::TEXT,
        _ => SqlType::Unknown,
    }
}

pub fn declared_type(json_type: Option<JsonType>, format: Option<&str>) -> Option<SqlType> {
    formatted_type(json_type, format).or(json_type.map(|json_type| match json_type {
        JsonType::String => SqlType::TEXT,
        JsonType::Integer => SqlType::BIG_INTEGER,
        JsonType::Number => SqlType::DECIMAL,
        JsonType::Boolean => SqlType::Boolean,
        JsonType::Array | JsonType::Object => SqlType::Json,
    }))
}

fn formatted_type(json_type: Option<JsonType>, format: Option<&str>) -> Option<SqlType> {
    let ty = match format? {
        "date" => SqlType::Date,
        "time" => SqlType::Time,
        "date-time" => SqlType::TimestampTz,
        "uuid" => SqlType::Uuid,
        "byte" => SqlType::Binary,
        "int32" => SqlType::Integer { big: false },
        "int64" => SqlType::BIG_INTEGER,
        "float" | "double" => SqlType::Float,
        "decimal" => SqlType::DECIMAL,
        _ => return None,
    };
    (!matches!(json_type, Some(JsonType::Array | JsonType::Object | JsonType::Boolean))).then_some(ty)
}
