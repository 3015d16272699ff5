//! Gathers a read's fields, each under a key of its own.

use std::sync::Arc;

use super::policy::Access;
use super::read::Joined;
use super::{Content, Embed, Expr, Field, Join, Read, Selected};
use crate::error::Error;
use crate::sql::SqlType;
use crate::table::fault::{BAD_QUERY, Explain, UNSUPPORTED, excerpt, fault};
use crate::table::{Link, syntax};

pub(super) struct Fields<'a> {
    pub read: Read,
    /// The fields that only `*` asked for, which a named one replaces.
    from_star: Vec<usize>,
    /// The link of each of the read's embeddings.
    pub links: Vec<&'a Link>,
}

impl<'a> Fields<'a> {
    pub fn new(read: Read) -> Self {
        Self { read, from_star: Vec::new(), links: Vec::new() }
    }

    pub fn add_star(&mut self, access: Access, in_list: bool) {
        let Self { read, from_star, .. } = self;
        let named = read.fields.len();
        read.columns.reserve(access.table.columns.len());
        read.fields.reserve(access.table.columns.len());
        for id in access.table.star(access.grant, in_list) {
            let column = &access.table.columns[id];
            if !read.fields[..named].iter().any(|field| field.key == column.name) {
                from_star.push(read.fields.len());
                let content = Content::Column(read.columns.len());
                read.fields.push(Field { key: column.name.clone(), ty: column.ty.clone(), content });
                read.columns.push(Selected { expr: Expr::Column(id), aggregate: Vec::new(), ty: column.ty.clone() });
            }
        }
    }

    pub fn add_column(&mut self, key: Arc<str>, selected: Selected) -> Result<(), Error> {
        let Read { fields, columns, .. } = &mut self.read;
        let is_same = |field: &Field| matches!(field.content, Content::Column(index) if columns[index] == selected);
        if fields.iter().any(|field| field.key == key && is_same(field)) {
            return Ok(());
        }
        let field = Field { key, ty: selected.ty.clone(), content: Content::Column(columns.len()) };
        columns.push(selected);
        self.add(field)
    }

    pub fn add_embed(
        &mut self,
        asked: &syntax::Embed,
        (embed, link): (Embed, &'a Link),
        joined: &Joined,
    ) -> Result<(), Error> {
        if embed.read.fields.is_empty() {
            return Ok(());
        }
        // The columns of a to-one spread take part in the grouping, so the database must see them.
        if asked.spread && embed.to_one && self.read.grouped {
            for field in &embed.read.fields {
                let Selected { expr, aggregate, ty } = lift(&embed.read, field.content)?;
                let expr = Expr::Related(Box::new(joined.join.clone()), Box::new(expr));
                self.add_column(field.key.clone(), Selected { expr, aggregate, ty })?;
            }
            return Ok(());
        }
        let index = self.read.embeds.len();
        if asked.spread {
            for (place, field) in embed.read.fields.iter().enumerate() {
                let ty = if embed.to_one { field.ty.clone() } else { SqlType::Json };
                self.add(Field { key: field.key.clone(), ty, content: Content::Spread(index, place) })?;
            }
        } else {
            self.add(Field { key: asked.key().into(), ty: SqlType::Json, content: Content::Embed(index) })?;
        }
        self.read.embeds.push(embed);
        self.links.push(link);
        Ok(())
    }

    fn add(&mut self, field: Field) -> Result<(), Error> {
        match self.read.fields.iter().position(|other| other.key == field.key) {
            None => self.read.fields.push(field),
            Some(index) if self.from_star.contains(&index) => {
                self.from_star.retain(|other| *other != index);
                self.read.fields[index] = field;
            }
            Some(_) => {
                return Err(fault(
                    BAD_QUERY,
                    format!("Two items of `select` are both called `{}`.", excerpt(&field.key)),
                )
                .with_hint("Give one an alias, as in `other_name:item`."));
            }
        }
        Ok(())
    }
}

/// A field as one expression over the read's own table.
fn lift(read: &Read, content: Content) -> Result<Selected, Error> {
    match content {
        Content::Column(index) => Ok(read.columns[index].clone()),
        Content::Spread(index, place) if read.embeds[index].to_one => {
            let embed = &read.embeds[index];
            let column = |index: &usize| if let Expr::Column(id) = read.columns[*index].expr { Some(id) } else { None };
            let near = embed.near.iter().filter_map(column).collect();
            let join = Join { near, far: embed.far.clone(), source: embed.read.source.clone() };
            let inner = lift(&embed.read, embed.read.fields[place].content)?;
            Ok(Selected { expr: Expr::Related(Box::new(join), Box::new(inner.expr)), ..inner })
        }
        _ => Err(fault(UNSUPPORTED, "Beside an aggregate, a spread can hold only columns and other to-one spreads.")),
    }
}
