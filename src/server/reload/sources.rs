//! Reads the config, and remembers the state in which its files were read.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;

use crate::compile::{Blueprint, Snapshot};
use crate::diagnostic::Diagnostics;

/// File times come from a coarser clock than ours.
const CLOCK_SLACK: Duration = Duration::from_millis(20);
/// What editors, SQLite and the log leave in a folder.
const IGNORED_ENDINGS: [&str; 8] = ["~", ".bak", ".swp", ".tmp", ".log", "-wal", "-shm", "-journal"];

pub struct Sources {
    config: PathBuf,
    last_read: Mutex<Stamps>,
}

pub(super) type Stamps = BTreeMap<PathBuf, Stamp>;
type Reading = (Option<Blueprint>, Diagnostics);

#[derive(Clone, PartialEq)]
pub(super) enum Stamp {
    /// It may have changed while it was read.
    Unknown,
    Missing,
    File {
        length: u64,
        modified: Option<SystemTime>,
        inode: Inode,
    },
    Folder(BTreeSet<OsString>),
}

/// Its number and change time, which tell a file from a copy with the same length and modification time.
type Inode = (u64, i64, i64);

impl Sources {
    pub fn new(config: &Path) -> Self {
        Self { config: config.to_owned(), last_read: Mutex::default() }
    }

    /// Reads the files as they are now.
    pub fn read(&self) -> Reading {
        let attempt = || self.read_since(&self.stamps_now(), CLOCK_SLACK);
        match attempt() {
            (reading, true) => reading,
            _ => attempt().0,
        }
    }

    /// The state of the files, if it is not the one that was last read.
    pub(super) fn changed(&self) -> Option<Stamps> {
        Some(self.stamps_now()).filter(|now| *now != *self.last_read.lock())
    }

    /// None if this state has been read already or has passed, or if a newly named file is younger than `quiet`.
    pub(super) fn read_if_still(&self, stamps: &Stamps, quiet: Duration) -> Option<Reading> {
        self.changed().filter(|now| now == stamps)?;
        let (reading, was_still) = self.read_since(stamps, quiet);
        was_still.then_some(reading)
    }

    fn stamps_now(&self) -> Stamps {
        let mut stamps = self.last_read.lock().clone();
        stamps.iter_mut().for_each(|(path, stamp)| *stamp = Stamp::of(path));
        stamps
    }

    /// Also says whether every file kept still. One that did not counts as changed from here on.
    fn read_since(&self, before: &Stamps, quiet: Duration) -> (Reading, bool) {
        let since = SystemTime::now().checked_sub(quiet);
        let mut diagnostics = Diagnostics::default();
        let (blueprint, mut paths) = Blueprint::read(&self.config, &mut diagnostics);
        paths.extend(blueprint.iter().flat_map(Snapshot::paths));
        let stamps = paths.into_iter().map(|path| {
            let stamp = Stamp::of(&path);
            let was_still = match (before.get(&path), &stamp) {
                (Some(earlier), _) => *earlier == stamp,
                (None, Stamp::File { modified, .. }) => *modified < since,
                (None, _) => true,
            };
            (path, if was_still { stamp } else { Stamp::Unknown })
        });
        let stamps: Stamps = stamps.collect();
        let was_still = stamps.values().all(|stamp| *stamp != Stamp::Unknown);
        *self.last_read.lock() = stamps;
        ((blueprint, diagnostics), was_still)
    }
}

impl Stamp {
    fn of(path: &Path) -> Self {
        let Ok(metadata) = fs::metadata(path) else { return Self::Missing };
        if !metadata.is_dir() {
            return Self::File { length: metadata.len(), modified: metadata.modified().ok(), inode: inode(&metadata) };
        }
        let names = fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.file_name());
        Self::Folder(names.filter(|name| !is_ignored(&name.to_string_lossy())).collect())
    }
}

fn is_ignored(name: &str) -> bool {
    name.starts_with(['.', '#']) || IGNORED_ENDINGS.iter().any(|ending| name.ends_with(ending))
}

#[cfg(unix)]
fn inode(metadata: &fs::Metadata) -> Inode {
    use std::os::unix::fs::MetadataExt;
    (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
}

#[cfg(not(unix))]
fn inode(_: &fs::Metadata) -> Inode {
    Inode::default()
}
