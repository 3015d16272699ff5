//! Turns fields into expressions: JSON paths, casts and aggregates.

use super::policy::Access;
use super::{COUNT, Expr, Planner, Selected};
use crate::error::Error;
use crate::sql::{Comparison, Engine, Pattern, Role, SqlType, Usage, Value};
use crate::table::fault::{BAD_OPERATOR, UNSUPPORTED, excerpt, fault};
use crate::table::syntax::{self, Aggregate, Output};
use crate::table::{Column, ColumnId, Table};

/// A field that has been resolved.
pub(super) struct Operand<'a> {
    pub expr: Expr,
    pub ty: SqlType,
    pub column: &'a Column,
}

impl Operand<'_> {
    pub fn lacks(&self, what: &str) -> Error {
        fault(BAD_OPERATOR, format!("{what} does not apply to the type of `{}`.", self.column.name))
    }

    pub fn compared(&self, engine: Engine, pattern: Pattern, operator: Comparison, value: Value) -> Expr {
        let ty = &self.ty;
        let column = (ty.is_date() && matches!(self.expr, Expr::Column(_))).then(|| self.column.qualified.clone());
        let usage = Usage { ty: ty.clone(), role: Role::Compared { operator, column } };
        // Left to the column's own width, a larger number would be an error on one engine and no match on the others.
        let reported = if matches!(ty, SqlType::Integer { .. }) { &SqlType::Unknown } else { ty };
        let value = match engine.dialect().wrap_placeholder(ty, &usage, reported) {
            Some(pieces) => Expr::Wrapped(pieces, value),
            None => Expr::Value(value),
        };
        Expr::Apply(pattern, vec![self.expr.clone(), value])
    }
}

impl Expr {
    /// Whether a row already holds what a write gives for this column, in any spelling.
    pub fn holds(engine: Engine, table: &Table, id: ColumnId, written: &Self) -> Self {
        let column = &table.columns[id];
        let Self::Value(value) = written else { return Self::equal(id, written.clone()) };
        let value = engine.phrases().as_stored(&column.catalog, value.clone());
        let operand = Operand { expr: Self::Column(id), ty: column.ty.clone(), column };
        operand.compared(engine, "{0} = {1}", Comparison::Equal, value)
    }
}

impl<'a> Access<'a> {
    pub fn operand(self, id: ColumnId) -> Operand<'a> {
        let column = &self.table.columns[id];
        Operand { expr: Expr::Column(id), ty: column.ty.clone(), column }
    }
}

