//! Function calls: aggregates, windows, and the functions that return one of their arguments.

use sqlparser::ast::{
    Expr, Function, FunctionArg, FunctionArgExpr, FunctionArgumentClause, FunctionArguments, WindowFrameBound,
    WindowFrameUnits, WindowSpec, WindowType,
};

use super::scope::{Scope, idents};
use super::term::{Basis, Path, Term};
use super::{Analyzer, Comparison};
use crate::sql::{Engine, SqlType};

pub fn arguments(args: &[FunctionArg]) -> impl Iterator<Item = &Expr> {
    args.iter().flat_map(|arg| {
        let (key, value) = match arg {
            FunctionArg::ExprNamed { name, arg, .. } => (Some(name), arg),
            FunctionArg::Named { arg, .. } | FunctionArg::Unnamed(arg) => (None, arg),
        };
        key.into_iter().chain(if let FunctionArgExpr::Expr(value) = value { Some(value) } else { None })
    })
}

/// The items of `row(a, b)`.
pub fn row_constructor(expr: &Expr) -> Option<impl Iterator<Item = &Expr>> {
    let Expr::Function(Function { name, args: FunctionArguments::List(list), .. }) = expr else { return None };
    matches!(idents(name)[..], [name] if name.value.eq_ignore_ascii_case("row")).then(|| arguments(&list.args))
}

impl<'c> Analyzer<'c> {
    pub(super) fn call(&mut self, function: &Function, scope: &Scope<'_, 'c>) -> Term<'c> {
        let name = match idents(&function.name)[..] {
            [name] => name.value.to_ascii_lowercase(),
            [schema, name] if schema.value == "pg_catalog" => name.value.to_ascii_lowercase(),
            // A function of the user's, whatever it is called.
            _ => String::new(),
        };
        let reads_before: Vec<_> = scope.outwards().map(|scope| scope.bare_reads.get()).collect();
        let args = self.call_arguments(&name, function, scope);

