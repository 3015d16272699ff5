//! A `.sql` file of a group's folder: its front matter as an api, and its SQL.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use indexmap::IndexMap;

use super::yaml::{self, Content, Entry, Node, Scalar, Style};
use super::{Api, Files, Place, read};
use crate::diagnostic::{Diagnostic, Diagnostics, SourceFile, Span};

static API_KEYS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let schema = schemars::schema_for!(Api);
    schema
        .get("properties")
        .and_then(|keys| keys.as_object())
        .into_iter()
        .flat_map(|keys| keys.keys().cloned())
        .collect()
});

/// A slip in one of these keys would leave an endpoint open, so any word that starts alike is refused.
const GUARDING_STEMS: [(&str, &str); 5] =
    [("allow", "allow"), ("hide", "hide"), ("hidden", "hide"), ("param", "params"), ("rate_lim", "rate_limit")];

pub struct SqlFile {
    pub api: Api,
    pub place: Place,
    /// The whole file with its front matter blanked out, so that offsets stay the file's.
    pub sql: String,
    pub sql_place: Place,
}

impl Files {
    /// The api is called `name` unless the front matter names it.
    pub fn read_sql_file(
        &mut self,
        path: &Path,
        name: &str,
        named_at: &Place,
        diagnostics: &mut Diagnostics,
    ) -> Option<SqlFile> {
        let file = self.read(path, named_at).map_err(|error| diagnostics.push(error)).ok()?;
        let (yaml, sql_start) = split(&file).map_err(|error| diagnostics.push(error)).ok()?;
        let start = Span::new(&file, 0..0);
        let is_blank =
            file.text[yaml.clone()].lines().all(|line| line.trim().is_empty() || line.trim().starts_with('#'));
        let mut entries = match is_blank {
            true => IndexMap::new(),
            false => {
                sort_keys(&*yaml::parse(&file, yaml, diagnostics)?).map_err(|error| diagnostics.push(error)).ok()?
            }
        };
        let name = Content::Scalar(Scalar::new(name, Style::Verbatim));
        entries.entry("name".into()).or_insert_with(|| entry(name, &start));
        let mut root = Arc::new(Node::new(start, Content::Map(entries)));
        let mut found = Diagnostics::default();
        let api = read::read(self, &mut root, Some("apis"), &mut found).filter(|_| !found.has_errors());
        diagnostics.extend(found);
        let sql = " ".repeat(sql_start) + &file.text[sql_start..];
        Some(SqlFile { api: api?, place: Place::root(root), sql, sql_place: Place::file(&file) })
    }
}

/// The range of the YAML, and where the SQL starts.
fn split(file: &Arc<SourceFile>) -> Result<(std::ops::Range<usize>, usize), Diagnostic> {
    let mut lines = file.text.split_inclusive('\n').scan(0, |end, line| {
        *end += line.len();
        Some((line.trim(), *end - line.len()..*end))
    });
    let Some(("---", opening)) = lines.find(|(line, _)| !line.is_empty()) else { return Ok((0..0, 0)) };
    match lines.find(|(line, _)| *line == "---") {
        Some((_, closing)) => Ok((opening.end..closing.start, closing.end)),
        None => Err(Diagnostic::error("this front matter is never closed")
            .at(Span::new(file, opening))
            .help("end it with a line of `---`; to start with a SQL comment, use two dashes")),
    }
}

fn entry(content: Content, span: &Span) -> Entry {
    Entry { key_span: span.clone(), value: Arc::new(Node::new(span.clone(), content)), bare: false }
}

/// Keeps the api's keys, in any case, and moves the others under `metadata`.
fn sort_keys(root: &Node) -> Result<IndexMap<String, Entry>, Diagnostic> {
    let not_a_map =
        |what: &str, node: &Node| Diagnostic::error(format!("{what} must be `key: value` lines")).at(node.span.clone());
    let (mut own, mut metadata) = (IndexMap::new(), IndexMap::new());
    for (written, entry) in root.entries().ok_or_else(|| not_a_map("front matter", root))? {
        let key = written.to_lowercase();
        let refusal = |message: String| Diagnostic::error(message).at(entry.key_span.clone());
        let slip =
            API_KEYS.iter().find(|known| strsim::osa_distance(&key, known) <= if known.len() < 7 { 1 } else { 2 });
        let slip = slip
            .map(String::as_str)
            .or(GUARDING_STEMS.iter().find(|(stem, _)| key.starts_with(stem)).map(|(_, known)| *known));
        let slip = slip.or(matches!(key.as_str(), "auth" | "role" | "roles").then_some("allow"));
        match key.as_str() {
            "database" | "database_url" => {
                return Err(refusal("a SQL file cannot pick its database".into())
                    .help("put the file in the `dir` of a group of that db"));
            }
            "metadata" => {
                metadata.extend(entry.value.entries().ok_or_else(|| not_a_map("`metadata`", &entry.value))?.clone())
            }
            _ if API_KEYS.contains(&key) => {
                if own.insert(key, entry.clone()).is_some() {
                    return Err(refusal(format!("the key `{written}` is given twice")));
                }
            }
            _ if let Some(known) = slip => {
                return Err(refusal(format!("unknown key `{written}`"))
                    .help(format!("did you mean `{known}`? If it is metadata, put it under `metadata`")));
            }
            _ => drop(metadata.insert(written.clone(), entry.clone())),
        }
    }
    own.insert("metadata".into(), entry(Content::Map(metadata), &root.span));
    Ok(own)
}
