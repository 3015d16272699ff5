//! A group's `dir`: what each file's name and place say about its endpoint.

use std::path::Path;

use crate::config::{Files, Group, Method, Place, SqlFile};
use crate::diagnostic::{Diagnostic, Diagnostics};

const VERB_SUFFIXES: [(&str, &[Method]); 4] = [
    (".read", &[Method::Get]),
    (".write", &[Method::Post]),
    (".update", &[Method::Put, Method::Patch]),
    (".delete", &[Method::Delete]),
];

pub struct FolderFile {
    pub content: SqlFile,
    /// Where it is served under the group's `mount`.
    pub path: Option<String>,
    /// Empty without a verb suffix.
    pub methods: &'static [Method],
}

pub fn read(group: &Group, place: &Place, files: &mut Files, diagnostics: &mut Diagnostics) -> Vec<FolderFile> {
    let problem = match (&group.dir, &group.mount) {
        (None, Some(_)) => Some("`mount` serves a folder, so it needs `dir`"),
        (_, Some(mount)) if !mount.starts_with('/') => Some("a mount starts with `/`"),
        _ => None,
    };
    diagnostics.extend(problem.map(|problem| Diagnostic::error(problem).at(place.key("mount").span())));
    let Some(dir) = group.dir.as_ref().filter(|_| problem.is_none()) else { return Vec::new() };
    let named_at = place.key("dir");
    let paths = files.sql_tree(dir, &named_at).map_err(|error| diagnostics.push(error)).unwrap_or_default();
    let file = |path: &Path| {
        let mut segments: Vec<_> =
            path.with_extension("").iter().map(|segment| segment.to_string_lossy().into_owned()).collect();
        let content = files.read_sql_file(&dir.join(path), &api_name(&segments), &named_at, diagnostics)?;
        let last = segments.pop()?;
        let suffixed = VERB_SUFFIXES.iter().find_map(|(suffix, methods)| Some((last.strip_suffix(suffix)?, *methods)));
        let (last, methods) = suffixed.unwrap_or((&last, &[]));
        segments.extend((last != "index").then(|| last.to_owned()));
        Some(FolderFile { content, path: group.mount.as_ref().map(|mount| mounted(mount, &segments)), methods })
    };
    paths.iter().map(|path| path.as_path()).filter_map(file).collect()
}

/// `users/[id].read` is `users._id_.read`.
fn api_name(segments: &[String]) -> String {
    segments.join(".").replace(|c: char| !c.is_alphanumeric() && !"-.".contains(c), "_")
}

fn mounted(mount: &str, segments: &[String]) -> String {
    let segments =
        segments.iter().map(|segment| match segment.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            Some(name) => format!("/{{{name}}}"),
            None => format!("/{segment}"),
        });
    let path = mount.trim_end_matches('/').to_owned() + &segments.collect::<String>();
    if path.is_empty() { "/".into() } else { path }
}
