//! Plans a read: its fields, its embeddings and its filters.

use super::fields::Fields;
use super::policy::Access;
use super::{Embed, Expr, Join, Planner, Read, Through};
use crate::config::Operation;
use crate::error::Error;
use crate::request::percent_decode;
use crate::sql::SqlType;
use crate::table::fault::{BAD_QUERY, UNSUPPORTED, fault};
use crate::table::syntax::{self, Item, Query};
use crate::table::{ColumnId, Link, TableId};

/// An embedding, as the filters and the order of its parent can use it.
pub(super) struct Joined<'q> {
    pub key: &'q str,
    pub name: &'q str,
    pub join: Join,
    pub to_one: bool,
}

impl Joined<'_> {
    pub fn exists(&self) -> Expr {
        Expr::Exists(Box::new(self.join.clone()))
    }
}

impl<'a> Planner<'a> {
    /// `id` is the key of one row, as the path has it.
    pub fn read(&self, table: TableId, query: &Query, id: Option<&str>) -> Result<Read, Error> {
        let access = self.access(table, Operation::Read)?;
        let (mut read, filters) = self.unfiltered(access, query, id.is_none())?;
        read.source.narrow(filters);
        if let Some(id) = id {
            read.is_by_key = true;
            read.source.narrow(self.by_key(access, &self.key_parts(access, id)?)?);
        }
        Ok(read)
    }

    /// The read, and apart from it the conditions that the query puts on its rows.
    pub(super) fn unfiltered(
        &self,
        access: Access<'a>,
        query: &Query,
        in_list: bool,
    ) -> Result<(Read, Vec<Expr>), Error> {
        let mut read = Read { offset: query.offset.unwrap_or(0), limit: query.limit, ..Read::of(self.source(access)?) };
        let (mut joined, mut filters, mut embeds) = (Vec::new(), Vec::new(), Vec::new());
        let items = query.items.as_deref().unwrap_or(&[Item::Star]);
        for embed in query.embeds() {
            let (planned, join, link) = self.embed(access, embed, in_list)?;
            let one = Joined { key: embed.key(), name: &embed.name, join, to_one: planned.to_one };
            filters.extend(embed.inner.then(|| one.exists()));
            if embed.spread && planned.read.grouped && !planned.to_one {
                return Err(fault(UNSUPPORTED, "A spread of a to-many relationship cannot have aggregates."));
            }
            read.grouped |= embed.spread && planned.read.grouped;
            joined.push(one);
            embeds.push((planned, link));
        }
        let mut outputs = Vec::new();
        for item in items {
            if let Item::Output(output) = item {
                let (key, selected) = self.output(access, output)?;
                read.grouped |= !selected.aggregate.is_empty();
                outputs.push((key, selected));
            }
        }

        let (mut outputs, mut embeds) = (outputs.into_iter(), embeds.into_iter().zip(&joined));
        let mut fields = Fields::new(read);
        for item in items {
            match item {
                Item::Star => fields.add_star(access, in_list),
                Item::Output(_) => {
                    outputs.next().map_or(Ok(()), |(key, selected)| fields.add_column(key.into(), selected))?
                }
                Item::Embed(embed) => {
                    embeds.next().map_or(Ok(()), |(planned, one)| fields.add_embed(embed, planned, one))?
                }
            }
        }
        let Fields { mut read, links, .. } = fields;
        for (index, link) in links.into_iter().enumerate() {
            let near =
                link.near.iter().map(|&id| read.select(Expr::Column(id), &access.table.columns[id].ty)).collect();
            let matches = self.matches(access, &link.near, link).map(|(expr, ty)| read.select(expr, &ty)).collect();
            (read.embeds[index].near, read.embeds[index].matches[0]) = (near, matches);
        }
        if matches!(items, [Item::Star]) {
            read.heading = Some(access.grant.headings[usize::from(!in_list)].clone());
        }
        for condition in &query.filters {
            filters.push(self.filter(access, &joined, condition)?);
        }
        self.order(access, &joined, &query.order, &mut read)?;
        Ok((read, filters))
    }

