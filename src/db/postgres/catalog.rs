//! Reads every table and view outside the system schemas, in five queries on one snapshot.

use std::collections::{BTreeMap, HashMap};

use tokio_postgres::types::{Field, Kind, Oid, Type};
use tokio_postgres::{Client, Error, IsolationLevel, Row};

use super::types::{NO_MODIFIER, sql_type};
use crate::sql::{Catalog, ForeignKey, InsertReturning, SqlType, Table, TableColumn, TableKind};

/// `returning` needs the privilege to read, is subject to the policies for reading, and fails on most rules.
/// The bit 4 of `tgtype` marks a trigger on inserts.
const TABLES: &str = "
    select c.oid, n.nspname::text, c.relname::text, c.relkind::text, d.description,
        c.relkind in ('r', 'p') and not c.relhasrules and not c.relrowsecurity and has_table_privilege(c.oid, 'select'),
        exists (select from pg_trigger t where not t.tgisinternal and t.tgtype & 4 <> 0
            and (t.tgrelid = c.oid or t.tgrelid in (select relid from pg_partition_tree(c.oid)))),
        array(select i.inhparent from pg_inherits i where i.inhrelid = c.oid),
        c.relispartition, c.relkind <> 'p' and exists (select from pg_inherits i where i.inhparent = c.oid)
    from pg_class c
    join pg_namespace n on n.oid = c.relnamespace
    left join pg_description d on d.objoid = c.oid and d.classoid = 'pg_class'::regclass and d.objsubid = 0
    where c.relkind in ('r', 'p', 'v', 'm', 'f') and n.nspname !~ '^pg_' and n.nspname <> 'information_schema'";

/// Includes the fields of composite types.
const COLUMNS: &str = "
    select a.attrelid, a.attname::text, a.atttypid, a.atttypmod, format_type(a.atttypid, a.atttypmod),
        a.attnotnull or t.typnotnull, coalesce(pg_get_expr(e.adbin, e.adrelid), pg_get_expr(t.typdefaultbin, 0)),
        a.attgenerated <> '', a.attidentity::text, d.description,
        exists (select from pg_collation l where l.oid = a.attcollation and not l.collisdeterministic)
    from pg_attribute a
    join pg_class c on c.oid = a.attrelid
    join pg_namespace n on n.oid = c.relnamespace
    join pg_type t on t.oid = a.atttypid
    left join pg_attrdef e on e.adrelid = a.attrelid and e.adnum = a.attnum
    left join pg_description d on d.objoid = c.oid and d.classoid = 'pg_class'::regclass and d.objsubid = a.attnum
    where a.attnum > 0 and not a.attisdropped and c.relkind in ('r', 'p', 'v', 'm', 'f', 'c')
        and n.nspname !~ '^pg_' and n.nspname <> 'information_schema'
    order by a.attrelid, a.attnum";

const TYPES: &str = "
    select t.oid, t.typname::text, t.typbasetype, t.typtypmod, t.typelem, t.typrelid,
        case when t.typtype = 'e' then
            array(select enumlabel::text from pg_enum where enumtypid = t.oid order by enumsortorder)
        end
    from pg_type t";

/// A primary or unique key has no target. Partitions of a target repeat its foreign key, and are left out.
const KEYS: &str = "
    select i.indrelid, c.relname::text, i.indisprimary,
        array(select a.attname::text from unnest(i.indkey) with ordinality k (number, place)
            join pg_attribute a on a.attrelid = i.indrelid and a.attnum = k.number
            where k.place <= i.indnkeyatts order by k.place),
        null::text, null::text, null::text[]
    from pg_index i
    join pg_class c on c.oid = i.indexrelid
    where i.indisunique and i.indisvalid and i.indpred is null and i.indexprs is null
        and c.relnamespace not in ('pg_catalog'::regnamespace, 'pg_toast'::regnamespace)
    union all
    select f.conrelid, f.conname::text, false,
        array(select a.attname::text from unnest(f.conkey) with ordinality k (number, place)
            join pg_attribute a on a.attrelid = f.conrelid and a.attnum = k.number order by k.place),
        n.nspname::text, c.relname::text,
        array(select a.attname::text from unnest(f.confkey) with ordinality k (number, place)
            join pg_attribute a on a.attrelid = f.confrelid and a.attnum = k.number order by k.place)
    from pg_constraint f
    join pg_class c on c.oid = f.confrelid
    join pg_namespace n on n.oid = c.relnamespace
    where f.contype = 'f'
        and not exists (select from pg_constraint parent where parent.oid = f.conparentid and parent.conrelid = f.conrelid)
    order by 1, 2";

