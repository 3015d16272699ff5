//! Finds how the listed tables relate, and what a soft delete cascades to.

use super::columns::{bare, can_mark, id_of, ids_of};
use super::draft::no_column;
use super::{Listed, find};
use crate::config::{self, Operation, Place};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::sql::{self, Catalog, Engine, ForeignKey, SqlType, TableColumn};
use crate::table::{Cardinality, Link, Relation, Table, TableId};

/// `tables` has one for each of `listed`, and gets one more for each other table that a cascade reaches.
pub fn link(
    listed: &[Listed],
    tables: &mut Vec<Table>,
    engine: Engine,
    catalog: &Catalog,
    diagnostics: &mut Diagnostics,
) {
    for (id, one) in listed.iter().enumerate() {
        let mut outgoing = Vec::new();
        for key in &one.source.foreign_keys {
            for (target, other) in listed.iter().enumerate().filter(|(_, other)| refers_to(key, other.source)) {
                let ends = ids_of(one.source, &key.columns).zip(ids_of(other.source, &key.target_columns));
                let link = ends.map(|(near, far)| Link { near, table: target, far, is_foreign_key: true });
                outgoing.extend(link.map(|link| (&key.name, link)));
            }
        }
        for (name, link) in &outgoing {
            add_both_ways(tables, id, name, link);
        }
        for (_, first) in &outgoing {
            for (_, second) in outgoing.iter().filter(|(_, second)| second.near != first.near) {
                let holds_both =
                    |key: &Vec<_>| first.near.iter().chain(&second.near).all(|column| key.contains(column));
                if tables[id].unique_keys.iter().chain([&tables[id].key]).any(holds_both) {
                    let (name, cardinality) = (tables[id].name.clone(), Cardinality::ManyToMany);
                    let relation = Relation {
                        name,
                        cardinality,
                        link: reversed(id, first),
                        onward: Some(second.clone()),
                        refers: false,
                    };
                    tables[first.table].relations.push(relation);
                }
            }
        }
    }
    for (id, one) in listed.iter().enumerate() {
        for (name, relation) in &one.draft.config.relations {
            match declared(one, relation, &one.draft.place.key("relations").key(name), listed, catalog) {
                Ok(link) => add_both_ways(tables, id, name, &link),
                Err(error) => diagnostics.push(error),
            }
        }
    }
    for (id, one) in listed.iter().enumerate() {
        for (index, name) in one.draft.config.soft_delete.iter().flat_map(|soft| &soft.cascade).enumerate() {
            let span = one.draft.place.key("soft_delete").key("cascade").index(index).span();
            match cascade(id, name, listed, tables, engine, catalog) {
                Ok(links) => {
                    let warning = links.first().and_then(|link| undeletable(&tables[id], &tables[link.table]));
                    diagnostics.extend(warning.map(|warning| warning.at(span)));
                    tables[id].cascades.extend(links);
                }
                Err(error) => diagnostics.push(error.at(span)),
            }
        }
    }
}

fn refers_to(key: &ForeignKey, table: &sql::Table) -> bool {
    key.target_table == table.name && key.target_schema == table.schema
}

fn reversed(from: TableId, link: &Link) -> Link {
    Link { near: link.far.clone(), table: from, far: link.near.clone(), is_foreign_key: link.is_foreign_key }
}

fn add_both_ways(tables: &mut [Table], from: TableId, name: &str, link: &Link) {
    // MySQL lets a foreign key refer to columns that are not unique.
    let to_one = tables[link.table].is_unique(&link.far);
    let from_one = tables[from].is_unique(&link.near);
    let cardinality = |from_one, to_one| match (from_one, to_one) {
        (true, true) => Cardinality::OneToOne,
        (false, true) => Cardinality::ManyToOne,
        (true, false) => Cardinality::OneToMany,
        (false, false) => Cardinality::ManyToMany,
    };
    let relation =
        |link, cardinality, refers| Relation { name: name.to_owned(), cardinality, link, onward: None, refers };
    let is_known = |other: &Relation| {
        other.onward.is_none()
            && (&other.link.near, other.link.table, &other.link.far) == (&link.near, link.table, &link.far)
    };
    // A join that both tables declare, or that a foreign key has too, is one relation under the later name.
    if let Some(known) = tables[from].relations.iter_mut().find(|other| is_known(other)) {
        known.name = name.to_owned();
        return;
    }
    tables[from].relations.push(relation(link.clone(), cardinality(from_one, to_one), true));
    tables[link.table].relations.push(relation(reversed(from, link), cardinality(to_one, from_one), false));
}

/// A listed table, by the name that it is served under or its own.
fn find_listed(name: &str, listed: &[Listed], catalog: &Catalog) -> Option<TableId> {
    let by_source =
        || find(catalog, name).ok().and_then(|source| listed.iter().position(|one| std::ptr::eq(one.source, source)));
    listed.iter().position(|one| one.name() == name).or_else(by_source)
}

