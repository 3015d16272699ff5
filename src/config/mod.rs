//! Reads `gateway.yaml` and the files that it names, keeping where each value was written.

mod model;
mod place;
mod units;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use model::*;
pub use place::Place;
pub use units::{ByteSize, Interval};

use crate::diagnostic::{Diagnostic, Diagnostics, SourceFile};

/// A config with its includes merged and its variables expanded.
pub struct Document {
    pub config: Config,
    /// The root, from which a place can be found for any value of `config`.
    pub place: Place,
}

/// Reads the user's files, and remembers each path that it was asked for, so that a change to any can be noticed.
pub struct Files {
    config_path: PathBuf,
}

impl Files {
    pub fn new(config_path: &Path) -> Self {
        Self { config_path: config_path.to_owned() }
    }

    /// The config file's folder, where relative paths start.
    pub fn base_dir(&self) -> &Path {
        unimplemented!()
    }

    /// Loads the config. What is wrong goes to `diagnostics`; a group or api that cannot be read is left out of the
    /// document, so that the rest can still be checked.
    pub fn load(&mut self, diagnostics: &mut Diagnostics) -> Option<Document> {
        unimplemented!()
    }

    /// Reads a text file that the config names at `named_at`.
    pub fn read(&mut self, path: &Path, named_at: &Place) -> Result<Arc<SourceFile>, Diagnostic> {
        unimplemented!()
    }

    /// The `.sql` files directly in a folder, in name order, as paths for `read`. Hidden and backup files are
    /// passed over.
    pub fn sql_files(&mut self, folder: &Path, named_at: &Place) -> Result<Vec<PathBuf>, Diagnostic> {
        unimplemented!()
    }

    /// Every file and folder that the outcome depended on, whether or not it exists.
    pub fn into_paths(self) -> Vec<PathBuf> {
        unimplemented!()
    }
}
