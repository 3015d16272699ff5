//! Reads a statement against the catalog, for what the engines do not report:
//! the types of parameters and expressions, and which columns can be null.

mod call;
mod cast;
mod comparison;
mod expression;
mod from;
mod operator;
mod params;
mod parse;
mod query;
mod respell;
mod scope;
mod signature;
mod statement;
mod term;
#[cfg(test)]
mod tests;

use crate::sql::{Catalog, Comparison, Engine, Role, SqlType, Table, Usage};
use params::Params;
use scope::Scope;

#[derive(Debug, Default)]
pub struct Analysis<'c> {
    /// What each placeholder's position says about it, in placeholder order. May be shorter than the list of
    /// placeholders.
    pub params: Vec<Usage>,
    /// The result columns in order, with `*` expanded; empty when they cannot be told.
    pub columns: Vec<ResultColumn>,
    /// The table that the main clause inserts into.
    pub insert_target: Option<&'c Table>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ResultColumn {
    pub ty: SqlType,
    /// False only when no row can ever hold null there.
    pub nullable: bool,
    /// The comment of the table column that it shows.
    pub comment: Option<String>,
}

/// `sql` has the engine's placeholders. SQL that cannot be parsed gives an empty analysis.
pub fn analyze<'c>(sql: &str, engine: Engine, catalog: &'c Catalog) -> Analysis<'c> {
    let analysis = parse::with_statement(sql, engine, |parsed| {
        let mut analyzer = Analyzer {
            engine,
            catalog,
            params: Params::new(parsed.placeholders),
            or_may_concatenate: parsed.or_may_concatenate,
        };
        let rows = analyzer.statement(&parsed.statement, &Scope::default());
        let fields = if rows.complete { rows.fields } else { Vec::new() };
        Analysis {
            columns: fields.into_iter().map(|field| field.term.into_result()).collect(),
            insert_target: analyzer.insert_target(&parsed.statement),
            params: analyzer.params.into_usages(),
        }
    });
    analysis.unwrap_or_default()
}

/// Walks a statement once, bottom up. Each expression yields a [`term::Term`] that lists the placeholders whose value
/// it passes on, so whatever encloses the expression can still give them a type.
struct Analyzer<'c> {
    engine: Engine,
    catalog: &'c Catalog,
    params: Params,
    or_may_concatenate: bool,
}