impl<'a> Planner<'a> {
    pub(super) fn operand(&self, access: Access<'a>, field: &syntax::Field) -> Result<Operand<'a>, Error> {
        use SqlType::{Array, Composite, Json, Text, Unknown};
        let whole = access.operand(access.readable(&field.name)?);
        if field.path.is_empty() {
            return Ok(whole);
        }
        if !matches!(whole.ty, Json | Array(_) | Composite(_) | Text { .. } | Unknown) {
            return Err(whole.lacks("A JSON path"));
        }
        let start = whole.expr.under(self.phrases.json_source(&whole.column.catalog));
        let steps = self.phrases.json_steps(&field.path, field.as_text).into_iter();
        let expr = steps.fold(start, |expr, (pattern, step)| Expr::Apply(pattern, vec![expr, Expr::Value(step)]));
        Ok(Operand { expr, ty: if field.as_text { SqlType::TEXT } else { Json }, column: whole.column })
    }

    /// The same, in a form that can be compared and sorted.
    pub(super) fn comparable(&self, access: Access<'a>, field: &syntax::Field) -> Result<Operand<'a>, Error> {
        let operand = self.operand(access, field)?;
        let is_whole_json = field.path.is_empty() && operand.ty == SqlType::Json;
        let pattern = self.phrases.json_source(&operand.column.catalog).filter(|_| is_whole_json);
        Ok(Operand { expr: operand.expr.under(pattern), ..operand })
    }

    /// JSON that is kept as text may be malformed, and the parts of a value may have no order.
    pub(super) fn can_raise_when_compared(&self, operand: &Operand) -> bool {
        use SqlType::{Array, Composite, Json, Other};
        !matches!(operand.expr, Expr::Column(_))
            || match &operand.ty {
                Json => self.phrases.json_comparison().is_some(),
                Array(item) => matches!(**item, Json | Composite(_) | Other),
                ty => matches!(ty, Composite(_)),
            }
    }

    /// An item of `select`, with its key in the response.
    pub(super) fn output<'o>(&self, access: Access<'a>, output: &'o Output) -> Result<(&'o str, Selected), Error> {
        // A bare `count` is how clients have long asked for it.
        let is_count = |field: &syntax::Field| {
            field.name == "count"
                && field.path.is_empty()
                && output.aggregate.is_none()
                && !access.has_readable("count")
        };
        let Some(field) = output.field.as_ref().filter(|field| !is_count(field)) else {
            let count =
                Selected { expr: Expr::Apply("1", Vec::new()), aggregate: vec![COUNT], ty: SqlType::BIG_INTEGER };
            let cast = output.aggregate.as_ref().map_or(&output.cast, |(_, cast)| cast);
            return Ok((output.alias.as_deref().unwrap_or("count"), self.cast_result(count, cast)?));
        };
        let mut operand = self.operand(access, field)?;
        if let Some(name) = &output.cast {
            let (pattern, ty) = self.cast(name)?;
            operand = Operand { expr: Expr::apply(pattern, operand.expr), ty, ..operand };
        }
        let Some((function, cast)) = &output.aggregate else {
            let selected = Selected { expr: operand.expr, aggregate: Vec::new(), ty: operand.ty };
            return Ok((output.alias.as_deref().unwrap_or(field.key()), selected));
        };
        let (pattern, ty) = self.aggregate(*function, &operand)?;
        let selected = self.cast_result(Selected { expr: operand.expr, aggregate: vec![pattern], ty }, cast)?;
        Ok((output.alias.as_deref().unwrap_or(function.name()), selected))
    }

    fn aggregate(&self, function: Aggregate, operand: &Operand) -> Result<(Pattern, SqlType), Error> {
        use SqlType::{Binary, Bits, Boolean, Composite, Integer, Json, Other, Unknown, Uuid};
        let ty = &operand.ty;
        let adds = ty.is_number() || *ty == Unknown || (*ty == Other && self.phrases.has_rich_types());
        let has_extremes = !matches!(ty, Json | Binary | Bits | Boolean | Uuid | Composite(_));
        let widened = |wide| if matches!(ty, Integer { .. }) { wide } else { ty.clone() };
        match function {
            Aggregate::Count => Ok((COUNT, SqlType::BIG_INTEGER)),
            Aggregate::Sum if adds => Ok((self.phrases.sum(ty), widened(SqlType::BIG_INTEGER))),
            Aggregate::Average if adds => Ok((self.phrases.average(ty), widened(SqlType::DECIMAL))),
            Aggregate::Least if has_extremes => Ok(("min({0})", ty.clone())),
            Aggregate::Greatest if has_extremes => Ok(("max({0})", ty.clone())),
            _ => Err(operand.lacks(&format!("`{}()`", function.name()))),
        }
    }

    fn cast_result(&self, mut selected: Selected, name: &Option<String>) -> Result<Selected, Error> {
        if let Some(name) = name {
            let (pattern, ty) = self.cast(name)?;
            selected.aggregate.push(pattern);
            selected.ty = ty;
        }
        Ok(selected)
    }

    fn cast(&self, name: &str) -> Result<(Pattern, SqlType), Error> {
        self.need_rich_types("Casts")?;
        self.phrases.cast(name).ok_or_else(|| fault("42704", format!("There is no cast to `{}`.", excerpt(name))))
    }

    pub(super) fn need_rich_types(&self, what: &str) -> Result<(), Error> {
        match self.phrases.has_rich_types() {
            true => Ok(()),
            false => Err(fault(UNSUPPORTED, format!("{what} are available only on PostgreSQL."))),
        }
    }
}