        let Some(mut result) = self.aggregate(&name, &args) else {
            let result = self.choice(&name, &args).or_else(|| self.apply_signature(&name, &args));
            if result.is_none() && function.over.is_none() {
                scope.may_aggregate.set(true);
            }
            return result.unwrap_or_else(Term::unknown);
        };
        let mut has_rows = false;
        if function.over.is_none() {
            // An aggregate belongs to the innermost query whose columns it reads.
            let mut scopes = scope.outwards().zip(reads_before);
            let reader = scopes.find(|(scope, before)| scope.bare_reads.get() > *before);
            let (owner, reads) = reader.unwrap_or((scope, scope.bare_reads.get()));
            owner.bare_reads.set(reads);
            owner.aggregates.update(|count| count + 1);
            has_rows = owner.grouped && function.filter.is_none();
        }
        result.nullable |= !has_rows && !matches!(name.as_str(), "count" | "json_group_array" | "json_group_object");
        result
    }

    /// Reads everything in the call, and returns its arguments.
    fn call_arguments(&mut self, name: &str, function: &Function, scope: &Scope<'_, 'c>) -> Vec<Term<'c>> {
        self.filter(function.filter.as_deref(), scope);
        self.order_by(&function.within_group, scope);
        if let Some(WindowType::WindowSpec(window)) = &function.over {
            self.window(window, scope);
        }
        let list = match &function.args {
            FunctionArguments::None => return Vec::new(),
            FunctionArguments::Subquery(query) => {
                return self.query(query, scope).into_terms().into_iter().map(Term::or_null).collect();
            }
            FunctionArguments::List(list) => list,
        };
        for clause in &list.clauses {
            match clause {
                FunctionArgumentClause::OrderBy(order) => self.order_by(order, scope),
                FunctionArgumentClause::Limit(limit) => self.row_count(limit, scope),
                _ => {}
            }
        }
        // The first argument of these is a unit, which would read as a column.
        let units = usize::from(matches!(name, "timestampdiff" | "timestampadd"));
        arguments(&list.args).skip(units).map(|arg| self.standalone(arg, scope)).collect()
    }

    pub(super) fn window(&mut self, window: &WindowSpec, scope: &Scope<'_, 'c>) {
        self.exprs(&window.partition_by, scope);
        self.order_by(&window.order_by, scope);
        let Some(frame) = &window.window_frame else { return };
        for bound in [&frame.start_bound].into_iter().chain(&frame.end_bound) {
            if let WindowFrameBound::Preceding(Some(distance)) | WindowFrameBound::Following(Some(distance)) = bound {
                let distance = self.expr(distance, scope);
                let counts_rows = frame.units != WindowFrameUnits::Range;
                self.params.hint(&distance, if counts_rows { &SqlType::BIG_INTEGER } else { &SqlType::DECIMAL });
            }
        }
    }

    /// An aggregate's value over at least one row.
    fn aggregate(&mut self, name: &str, args: &[Term<'c>]) -> Option<Term<'c>> {
        let sqlite = self.engine == Engine::Sqlite;
        Some(match (name, args) {
            ("count", _) => Term::certain(SqlType::BIG_INTEGER, false),
            ("min" | "max", [value]) => value.derive(value.ty.clone()),
            ("sum" | "avg", [value]) => {
                self.params.hint(value, &SqlType::DECIMAL);
                let mut result = match (name, self.as_number(value)) {
                    ("avg", _) if sqlite => Term::certain(SqlType::Float, value.nullable),
                    (_, Some(SqlType::Float)) => value.derive(SqlType::Float),
                    ("avg", Some(_)) => value.derive(SqlType::DECIMAL),
                    (_, Some(SqlType::Integer { .. })) if value.holes.is_empty() => value.derive(SqlType::BIG_INTEGER),
                    (_, Some(ty @ SqlType::Decimal { .. })) => value.derive(ty),
                    // PostgreSQL also adds up intervals and money.
                    (_, None) if self.engine == Engine::Postgres => Term::unknown(),
                    _ => Term::presumed(SqlType::DECIMAL),
                };
                result.nullable |= sqlite && value.ty == SqlType::Float;
                result
            }
            ("total", [_]) if sqlite => Term::certain(SqlType::Float, true),
            ("bool_and" | "bool_or" | "every", [value]) => Term::certain(SqlType::Boolean, value.nullable),
            ("group_concat" | "string_agg", _) => self.apply_signature("concat_ws", args)?.or_null(),
            ("json_group_array" | "json_group_object", _) => Term::certain(SqlType::Json, !sqlite),
            (
                "json_arrayagg" | "json_objectagg" | "json_agg" | "jsonb_agg" | "json_object_agg" | "jsonb_object_agg",
                _,
            ) => Term::certain(SqlType::Json, true),
            ("std" | "stddev" | "stddev_pop" | "stddev_samp" | "variance" | "var_pop" | "var_samp", _) => {
                Term::presumed(SqlType::DECIMAL)
            }
            ("bit_and" | "bit_or" | "bit_xor", _) => Term::presumed(SqlType::BIG_INTEGER),
            ("array_agg", _) => Term::unknown(),
            _ => return None,
        })
    }

    /// Functions whose value is one of their arguments.
    fn choice(&mut self, name: &str, args: &[Term<'c>]) -> Option<Term<'c>> {
        let all_nullable = args.iter().all(|arg| arg.nullable);
        Some(match (name, args) {
            ("coalesce" | "ifnull" | "nvl", _) => Term { nullable: all_nullable, ..self.one_of(args.to_vec()) },
            ("greatest" | "least", _) if self.engine == Engine::Postgres => {
                Term { nullable: all_nullable, ..self.one_of(args.to_vec()) }
            }
            ("greatest" | "least" | "min" | "max", _) => {
                let result = self.one_of(args.to_vec());
                // MySQL gives null for a date that it cannot read.
                if result.is_certain() { result } else { result.or_null() }
            }
            ("nullif", [value, unwanted]) => {
                self.params.hint(value, &unwanted.ty);
                if value.basis != Basis::Open {
                    self.relate(value, unwanted, Comparison::Equal);
                }
                let path = if matches!(unwanted.ty, SqlType::Text { .. }) { Path::AsText } else { Path::Unchanged };
                value.clone().through(path).or_null()
            }
            ("if" | "iif", [_, _, ..]) => {
                let mut branches = Vec::new();
                let (arms, otherwise) = args.as_chunks();
                for [condition, branch] in arms {
                    self.params.hint(condition, &SqlType::Boolean);
                    branches.push(branch.clone());
                }
                branches.push(otherwise.first().cloned().unwrap_or_else(Term::null));
                self.one_of(branches)
            }
            ("lag" | "lead" | "nth_value" | "first_value" | "last_value", [value, rest @ ..]) => {
                if let Some(distance) = rest.first() {
                    self.params.require(distance, &SqlType::BIG_INTEGER);
                }
                self.one_of([value].into_iter().chain(rest.get(1)).cloned().collect()).or_null()
            }
            ("values" | "value" | "any_value" | "default", [value]) => value.clone().or_null(),
            ("likely" | "unlikely", [value]) => value.clone(),
            ("date_add" | "date_sub" | "adddate" | "subdate" | "timestampadd", [a, b]) => {
                let (moment, amount) = if name == "timestampadd" { (b, a) } else { (a, b) };
                self.params.hint(amount, &SqlType::BIG_INTEGER);
                self.shifted(moment)
            }
            _ => return None,
        })
    }
}