    fn embed(
        &self,
        parent: Access<'a>,
        embed: &syntax::Embed,
        in_list: bool,
    ) -> Result<(Embed, Join, &'a Link), Error> {
        let relation = self.relation(parent, embed)?;
        let (link, to_one) = (&relation.link, relation.is_to_one());
        let access = self.access(relation.target(), Operation::Read)?;
        let (mut read, filters) = self.unfiltered(access, &embed.query, in_list || !to_one)?;
        read.source.narrow(filters);
        let is_total = read.grouped && read.columns.iter().all(|column| !column.aggregate.is_empty());
        let join = |link: &Link, source| Join { near: link.near.clone(), far: link.far.clone(), source };
        let (join, through, matches) = match &relation.onward {
            None => {
                let matches = self.matches(access, &link.far, link).map(|(expr, ty)| read.select(expr, &ty)).collect();
                (join(link, read.source.clone()), None, matches)
            }
            Some(onward) => {
                let link_table = self.access(link.table, Operation::Read)?;
                let mut source = self.source(link_table)?;
                let back = Join { near: onward.far.clone(), far: onward.near.clone(), source: source.clone() };
                source.narrow([Expr::Exists(Box::new(join(onward, read.source.clone())))]);
                let (mut exprs, types): (Vec<_>, Vec<_>) = self.matches(link_table, &link.far, link).unzip();
                let matches =
                    types.iter().enumerate().map(|(index, ty)| read.select(Expr::Through(index), ty)).collect();
                let is_linked = Expr::is_not_null(Expr::Through(exprs.len()));
                if back.source.withholds_rows() && read.source.guard_filters(&is_linked) {
                    exprs.push(back.source.guarded(Expr::Apply("1", Vec::new())));
                }
                (join(link, source), Some(Through { join: back, matches: exprs }), matches)
            }
        };
        let (near, far, matches) = (Vec::new(), link.far.clone(), [Vec::new(), matches]);
        Ok((Embed { read, to_one, is_total, near, far, matches, through }, join, link))
    }

    /// What to select on one side of a link, to pair its rows with the other side's as the database would.
    fn matches(&self, access: Access<'a>, ids: &'a [ColumnId], link: &Link) -> impl Iterator<Item = (Expr, SqlType)> {
        ids.iter().map(move |&id| {
            let column = &access.table.columns[id];
            let pattern = self.phrases.join_key(&column.catalog).filter(|_| link.is_foreign_key);
            (Expr::Column(id).under(pattern), column.ty.clone())
        })
    }

    /// The values of the key's columns in a path. Only a bare comma parts them.
    pub(super) fn key_parts(&self, access: Access, id: &str) -> Result<Vec<String>, Error> {
        let width = self.key(access)?.len();
        let parts: Vec<_> = id.split(|c| c == ',' && width > 1).collect();
        if parts.len() != width {
            return Err(fault(
                BAD_QUERY,
                format!("The key of `{}` has {width} values, joined by commas.", access.table.name),
            ));
        }
        parts.into_iter().map(|part| percent_decode(part).map(String::from)).collect()
    }

    pub(super) fn key(&self, access: Access<'a>) -> Result<&'a [ColumnId], Error> {
        let Access { table, grant, .. } = access;
        match !table.key.is_empty() && table.key.iter().all(|&id| table.is_readable(grant, id)) {
            true => Ok(&table.key),
            false => Err(fault(BAD_QUERY, format!("`{}` has no key to find a row by.", table.name))),
        }
    }

    pub(super) fn by_key(&self, access: Access<'a>, parts: &[String]) -> Result<Vec<Expr>, Error> {
        self.key(access)?.iter().zip(parts).map(|(&id, part)| self.one_of(&access.operand(id), &[part])).collect()
    }
}
