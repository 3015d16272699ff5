//! `runtime.log`, rotated by size, with old files removed by both age and number.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use crate::config::Log;

/// In UTC. Only files with such a name are ever removed.
const ROTATED_NAME: &str = "runtime-%Y-%m-%dT%H-%M-%S%.3f.log";

#[derive(Clone, PartialEq)]
pub struct Rotation {
    folder: PathBuf,
    max_bytes: u64,
    max_age: Option<SignedDuration>,
    max_files: Option<usize>,
}

pub struct RotatingFile {
    rotation: Rotation,
    /// With its length. None after a failure, so that the next line tries afresh.
    open: Option<(File, u64)>,
}

impl Rotation {
    pub fn new(log: &Log, base_dir: &Path) -> Option<Self> {
        Some(Self {
            folder: base_dir.join(log.path.as_ref()?),
            max_bytes: u64::from(if log.size == 0 { 100 } else { log.size }) << 20,
            max_age: (log.age > 0).then(|| SignedDuration::from_hours(24 * i64::from(log.age))),
            max_files: (log.backups > 0).then_some(log.backups.into()),
        })
    }

    pub fn path(&self) -> PathBuf {
        self.folder.join("runtime.log")
    }

    /// Fails as opening the file would.
    pub fn probe(&self) -> io::Result<()> {
        match File::options().append(true).open(self.path()) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            opened => return opened.map(drop),
        }
        // Only a write tells: a folder's mode says nothing of read-only mounts.
        let nearest = self.folder.ancestors().find(|folder| folder.symlink_metadata().is_ok());
        let name = format!(".querygate-{:016x}", RandomState::new().hash_one(0));
        let trial = nearest.unwrap_or(Path::new(".")).join(name);
        File::create_new(&trial)?;
        fs::remove_file(trial)
    }

    fn open(&self) -> io::Result<(File, u64)> {
        fs::create_dir_all(&self.folder)?;
        let file = File::options().create(true).append(true).open(self.path())?;
        let length = file.metadata()?.len();
        self.remove_old();
        Ok((file, length))
    }

    fn rotate(&self) -> io::Result<(File, u64)> {
        fs::rename(self.path(), self.folder.join(now().strftime(ROTATED_NAME).to_string()))?;
        self.open()
    }

    fn remove_old(&self) {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let mut rotated: Vec<_> = entries
            .filter_map(|entry| {
                Some((DateTime::strptime(ROTATED_NAME, entry.file_name().to_str()?).ok()?, entry.path()))
            })
            .collect();
        rotated.sort();
        for (newer, (time, path)) in rotated.into_iter().rev().enumerate() {
            if self.max_files.is_some_and(|max| newer >= max)
                || self.max_age.is_some_and(|max| now().duration_since(time) > max)
            {
                drop(fs::remove_file(path));
            }
        }
    }
}

impl RotatingFile {
    pub fn open(rotation: Rotation) -> io::Result<Self> {
        Ok(Self { open: Some(rotation.open()?), rotation })
    }

    /// Gives the error of the first line that fails after one that did not.
    pub fn append(&mut self, line: &[u8]) -> Option<io::Error> {
        let was_working = self.open.is_some();
        self.try_append(line).err().filter(|_| was_working)
    }

    fn try_append(&mut self, line: &[u8]) -> io::Result<()> {
        let (mut file, mut length) = self.open.take().map_or_else(|| self.rotation.open(), Ok)?;
        if length > 0 && length + line.len() as u64 > self.rotation.max_bytes {
            drop(file);
            (file, length) = self.rotation.rotate()?;
        }
        file.write_all(line)?;
        self.open = Some((file, length + line.len() as u64));
        Ok(())
    }
}

fn now() -> DateTime {
    TimeZone::UTC.to_datetime(Timestamp::now())
}