fn declared(
    one: &Listed,
    relation: &config::Relation,
    place: &Place,
    listed: &[Listed],
    catalog: &Catalog,
) -> Result<Link, Diagnostic> {
    let table = find_listed(&relation.table, listed, catalog).ok_or_else(|| {
        Diagnostic::error(format!("the table `{}` is not listed", relation.table))
            .at(place.key("table").span())
            .suggest(&relation.table, listed.iter().map(Listed::name))
    })?;
    if relation.on.is_empty() {
        return Err(Diagnostic::error("a relation needs at least one pair of columns").at(place.key("on").span()));
    }
    let mut link = Link { near: Vec::new(), table, far: Vec::new(), is_foreign_key: false };
    for (near, far) in &relation.on {
        let (place, other) = (place.key("on").key(near), listed[table].source);
        link.near.push(id_of(one.source, near).ok_or_else(|| no_column(near, &[one.source]).at(place.key_span()))?);
        link.far.push(id_of(other, far).ok_or_else(|| no_column(far, &[other]).at(place.span()))?);
    }
    Ok(link)
}

/// A child is marked in its own `soft_delete` column, or else in one named as its parent's. Only a link table, which
/// holds nothing of its own, may lack both: its rows are removed.
fn cascade(
    parent: TableId,
    name: &str,
    listed: &[Listed],
    tables: &mut Vec<Table>,
    engine: Engine,
    catalog: &Catalog,
) -> Result<Vec<Link>, Diagnostic> {
    let (found, parent_source) = (find_listed(name, listed, catalog), listed[parent].source);
    let source = found.map_or_else(|| find(catalog, name), |id| Ok(listed[id].source))?;
    let child = found.unwrap_or_else(|| {
        tables.push(bare(source, engine));
        tables.len() - 1
    });
    let keys = source.foreign_keys.iter().filter(|key| refers_to(key, parent_source));
    let mut links: Vec<_> = keys
        .filter_map(|key| ids_of(parent_source, &key.target_columns).zip(ids_of(source, &key.columns)))
        .map(|(near, far)| Link { near, table: child, far, is_foreign_key: true })
        .collect();
    let is_declared = |relation: &&Relation| {
        !relation.link.is_foreign_key && relation.link.table == child && tables[parent].is_unique(&relation.link.near)
    };
    links.extend(tables[parent].relations.iter().filter(is_declared).map(|relation| relation.link.clone()));
    if links.is_empty() {
        return Err(Diagnostic::error(format!("`{name}` has no foreign key or relation to `{}`", parent_source.name)));
    }
    if tables[child].deleted.is_none() {
        let marker = tables[parent].deleted.and_then(|id| id_of(source, &tables[parent].columns[id].name));
        let marker = marker.filter(|&id| can_mark(&tables[child].columns[id]));
        if marker.is_none() && !is_link_table(source) {
            return Err(Diagnostic::error(format!("`{name}` has no column to mark its rows as deleted"))
                .help("list it with a `soft_delete` of its own"));
        }
        if let Some(id) = marker {
            tables[child].deleted = marker;
            tables[child].columns[id].read_only = true;
        }
    }
    Ok(links)
}

/// Whether it holds nothing but foreign keys, a surrogate id, and the times at which its rows were written.
fn is_link_table(table: &sql::Table) -> bool {
    let refers = |name: &String| table.foreign_keys.iter().any(|key| key.columns.contains(name));
    let is_pair = |key: &Vec<String>| key.len() > 1 && key.iter().all(refers);
    let has_pair = table.unique_keys.iter().chain([&table.primary_key]).any(is_pair);
    let is_id = |column: &TableColumn| {
        let is_made_up =
            column.default.is_some() || column.ty == SqlType::Uuid || column.name.eq_ignore_ascii_case("id");
        column.auto_increment || (is_made_up && table.primary_key == [column.name.as_str()])
    };
    // Where two rows can link the same ends, a time that was given is what tells them apart, as in an appointment.
    let is_stamp = |column: &TableColumn| {
        let is_time = matches!(column.ty, SqlType::Timestamp | SqlType::TimestampTz);
        (is_time && (has_pair || column.default.is_some()))
            || ["created_at", "updated_at"].iter().any(|name| name.eq_ignore_ascii_case(&column.name))
    };
    table.foreign_keys.len() > 1
        && table.columns.iter().all(|column| refers(&column.name) || is_id(column) || is_stamp(column))
}

/// A listed child that nobody may delete from makes every delete of its parent a 403.
fn undeletable(parent: &Table, child: &Table) -> Option<Diagnostic> {
    let can_delete = |table: &Table| table.grants.iter().any(|grant| grant.can.contains(&Operation::Delete));
    (child.entry.is_some() && can_delete(parent) && !can_delete(child)).then(|| {
        let (child, parent) = (&child.name, &parent.name);
        Diagnostic::warning(format!("no grant on `{child}` has `delete`, so every delete from `{parent}` is refused"))
            .help(format!("give `{child}` an entry with a grant that can `delete`"))
    })
}
