//! Finds the relation that an embedding names, among those that the caller can see.

use http::StatusCode;

use super::Planner;
use super::policy::Access;
use crate::error::Error;
use crate::table::fault::{Explain, excerpt, fault};
use crate::table::syntax::Embed;
use crate::table::{ColumnId, Relation, Table};

impl<'a> Planner<'a> {
    pub(super) fn relation(&self, access: Access<'a>, embed: &Embed) -> Result<&'a Relation, Error> {
        let known = || self.api.view(access.id, self.request.caller).into_iter().flat_map(|view| view.relations());
        let fitting: Vec<_> = known().filter(|relation| self.fits(access, relation, embed)).collect();
        let (from, name) = (&access.table.name, excerpt(&embed.name));
        match fitting.as_slice() {
            [relation] => Ok(relation),
            [] => {
                let hint = embed.hint.as_deref().map(|hint| format!(" by `{}`", excerpt(hint))).unwrap_or_default();
                let names = known().map(|relation| self.api.tables[relation.target()].name.as_str());
                Err(fault("PGRST200", format!("No relationship leads from `{from}` to `{name}`{hint}."))
                    .suggesting(name, names.filter(|other| *other != name)))
            }
            several => {
                let list = |item: &dyn Fn(&Relation) -> String| {
                    several.iter().map(|one| item(one)).collect::<Vec<_>>().join(", ")
                };
                let ways = list(&|relation| format!("{} ({})", relation.name, relation.cardinality.name()));
                let hints =
                    list(&|relation| format!("`{}!{}`", self.api.tables[relation.target()].name, relation.name));
                Err(fault("PGRST201", format!("More than one relationship leads from `{from}` to `{name}`."))
                    .with_status(StatusCode::MULTIPLE_CHOICES)
                    .with_details(ways)
                    .with_hint(format!("Write one of: {hints}.")))
            }
        }
    }

    /// A table that refers to itself is its own parent by the column's name, and its own children by the table's.
    fn fits(&self, access: Access, relation: &Relation, embed: &Embed) -> bool {
        let (link, target) = (&relation.link, &self.api.tables[relation.target()]);
        let is_column = |table: &Table, columns: &[ColumnId], name: &str| {
            relation.onward.is_none() && matches!(columns, [id] if *table.columns[*id].name == *name)
        };
        let is_reflexive = relation.onward.is_none() && link.table == access.id;
        let by_table = target.name == embed.name && !(is_reflexive && relation.refers);
        match &embed.hint {
            None => {
                let by_name =
                    relation.onward.is_none() && relation.name == embed.name && (relation.refers || !is_reflexive);
                let by_column =
                    link.is_foreign_key && relation.refers && is_column(access.table, &link.near, &embed.name);
                by_table || by_name || by_column
            }
            Some(hint) => {
                let by_near = !is_reflexive && is_column(access.table, &link.near, hint);
                // Of the two ways through a link table between a table and itself, the onward column picks one.
                let by_onward = relation.onward.as_ref().is_some_and(|onward| {
                    let is_named =
                        matches!(onward.near[..], [id] if *self.api.tables[link.table].columns[id].name == **hint);
                    is_named && onward.table == access.id
                });
                by_table && (relation.name == *hint || by_near || by_onward || is_column(target, &link.far, hint))
            }
        }
    }
}
