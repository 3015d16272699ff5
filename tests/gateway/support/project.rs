//! A folder with a config, and the commands that run in it.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use tempfile::TempDir;

use super::gateway::Gateway;
use super::scratch::{self, Process};
use super::wait::poll;

const BINARY: &str = env!("CARGO_BIN_EXE_querygate");

/// Clones share the folder.
#[derive(Clone)]
pub struct Project {
    folder: Arc<TempDir>,
    environment: Vec<(String, OsString)>,
}

impl Project {
    pub fn new() -> Self {
        Self { folder: Arc::new(scratch::folder()), environment: Vec::new() }
    }

    /// Writes `gateway.yaml`, less its leading blank lines and common indentation.
    pub fn config(self, yaml: &str) -> Self {
        self.file("gateway.yaml", reindent(yaml, 0))
    }

    /// Adds a file with exactly these bytes.
    pub fn file(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        self.write(name, contents);
        self
    }

    /// Sets a variable for its commands, which inherit none.
    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.environment.push((name.to_owned(), value.as_ref().to_owned()));
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `file:line:column` of the first `text` in a file, as a diagnostic gives it.
    #[track_caller]
    pub fn place_of(&self, name: &str, text: &str) -> String {
        let contents = self.read(name);
        let (before, _) = contents.split_once(text).expect("the file holds the text");
        let column = before.chars().rev().take_while(|&character| character != '\n').count() + 1;
        format!("{name}:{}:{column}", before.matches('\n').count() + 1)
    }

    /// Runs `querygate` with these arguments to its end.
    #[track_caller]
    pub fn run(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.spawn(arguments))
    }

    #[track_caller]
    pub fn check(&self) -> Outcome {
        self.run(&["check"])
    }

    /// Starts `querygate serve` on a free port, and waits until it listens.
    #[track_caller]
    pub fn serve(&self) -> Gateway {
        self.start(&["serve", "--port", "0"])
    }

    /// Starts `querygate` with these arguments, and waits until it listens.
    #[track_caller]
    pub fn start(&self, arguments: &[&str]) -> Gateway {
        Gateway::once_ready(self.clone(), self.spawn(arguments))
    }

    /// Like `serve`, from a shell that has first run `script`.
    #[track_caller]
    pub fn serve_after(&self, script: &str) -> Gateway {
        let script = format!("{script}; exec \"$0\" serve --port 0");
        Gateway::once_ready(self.clone(), self.launch("/bin/sh", &["-c", &script, BINARY]))
    }

    /// Starts `querygate` with these arguments. It is killed on drop.
    pub fn spawn(&self, arguments: &[&str]) -> Process {
        self.launch(BINARY, arguments)
    }

    fn launch(&self, program: &str, arguments: &[&str]) -> Process {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.folder.path()).env_clear().envs(self.environment.iter().cloned());
        Process::spawn(&mut command, "KILL")
    }
}

/// How a command ended.
#[derive(Debug)]
pub struct Outcome {
    /// The exit code, or -1 after a signal.
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub(super) fn of(process: &mut Process) -> Self {
        let Some(status) = poll(|| process.status()) else { panic!("querygate did not end:\n{}", process.stderr()) };
        Self { code: status.code().unwrap_or(-1), stdout: process.stdout(), stderr: process.stderr() }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "the exit code, after:\n{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits(0)
    }

    /// Asserts exit code 1, and that stderr has each of `texts`.
    #[track_caller]
    pub fn fails_with(self, texts: &[&str]) -> Self {
        self.exits(1).says(texts)
    }

    /// Asserts that stderr has each of `texts`.
    #[track_caller]
    pub fn says(self, texts: &[&str]) -> Self {
        for text in texts {
            assert!(self.stderr.contains(text), "expected {text:?} in:\n{}", self.stderr);
        }
        self
    }
}

/// Drops blank lines at both ends, and moves the text so that its leftmost line is indented by `width`.
pub fn reindent(text: &str, width: usize) -> String {
    let lines = || text.trim_end().lines().skip_while(|line| line.trim().is_empty());
    let indentation = |line: &str| line.len() - line.trim_start_matches(' ').len();
    let common = lines().filter(|line| !line.trim().is_empty()).map(indentation).min().unwrap_or(0);
    lines().map(|line| format!("{:width$}{}\n", "", line.get(common..).unwrap_or_default())).collect()
}
