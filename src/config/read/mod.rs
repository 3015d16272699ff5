//! Reads a YAML tree into any type that implements `Deserialize`, strictly, finding all its errors.
//!
//! Serde stops at the first error. So the node at fault is marked as broken and reading starts again, passing over
//! broken nodes and resuming each list where it stopped, which keeps the whole linear. When no error is left, the
//! broken parts are cut from the tree, so that the tree and the value read from it agree on every index.
//!
//! A key that takes "this or that" is best an enum whose variants are renamed `$scalar`, `$bool`, `$list` or `$map`
//! (with `#[schemars(untagged)]`): the shape of the YAML picks the variant. `#[serde(untagged)]` works too, but serde
//! buffers such a value, so its errors are vaguer and its words keep their case.

mod children;
mod error;
mod value;

use std::collections::HashSet;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use serde::de::{DeserializeOwned, DeserializeSeed};

use super::Files;
use super::yaml::{Content, Node};
use crate::diagnostic::{Diagnostic, Diagnostics, SourceFile};
use error::Error;
use value::Value;

/// The lists from which an item with an error is left out, since the rest makes sense without it.
const INDEPENDENT_ITEMS: [&str; 5] = ["dbs", "groups", "apis", "tables", "unions"];

/// Reads `root`, which stands under `key`. A value that comes back beside errors lacks the parts that had them.
pub fn read<T: DeserializeOwned>(
    files: &mut Files,
    root: &mut Arc<Node>,
    key: Option<&str>,
    diagnostics: &mut Diagnostics,
) -> Option<T> {
    let mut reader = Reader { files, diagnostics, reported: HashSet::new(), found_broken: false };
    while !root.progress.broken {
        match reader.node(PhantomData::<T>, root, Slot { key, role: Role::Setting }) {
            Ok(value) if !reader.found_broken => return Some(value),
            Ok(_) => {
                prune(root, false);
                reader.found_broken = false;
            }
            Err(_) => {}
        }
    }
    None
}

/// What a value stands under. The items of a list have the list's slot.
#[derive(Clone, Copy)]
struct Slot<'a> {
    key: Option<&'a str>,
    role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Setting,
    /// SQL, in which variables do not expand.
    Sql,
    /// A map whose values are SQL.
    SqlByName,
}

impl Role {
    fn of_key(key: &str) -> Self {
        match key {
            "sql" | "where" | "count" => Self::Sql,
            "choices" | "set" => Self::SqlByName,
            _ => Self::Setting,
        }
    }
}

struct Reader<'a> {
    files: &'a mut Files,
    diagnostics: &'a mut Diagnostics,
    /// An error in an anchor is met again at each of its aliases.
    reported: HashSet<(*const SourceFile, Range<usize>, String)>,
    found_broken: bool,
}

impl Reader<'_> {
    /// Reads one node. An error that no node within it has claimed is its own.
    fn node<'de, S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
        node: &mut Arc<Node>,
        slot: Slot,
    ) -> Result<S::Value, Error> {
        let node = Arc::make_mut(node);
        let outcome = self.expand(node, slot).and_then(|()| seed.deserialize(Value { reader: self, node, slot }));
        outcome.map_err(|error| {
            if !matches!(error, Error::Reported) {
                let errors = error.explain(node, slot.key);
                self.reject(node, errors);
            }
            Error::Reported
        })
    }

    fn expand(&mut self, node: &mut Node, slot: Slot) -> Result<(), Error> {
        let Content::Scalar(scalar) = &mut node.content else { return Ok(()) };
        if slot.role == Role::Sql {
            scalar.text =
                super::sql_text::from_scalar(scalar, &node.span).map_err(|error| Error::Placed(vec![error]))?;
        } else if scalar.expanded.is_none() && scalar.text.contains("${") {
            let expanded = self.files.variables.expand(&scalar.text, &mut self.files.disk).map_err(|failures| {
                let placed = failures.into_iter().map(|failure| match failure.error.span {
                    Some(_) => failure.error,
                    None => failure.error.at(scalar.locate(&node.span, failure.range)),
                });
                Error::Placed(placed.collect())
            })?;
            scalar.expanded = Some(expanded);
        }
        Ok(())
    }

    fn reject(&mut self, node: &mut Node, errors: impl IntoIterator<Item = Diagnostic>) {
        node.progress.broken = true;
        self.found_broken = true;
        for error in errors {
            let span = error.span.as_ref().unwrap_or(&node.span);
            if self.reported.insert((Arc::as_ptr(&span.file), span.range.clone(), error.message.clone())) {
                self.diagnostics.push(error);
            }
        }
    }
}

/// Cuts out what is broken, and tells whether that leaves `node` incomplete.
fn prune(node: &mut Arc<Node>, has_independent_items: bool) -> bool {
    if node.scalar().is_some() {
        return false;
    }
    let node = Arc::make_mut(node);
    node.progress.resume_at = 0;
    let mut incomplete = false;
    match &mut node.content {
        Content::Scalar(_) => {}
        Content::List(items) => items.retain_mut(|item| {
            let sound = !item.progress.broken && !prune(item, false);
            incomplete |= !sound && !has_independent_items;
            sound
        }),
        Content::Map(entries) => entries.retain(|key, entry| {
            let broken = entry.value.progress.broken;
            incomplete |= broken || prune(&mut entry.value, INDEPENDENT_ITEMS.contains(&key.as_str()));
            !broken
        }),
    }
    incomplete
}