pub async fn read(client: &mut Client) -> Result<Catalog, Error> {
    let snapshot = client.build_transaction().isolation_level(IsolationLevel::RepeatableRead).start().await?;
    let search_path = snapshot.query_typed_one("select current_schemas(false)::text[]", &[]).await?.try_get(0)?;
    let table_rows = snapshot.query_typed(TABLES, &[]).await?;
    let column_rows = snapshot.query_typed(COLUMNS, &[]).await?;
    let type_rows = snapshot.query_typed(TYPES, &[]).await?;
    let key_rows = snapshot.query_typed(KEYS, &[]).await?;
    snapshot.commit().await?;

    let mut types = Types::default();
    for row in &type_rows {
        types.rows.insert(row.try_get(0)?, row);
    }
    for row in &column_rows {
        types.columns.entry(row.try_get(0)?).or_default().push(row);
    }
    let name = |row: &Row| Ok((row.try_get(0)?, (row.try_get(1)?, row.try_get(2)?)));
    let names = table_rows.iter().map(name).collect::<Result<_, Error>>()?;
    let mut tables = BTreeMap::<Oid, Table>::new();
    for row in &table_rows {
        tables.insert(row.try_get(0)?, table(row, &types, &names)?);
    }
    for row in &key_rows {
        if let Some(table) = tables.get_mut(&row.try_get(0)?) {
            add_key(table, row)?;
        }
    }
    let mut tables: Vec<_> = tables.into_values().collect();
    tables.sort_by(|a, b| (&a.schema, &a.name).cmp(&(&b.schema, &b.name)));
    Ok(Catalog::new(search_path, tables))
}

fn table(row: &Row, types: &Types, names: &HashMap<Oid, (String, String)>) -> Result<Table, Error> {
    let (may_return_key, has_triggers): (bool, bool) = (row.try_get(5)?, row.try_get(6)?);
    let columns = types.columns.get(&row.try_get(0)?).into_iter().flatten();
    Ok(Table {
        schema: row.try_get(1)?,
        name: row.try_get(2)?,
        kind: match row.try_get(3)? {
            "p" => TableKind::Partitioned,
            "v" | "m" => TableKind::View,
            _ => TableKind::Table,
        },
        comment: row.try_get(4)?,
        columns: columns.map(|row| column(row, types)).collect::<Result<_, _>>()?,
        primary_key: Vec::new(),
        unique_keys: Vec::new(),
        foreign_keys: Vec::new(),
        may_return_key,
        insert_returning: if may_return_key && !has_triggers {
            InsertReturning::Final
        } else {
            InsertReturning::Provisional
        },
        parents: row.try_get::<_, Vec<Oid>>(7)?.iter().filter_map(|oid| names.get(oid).cloned()).collect(),
        is_partition: row.try_get(8)?,
        has_heirs: row.try_get(9)?,
    })
}

fn column(row: &Row, types: &Types) -> Result<TableColumn, Error> {
    let (ty, modifier) = types.resolve(row.try_get(2)?, row.try_get(3)?)?;
    let ty = sql_type(&ty, modifier);
    let (expression, computed, identity): (Option<String>, bool, &str) =
        (row.try_get(6)?, row.try_get(7)?, row.try_get(8)?);
    let default = expression.filter(|_| !computed);
    let is_serial = matches!(ty, SqlType::Integer { .. })
        && default.as_ref().is_some_and(|default| default.starts_with("nextval("));
    Ok(TableColumn {
        name: row.try_get(1)?,
        ty,
        declared_type: row.try_get(4)?,
        nullable: !row.try_get::<_, bool>(5)?,
        default,
        generated: computed || identity == "a",
        auto_increment: is_serial || !identity.is_empty(),
        refuses_like: row.try_get(10)?,
        comment: row.try_get(9)?,
    })
}

fn add_key(table: &mut Table, row: &Row) -> Result<(), Error> {
    let columns = row.try_get(3)?;
    if let Some(target_schema) = row.try_get(4)? {
        let (name, target_table, target_columns) = (row.try_get(1)?, row.try_get(5)?, row.try_get(6)?);
        table.foreign_keys.push(ForeignKey { name, columns, target_schema, target_table, target_columns });
    } else if row.try_get(2)? {
        table.unique_keys.retain(|key| *key != columns);
        table.primary_key = columns;
    } else if table.primary_key != columns && !table.unique_keys.contains(&columns) {
        table.unique_keys.push(columns);
    }
    Ok(())
}

#[derive(Default)]
struct Types<'a> {
    rows: HashMap<Oid, &'a Row>,
    columns: HashMap<Oid, Vec<&'a Row>>,
}

impl Types<'_> {
    /// The type as the driver would describe it, with a domain replaced by its base type and modifier.
    fn resolve(&self, oid: Oid, modifier: i32) -> Result<(Type, i32), Error> {
        let (None, Some(row)) = (Type::from_oid(oid), self.rows.get(&oid)) else {
            return Ok((Type::from_oid(oid).unwrap_or(Type::UNKNOWN), modifier));
        };
        let (base, item, relation): (Oid, Oid, Oid) = (row.try_get(2)?, row.try_get(4)?, row.try_get(5)?);
        let (kind, modifier) = if base != 0 {
            return self.resolve(base, row.try_get(3)?);
        } else if item != 0 {
            let (item, modifier) = self.resolve(item, modifier)?;
            (Kind::Array(item), modifier)
        } else if let Some(columns) = self.columns.get(&relation) {
            let field = |row: &&Row| Ok(Field::new(row.try_get(1)?, self.resolve(row.try_get(2)?, NO_MODIFIER)?.0));
            (Kind::Composite(columns.iter().map(field).collect::<Result<_, Error>>()?), modifier)
        } else {
            (row.try_get::<_, Option<_>>(6)?.map_or(Kind::Simple, Kind::Enum), modifier)
        };
        Ok((Type::new(row.try_get(1)?, oid, kind, String::new()), modifier))
    }
}
