//! The file system as the loader uses it: bounded reads, and a record of every path asked for.

use std::ffi::OsString;
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexSet;

use super::encoding;
use crate::diagnostic::{Diagnostic, SourceFile};

const MAX_FILE_MIB: usize = 16;
pub const MAX_FILE_BYTES: usize = MAX_FILE_MIB << 20;

pub struct Disk {
    /// Empty for the working directory, so that joined paths read as the user would type them.
    base_dir: PathBuf,
    paths: IndexSet<PathBuf>,
}

impl Disk {
    pub fn new(base_dir: &Path) -> Self {
        Self { base_dir: base_dir.to_owned(), paths: IndexSet::new() }
    }

    pub fn base_dir(&self) -> &Path {
        or_working_dir(&self.base_dir)
    }

    /// Turns a path that the config names into one that the other methods take.
    pub fn resolve(&self, path: &Path) -> PathBuf {
        self.base_dir.join(path)
    }

    pub fn depend_on(&mut self, path: &Path) {
        self.paths.insert(or_working_dir(path).to_owned());
    }

    pub fn into_paths(self) -> Vec<PathBuf> {
        self.paths.into_iter().collect()
    }

    pub fn read(&mut self, path: &Path) -> Result<Arc<SourceFile>, Diagnostic> {
        self.depend_on(path);
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| unreadable(path, &error))?;
        if bytes.len() > MAX_FILE_BYTES {
            return Err(Diagnostic::error(format!("`{name}` is larger than the limit of {MAX_FILE_MIB} MiB"))
                .help("split it into several files"));
        }
        encoding::decode(name, &bytes)
    }

    pub fn read_config(&mut self, path: &Path) -> Result<Arc<SourceFile>, Diagnostic> {
        self.read(path).map_err(|error| match error.help {
            None => error.help("name the config file with `--config`"),
            Some(_) => error,
        })
    }

    pub fn sql_names(&mut self, folder: &Path) -> Result<Vec<OsString>, Diagnostic> {
        self.depend_on(folder);
        let mut names = list(folder).map_err(|error| unreadable(folder, &error))?;
        names.retain(|name| is_sql(name.as_ref()) && !is_editor_file(name.as_ref()) && !folder.join(name).is_dir());
        names.sort();
        Ok(names)
    }

    pub fn sql_tree(&mut self, folder: &Path, depth: usize) -> Result<Vec<PathBuf>, Diagnostic> {
        // Only a link that leads back up makes a tree this deep.
        if depth > 16 {
            return Err(Diagnostic::error(format!("`{}` lies more than 16 folders deep", folder.display())));
        }
        let mut paths: Vec<PathBuf> = self.sql_names(folder)?.into_iter().map(PathBuf::from).collect();
        let mut folders = list(folder).map_err(|error| unreadable(folder, &error))?;
        folders.retain(|name| !is_editor_file(name.as_ref()) && folder.join(name).is_dir());
        folders.sort();
        for name in folders {
            paths.extend(
                self.sql_tree(&folder.join(&name), depth + 1)?.into_iter().map(|path| Path::new(&name).join(path)),
            );
        }
        Ok(paths)
    }
}

pub fn is_sql(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sql"))
}

/// Whether a file is hidden, or is a backup or lock that an editor left.
pub fn is_editor_file(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with(['.', '#', '~']) || [".bak", ".orig", ".swp", "~"].iter().any(|suffix| name.ends_with(suffix))
}

fn or_working_dir(path: &Path) -> &Path {
    if path.as_os_str().is_empty() { Path::new(".") } else { path }
}

fn list(folder: &Path) -> io::Result<Vec<OsString>> {
    fs::read_dir(or_working_dir(folder))?.map(|entry| Ok(entry?.file_name())).collect()
}

fn unreadable(path: &Path, error: &io::Error) -> Diagnostic {
    let name = path.display();
    match error.kind() {
        // Most likely a key in PEM form, which must not be quoted.
        _ if path.to_string_lossy().contains("-----BEGIN") => {
            Diagnostic::error("this is the text of a key or certificate").help("save it in a file, and name that")
        }
        io::ErrorKind::NotFound => {
            let siblings = list(path.parent().unwrap_or(path)).unwrap_or_default();
            let wanted = path.file_name().unwrap_or_default().to_string_lossy();
            Diagnostic::error(format!("`{name}` does not exist"))
                .suggest(&wanted, siblings.iter().filter_map(|sibling| sibling.to_str()))
        }
        io::ErrorKind::IsADirectory => Diagnostic::error(format!("`{name}` is a folder, not a file")),
        _ => Diagnostic::error(format!("cannot read `{name}`: {error}")),
    }
}
