//! Merges the files of a config into one tree. No file overrides another: where two differ, that is an error.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;

use super::yaml::{Content, Entry, Node};
use crate::diagnostic::{Diagnostic, Diagnostics};

/// The lists whose items may be spread over files. An item of any other list is whole in one file.
const SPREAD: [&str; 2] = ["dbs", "groups"];

pub fn merge(roots: Vec<Arc<Node>>, diagnostics: &mut Diagnostics) -> Option<Arc<Node>> {
    merge_values("", roots, diagnostics)
}

/// Merges all that the files give for one key at once, which stays linear however many files there are.
fn merge_values(key: &str, mut values: Vec<Arc<Node>>, diagnostics: &mut Diagnostics) -> Option<Arc<Node>> {
    let first = values.first()?.clone();
    values.retain(|value| !value.is_null());
    let [head, others @ ..] = values.as_slice() else { return Some(first) };
    let content = if others.is_empty() {
        return Some(head.clone());
    } else if values.iter().all(|value| value.entries().is_some()) {
        Content::Map(merge_maps(&values, diagnostics))
    } else if values.iter().all(|value| value.items().is_some_and(|items| are_named(key, items))) {
        Content::List(merge_lists(key, &values, diagnostics))
    } else {
        for other in others.iter().filter(|other| !is_same(head, other)) {
            diagnostics.push(conflict(format!("`{key}` has different values in two files"), head, other));
        }
        return Some(head.clone());
    };
    Some(Arc::new(Node::new(head.span.clone(), content)))
}

fn merge_maps(maps: &[Arc<Node>], diagnostics: &mut Diagnostics) -> IndexMap<String, Entry> {
    let mut by_key = IndexMap::<&String, (&Entry, Vec<Arc<Node>>)>::new();
    for (key, entry) in maps.iter().filter_map(|map| map.entries()).flatten() {
        by_key.entry(key).or_insert((entry, Vec::new())).1.push(entry.value.clone());
    }
    by_key
        .into_iter()
        .filter_map(|(key, (first, values))| {
            Some((key.clone(), Entry { value: merge_values(key, values, diagnostics)?, ..first.clone() }))
        })
        .collect()
}

fn merge_lists(key: &str, lists: &[Arc<Node>], diagnostics: &mut Diagnostics) -> Vec<Arc<Node>> {
    let mut merged: Vec<Vec<Arc<Node>>> = Vec::new();
    // For each name, its index in `merged` and the last list that had it.
    let mut known = HashMap::<&str, (usize, usize)>::new();
    for (list, items) in lists.iter().filter_map(|list| list.items()).enumerate() {
        for item in items {
            let name = name_of(item);
            match name.and_then(|name| Some((name, known.get_mut(name)?))) {
                // A name that one list repeats stays repeated, to be reported as it is without includes.
                Some((name, (index, last_list))) if *last_list != list => {
                    *last_list = list;
                    if SPREAD.contains(&key) {
                        merged[*index].push(item.clone());
                    } else {
                        let message = format!("`{name}` is in the `{key}` of two files");
                        diagnostics.push(conflict(message, &merged[*index][0], item));
                    }
                }
                _ => {
                    known.extend(name.map(|name| (name, (merged.len(), list))));
                    merged.push(vec![item.clone()]);
                }
            }
        }
    }
    merged.into_iter().filter_map(|parts| merge_values(key, parts, diagnostics)).collect()
}

/// An item that only lacks its name is reported when it is read, which says more than a conflict would.
fn are_named(key: &str, items: &[Arc<Node>]) -> bool {
    SPREAD.contains(&key) || key == "apis" || items.iter().all(|item| name_of(item).is_some())
}

fn name_of(item: &Node) -> Option<&str> {
    Some(&item.entry("name").or_else(|| item.entry("username"))?.value.scalar()?.text)
}

fn is_same(one: &Node, other: &Node) -> bool {
    match (&one.content, &other.content) {
        (Content::Scalar(one), Content::Scalar(other)) => one.text == other.text,
        (Content::List(one), Content::List(other)) => {
            one.len() == other.len() && one.iter().zip(other).all(|(one, other)| is_same(one, other))
        }
        (Content::Map(one), Content::Map(other)) => {
            let has_same = |(key, one): (_, &Entry)| other.get(key).is_some_and(|it| is_same(&one.value, &it.value));
            one.len() == other.len() && one.iter().all(has_same)
        }
        _ => false,
    }
}

fn conflict(message: String, first: &Node, second: &Node) -> Diagnostic {
    Diagnostic::error(message)
        .at(second.span.clone())
        .note(format!("the other is at {}:{}", first.span.file.name, first.span.line()))
        .help("keep one of the two")
}
