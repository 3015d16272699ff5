//! Follows `include` from the config to every file that it names.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glob::{MatchOptions, Pattern};
use serde::Deserialize;

use super::yaml::{self, Content, Node};
use super::{Files, Place, disk, merge, read};
use crate::diagnostic::{Diagnostic, Diagnostics};

const MAX_DEPTH: usize = 32;

#[derive(Deserialize)]
enum Patterns {
    #[serde(rename = "$scalar")]
    One(String),
    #[serde(rename = "$list")]
    Several(Vec<String>),
}

/// Joins the config with the files that it includes, and drops their `x-*` keys.
pub fn assemble(files: &mut Files, root: Arc<Node>, diagnostics: &mut Diagnostics) -> Option<Arc<Node>> {
    if root.is_blank() {
        diagnostics.push(empty_file(&root).help("list the databases to serve under `dbs:`"));
        return None;
    }
    let path = files.config_path.clone();
    let mut walk =
        Walk { files, diagnostics, parts: Vec::new(), chain: Vec::new(), seen: HashSet::new(), complete: true };
    walk.visit(identity(&path), root);
    // With a part missing, the rest would only show errors that are not its own.
    let Walk { parts, complete, .. } = walk;
    complete.then(|| merge::merge(parts, diagnostics))?
}

struct Walk<'a> {
    files: &'a mut Files,
    diagnostics: &'a mut Diagnostics,
    parts: Vec<Arc<Node>>,
    /// The files whose includes are being followed.
    chain: Vec<PathBuf>,
    seen: HashSet<PathBuf>,
    complete: bool,
}

impl Walk<'_> {
    fn fail(&mut self, error: Diagnostic) {
        self.diagnostics.push(error);
        self.complete = false;
    }

    fn visit(&mut self, identity: PathBuf, mut root: Arc<Node>) {
        self.seen.insert(identity.clone());
        let Content::Map(entries) = &mut Arc::make_mut(&mut root).content else {
            let error = Diagnostic::error("a config file must be a map of keys, such as `dbs:`");
            return self.fail(error.at(root.span.clone()).help("write each key as `key: value`, with the space"));
        };
        entries.retain(|key, _| !key.starts_with("x-"));
        let include = entries.shift_remove("include").map(|entry| entry.value).filter(|value| !value.is_null());
        self.parts.push(root);
        let Some(mut include) = include else { return };

        let mut errors = Diagnostics::default();
        let patterns = match read::read(self.files, &mut include, Some("include"), &mut errors) {
            Some(Patterns::One(pattern)) => vec![pattern],
            Some(Patterns::Several(patterns)) => patterns,
            None => Vec::new(),
        };
        errors.into_iter().for_each(|error| self.fail(error));
        let place = Place::root(include);
        self.chain.push(identity);
        for (index, pattern) in patterns.iter().enumerate() {
            if let Err(error) = self.follow(pattern, &place.index(index)) {
                self.fail(place.index(index).blame(error));
            }
        }
        self.chain.pop();
    }

    fn follow(&mut self, pattern: &str, named_at: &Place) -> Result<(), Diagnostic> {
        if self.chain.len() > MAX_DEPTH {
            return Err(Diagnostic::error(format!("includes are nested more than {MAX_DEPTH} deep")));
        }
        if is_glob(pattern) {
            // A glob may well match the file that it stands in, so a file that was read is passed over.
            self.matches(pattern)?.iter().for_each(|path| self.include(path, named_at));
            return Ok(());
        }
        let path = self.files.disk.resolve(Path::new(pattern));
        if self.chain.contains(&identity(&path)) {
            return Err(Diagnostic::error(format!("the includes form a cycle: `{}` includes itself", path.display()))
                .help("remove this include"));
        }
        self.include(&path, named_at);
        Ok(())
    }

    fn include(&mut self, path: &Path, named_at: &Place) {
        let identity = identity(path);
        if self.seen.contains(&identity) {
            return;
        }
        let file = match self.files.disk.read(path) {
            Ok(file) => file,
            Err(error) => return self.fail(named_at.blame(error)),
        };
        match yaml::parse(&file, 0..file.text.len(), self.diagnostics) {
            // It may be half written, and a reload must not drop its routes.
            Some(root) if file.text.trim().is_empty() => {
                self.fail(empty_file(&root).help("delete it, or put a comment in it"));
            }
            Some(root) if root.is_blank() => {}
            Some(root) => self.visit(identity, root),
            None => self.complete = false,
        }
    }

    /// The files that a glob matches, in name order.
    fn matches(&mut self, pattern: &str) -> Result<Vec<PathBuf>, Diagnostic> {
        // A file that appears in any folder on the way changes the outcome.
        for folder in Path::new(pattern).ancestors().skip(1) {
            let text = folder.to_string_lossy();
            if !is_glob(&text) {
                self.files.disk.depend_on(&self.files.disk.resolve(folder));
                break;
            }
            for path in self.glob(&text)?.iter().filter(|path| path.is_dir()) {
                self.files.disk.depend_on(path);
            }
        }
        let mut paths = self.glob(pattern)?;
        paths.retain(|path| !path.is_dir() && !disk::is_editor_file(path));
        paths.sort();
        Ok(paths)
    }

    fn glob(&self, pattern: &str) -> Result<Vec<PathBuf>, Diagnostic> {
        let base = Pattern::escape(&self.files.disk.resolve(Path::new("")).to_string_lossy());
        let options = MatchOptions { require_literal_leading_dot: true, ..MatchOptions::new() };
        glob::glob_with(&Path::new(&base).join(pattern).to_string_lossy(), options)
            .map_err(|error| Diagnostic::error(format!("this is not a valid glob: {}", error.msg)))?
            .map(|path| path.map_err(|error| Diagnostic::error(error.to_string())))
            .collect()
    }
}

fn is_glob(pattern: &str) -> bool {
    pattern.contains(['*', '?', '['])
}

fn identity(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

fn empty_file(root: &Node) -> Diagnostic {
    Diagnostic::error(format!("`{}` is empty", root.span.file.name)).at(root.span.clone())
}
