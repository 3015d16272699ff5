//! Creates files beside the config, and never touches one that is there.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::diagnostic::Diagnostic;

/// The config's folder, which is the empty path when it is the current one.
pub struct Folder(pub PathBuf);

impl Folder {
    pub fn of(config: &Path) -> Self {
        Self(config.parent().unwrap_or(Path::new("")).to_owned())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    /// The first of `stem.ext`, `stem-2.ext`, … that nothing has.
    pub fn free_name(&self, stem: &str, extension: &str) -> String {
        let mut name = format!("{stem}{extension}");
        for number in 2.. {
            if !is_taken(&self.path(&name)) {
                break;
            }
            name = format!("{stem}-{number}{extension}");
        }
        name
    }
}

/// A link to nowhere counts too.
pub fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

pub struct NewFile {
    pub path: PathBuf,
    text: String,
    /// Only its owner may read it.
    pub private: bool,
}

impl NewFile {
    pub fn public(path: &Path, text: String) -> Self {
        Self { path: path.to_owned(), text, private: false }
    }

    pub fn private(path: &Path, text: String) -> Self {
        Self { path: path.to_owned(), text, private: true }
    }

    fn open(&self) -> io::Result<fs::File> {
        fs::create_dir_all(self.path.parent().unwrap_or(Path::new("")))?;
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        if self.private {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        options.write(true).create_new(true).open(&self.path)
    }
}

/// Creates all of the files or none, so that a failed run can be repeated.
pub fn create_all(files: &[NewFile]) -> Result<(), Diagnostic> {
    let mut created = Vec::new();
    for file in files {
        let written = file.open().and_then(|mut opened| {
            created.push(&file.path);
            opened.write_all(file.text.as_bytes())
        });
        if let Err(error) = written {
            created.into_iter().for_each(|path| drop(fs::remove_file(path)));
            return Err(Diagnostic::error(format!("cannot write `{}`: {error}", file.path.display())));
        }
    }
    Ok(())
}
