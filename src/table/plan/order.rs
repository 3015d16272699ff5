//! Plans the order of rows, and completes it so that pages never overlap.

use super::policy::Access;
use super::read::Joined;
use super::{Content, Expr, Planner, Read, Sort};
use crate::config::Operation;
use crate::error::Error;
use crate::sql::SqlType;
use crate::table::ColumnId;
use crate::table::fault::{Explain, excerpt, fault};
use crate::table::syntax::OrderTerm;

impl<'a> Planner<'a> {
    pub(super) fn order(
        &self,
        access: Access<'a>,
        joined: &[Joined],
        terms: &[OrderTerm],
        read: &mut Read,
    ) -> Result<(), Error> {
        let Access { table, grant, .. } = access;
        for term in terms {
            for column in self.sort_columns(access, joined, term, read)? {
                let nullable = match read.columns[column].expr {
                    Expr::Column(id) if read.columns[column].aggregate.is_empty() => table.columns[id].catalog.nullable,
                    _ => true,
                };
                read.sort_by(Sort { column, descending: term.descending, nulls_first: term.nulls_first, nullable });
            }
        }
        if read.grouped {
            for column in 0..read.columns.len() {
                if read.columns[column].aggregate.is_empty() {
                    read.sort_by(Sort { column, descending: false, nulls_first: false, nullable: true });
                }
            }
            return Ok(());
        }
        let sorted = |read: &Read| -> Vec<ColumnId> {
            let id = |sort: &Sort| if let Expr::Column(id) = read.columns[sort.column].expr { Some(id) } else { None };
            read.order.iter().filter_map(id).collect()
        };
        let is_never_null = |id: &ColumnId| !table.columns[*id].catalog.nullable;
        if !table.is_unique(&sorted(read).into_iter().filter(is_never_null).collect::<Vec<_>>()) {
            for &id in &table.key {
                let column = read.select(Expr::Column(id), &table.columns[id].ty);
                read.sort_by(Sort { column, descending: false, nulls_first: false, nullable: !is_never_null(&id) });
            }
        }
        // A cursor holds the values of these columns, so the caller must be allowed to read them.
        let can_seek = |sort: &Sort| {
            matches!(read.columns[sort.column].expr, Expr::Column(id)
                if table.is_readable(grant, id) && self.phrases.can_seek(&table.columns[id].catalog))
        };
        read.seekable = !table.key.is_empty() && read.order.iter().all(can_seek);
        Ok(())
    }

    /// The selected columns that one term sorts by.
    fn sort_columns(
        &self,
        access: Access<'a>,
        joined: &[Joined],
        term: &OrderTerm,
        read: &mut Read,
    ) -> Result<Vec<usize>, Error> {
        let field = &term.field;
        let is_name = term.embed.is_none() && field.path.is_empty();
        let output = read.fields.iter().find(|output| read.grouped && is_name && *output.key == field.name);
        if let Some(Content::Column(index)) = output.map(|output| output.content) {
            return Ok(vec![index]);
        }
        let join = term.embed.as_deref().map(|name| to_one(joined, name)).transpose()?.map(|joined| &joined.join);
        let access = join.map_or(Ok(access), |join| self.access(join.source.table(), Operation::Read))?;
        let operand = self.comparable(access, field)?;
        let related = |expr| match join {
            Some(join) => Expr::Related(Box::new(join.clone()), Box::new(expr)),
            None => expr,
        };
        if read.grouped {
            let expr = related(operand.expr);
            let index = read.columns.iter().position(|column| column.expr == expr && column.aggregate.is_empty());
            return index.map(|index| vec![index]).ok_or_else(|| {
                fault(
                    "42803",
                    format!("Beside an aggregate, `{}` must be selected to be sorted by.", excerpt(&field.name)),
                )
            });
        }
        // A database may sort a table before it joins the one that a grant's subquery names.
        let is_guarded =
            self.can_raise_when_compared(&operand) && read.source.conditions().iter().any(Expr::has_subquery);
        let source = is_guarded.then(|| read.source.clone());
        let sort_key = |expr| source.iter().fold(related(expr), |expr, source| source.guarded(expr));
        Ok(match self.phrases.json_comparison().filter(|_| operand.ty == SqlType::Json) {
            None => vec![read.select(sort_key(operand.expr), &operand.ty)],
            Some(json) => {
                let part = |pattern| sort_key(Expr::apply(pattern, operand.expr.clone()));
                [json.number, json.string].map(|pattern| read.select(part(pattern), &SqlType::Unknown)).into()
            }
        })
    }
}

impl Read {
    /// A second term on one column could change nothing.
    fn sort_by(&mut self, sort: Sort) {
        if !self.order.iter().any(|other| other.column == sort.column) {
            self.order.push(sort);
        }
    }
}

fn to_one<'j, 'q>(joined: &'j [Joined<'q>], name: &str) -> Result<&'j Joined<'q>, Error> {
    let found = joined.iter().find(|one| one.key == name).or_else(|| joined.iter().find(|one| one.name == name));
    let name = excerpt(name);
    match found {
        Some(found) if found.to_one => Ok(found),
        Some(_) => Err(fault("PGRST118", format!("Rows cannot be ordered by `{name}`, of which each has many."))
            .with_hint(format!("To order the embedded rows, write `{name}.order=`."))),
        None => Err(fault("PGRST108", format!("`{name}` is not an embedded resource in this request."))
            .with_hint(format!("Add `{name}()` to `select`."))),
    }
}
