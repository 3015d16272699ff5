//! Programs from PyPI and npm, which `scripts/install-tools` installs when a test first needs them.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// `kind` is an argument of `scripts/install-tools`.
#[track_caller]
pub fn install(kind: &str) {
    // A file lock, because some runners give each test a process of its own.
    let lock = File::create(Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("install-{kind}.lock"))).unwrap();
    lock.lock().unwrap();
    succeeds(Command::new(repository("scripts/install-tools")).arg(kind));
}

/// A program of the environment that `tests/tools/requirements.txt` describes, such as `python`.
#[track_caller]
pub fn python(program: &str) -> Command {
    install("python");
    let mut command = Command::new(repository("target/tools/venv/bin").join(program));
    command.env("NO_PROXY", "127.0.0.1,localhost");
    command
}

/// Runs a TypeScript file under `tests/tools`.
#[track_caller]
pub fn typescript(file: &str) -> Command {
    install("node");
    let mut command = Command::new("node");
    command.args(["--import", "tsx", file]).current_dir(repository("tests/tools"));
    command
}

/// Whether it succeeded, and all that it printed.
#[track_caller]
pub fn run(command: &mut Command) -> (bool, String) {
    let output = match command.stdin(Stdio::null()).output() {
        Ok(output) => output,
        Err(error) => panic!("cannot start {command:?}: {error}"),
    };
    (output.status.success(), String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned())
}

/// Gives all that it printed.
#[track_caller]
pub fn succeeds(command: &mut Command) -> String {
    let (succeeded, printed) = run(command);
    assert!(succeeded, "{command:?} failed:\n{printed}");
    printed
}
