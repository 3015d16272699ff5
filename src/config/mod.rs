//! Reads `gateway.yaml` and the files that it names, keeping where each value was written.
//!
//! A file is decoded (`encoding`), parsed to a tree with positions (`yaml`), joined with its includes (`include`,
//! `merge`) and read into the types of `model` (`read`), which expands its variables on the way.

mod disk;
mod dotenv;
mod encoding;
mod front_matter;
mod include;
mod merge;
mod model;
mod place;
mod read;
#[cfg(test)]
mod schema;
mod sql_text;
#[cfg(test)]
mod tests;
mod units;
mod variables;
mod yaml;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::de::DeserializeOwned;

pub use front_matter::SqlFile;
pub use model::*;
pub use place::Place;
pub use units::{ByteSize, Interval};

use crate::diagnostic::{Diagnostic, Diagnostics, SourceFile};
use disk::Disk;
use variables::Variables;

/// A config with its includes merged and its variables expanded.
pub struct Document {
    pub config: Config,
    /// The root, from which a place can be found for any value of `config`.
    pub place: Place,
}

/// Reads the user's files, and remembers each path that it was asked for, so that a change to any can be noticed.
pub struct Files {
    config_path: PathBuf,
    config_file: Option<Arc<SourceFile>>,
    disk: Disk,
    variables: Variables,
}

impl Files {
    pub fn new(config_path: &Path) -> Self {
        let disk = Disk::new(config_path.parent().unwrap_or(Path::new("")));
        Self { config_path: config_path.to_owned(), config_file: None, disk, variables: Variables::default() }
    }

    /// The config file's folder, where relative paths start.
    pub fn base_dir(&self) -> &Path {
        self.disk.base_dir()
    }

    /// Loads the config. What is wrong goes to `diagnostics`; a group or api that cannot be read is left out of the
    /// document, so that the rest can still be checked.
    pub fn load(&mut self, diagnostics: &mut Diagnostics) -> Option<Document> {
        let file = self.disk.read_config(&self.config_path).map_err(|error| diagnostics.push(error)).ok()?;
        self.variables = Variables::load(&mut self.disk, diagnostics)?;
        self.config_file = Some(file.clone());
        let (config, place) = self.read_yaml(&file, 0..file.text.len(), diagnostics)?;
        Some(Document { config, place })
    }

    /// Reads the YAML that stands in `range` of a file, such as front matter. `include` and `x-*` keys have their
    /// meaning only in the config itself. As with `load`, a value may come back beside errors.
    pub fn read_yaml<T: DeserializeOwned>(
        &mut self,
        file: &Arc<SourceFile>,
        range: Range<usize>,
        diagnostics: &mut Diagnostics,
    ) -> Option<(T, Place)> {
        let mut root = yaml::parse(file, range, diagnostics)?;
        if self.config_file.as_ref().is_some_and(|config| Arc::ptr_eq(config, file)) {
            root = include::assemble(self, root, diagnostics)?;
        }
        let value = read::read(self, &mut root, None, diagnostics)?;
        Some((value, Place::root(root)))
    }

    /// Reads a text file that the config names at `named_at`.
    pub fn read(&mut self, path: &Path, named_at: &Place) -> Result<Arc<SourceFile>, Diagnostic> {
        let file = self.disk.read(&self.disk.resolve(path)).map_err(|error| named_at.blame(error))?;
        if disk::is_sql(path) {
            sql_text::check_file(&file)?;
        }
        Ok(file)
    }

    /// The `.sql` files directly in a folder, in name order, as paths for `read`. Hidden and backup files are
    /// passed over.
    pub fn sql_files(&mut self, folder: &Path, named_at: &Place) -> Result<Vec<PathBuf>, Diagnostic> {
        let names = self.disk.sql_names(&self.disk.resolve(folder)).map_err(|error| named_at.blame(error))?;
        Ok(names.into_iter().map(|name| folder.join(name)).collect())
    }

    /// The same for a folder and all folders in it, as paths from that folder.
    pub fn sql_tree(&mut self, folder: &Path, named_at: &Place) -> Result<Vec<PathBuf>, Diagnostic> {
        self.disk.sql_tree(&self.disk.resolve(folder), 0).map_err(|error| named_at.blame(error))
    }

    /// Every file and folder that the outcome depended on, whether or not it exists.
    pub fn into_paths(self) -> Vec<PathBuf> {
        self.disk.into_paths()
    }
}
