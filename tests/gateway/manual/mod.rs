//! Keeps README.md and docs/ true to the product.

mod commands;
mod coverage;
mod examples;
mod links;

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

struct Page {
    path: PathBuf,
    /// Its lines, with those of fenced blocks left blank.
    prose: String,
    blocks: Vec<Block>,
}

struct Block {
    language: String,
    /// The line of the opening fence.
    line: usize,
    text: String,
}

impl Page {
    fn all() -> Vec<Self> {
        let docs = glob::glob(&format!("{}/docs/**/*.md", glob::Pattern::escape(root().to_str().unwrap()))).unwrap();
        [root().join("README.md")].into_iter().chain(docs.flatten()).map(Self::read).collect()
    }

    fn read(path: PathBuf) -> Self {
        let (mut prose, mut blocks) = (String::new(), Vec::new());
        let mut open: Option<(usize, Block)> = None;
        for (index, line) in fs::read_to_string(&path).unwrap().lines().enumerate() {
            match (line.trim_start().strip_prefix("```"), &mut open) {
                (Some(language), None) => {
                    let block = Block { language: language.trim().to_owned(), line: index + 1, text: String::new() };
                    open = Some((line.len() - line.trim_start().len(), block));
                }
                (Some(""), Some(_)) => blocks.extend(open.take().map(|(_, block)| block)),
                (_, Some((indent, block))) => block.text += &format!("{}\n", line.get(*indent..).unwrap_or_default()),
                (None, None) => prose += line,
            }
            prose.push('\n');
        }
        assert!(open.is_none(), "{} leaves a fence open", path.display());
        Self { path, prose, blocks }
    }

    fn name(&self) -> String {
        self.path.strip_prefix(root()).unwrap().display().to_string()
    }
}

#[track_caller]
fn assert_none(what: &str, faults: impl IntoIterator<Item = String>) {
    let faults: Vec<_> = faults.into_iter().collect();
    assert!(faults.is_empty(), "{what}:\n{}", faults.join("\n"));
}
