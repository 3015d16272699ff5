//! Folders and child processes that do not outlive the test process, even one that is killed.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::LazyLock;

use parking_lot::Mutex;
use tempfile::TempDir;

struct Watchdog {
    folder: PathBuf,
    shell: Mutex<Child>,
}

static WATCHDOG: LazyLock<Watchdog> = LazyLock::new(|| {
    let folder = TempDir::with_prefix("querygate-test-").expect("a temporary folder").keep();
    // PostgreSQL runs as another user when the tests run as root.
    fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
    let shell = Command::new("sh")
        .args(["-c", include_str!("watchdog.sh"), "watchdog"])
        .arg(&folder)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        // Out of reach of the Ctrl-C that ends the tests.
        .process_group(0)
        .spawn()
        .expect("sh starts");
    Watchdog { folder, shell: Mutex::new(shell) }
});

fn tell_watchdog(line: String) {
    let mut shell = WATCHDOG.shell.lock();
    shell.stdin.as_mut().unwrap().write_all(line.as_bytes()).expect("the watchdog is running");
}

/// A new empty folder.
pub fn folder() -> TempDir {
    TempDir::with_prefix_in("t", &WATCHDOG.folder).expect("a temporary folder")
}

/// A child process with its output captured. It is stopped on drop, or else by the watchdog.
pub struct Process {
    child: Child,
    stop_signal: &'static str,
    output: TempDir,
    status: Option<ExitStatus>,
}

impl Process {
    pub fn spawn(command: &mut Command, stop_signal: &'static str) -> Self {
        let output = folder();
        let capture = |name| fs::File::create(output.path().join(name)).unwrap();
        let child = command.stdin(Stdio::null()).stdout(capture("stdout")).stderr(capture("stderr")).spawn();
        let child = child.unwrap_or_else(|error| panic!("cannot start {:?}: {error}", command.get_program()));
        tell_watchdog(format!("watch {stop_signal}:{}\n", child.id()));
        Self { child, stop_signal, output, status: None }
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    /// How it ended, or `None` while it runs.
    pub fn status(&mut self) -> Option<ExitStatus> {
        if self.status.is_none() {
            self.status = self.child.try_wait().unwrap();
            if self.status.is_some() {
                self.forget();
            }
        }
        self.status
    }

    pub fn signal(&self, name: &str) {
        assert!(self.status.is_none(), "the process has ended");
        let sent = Command::new("sh").arg("-c").arg(format!("kill -s {name} {}", self.pid())).status().unwrap();
        assert!(sent.success(), "cannot send {name}");
    }

    pub fn stdout(&self) -> String {
        self.captured("stdout")
    }

    pub fn stderr(&self) -> String {
        self.captured("stderr")
    }

    fn captured(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.output.path().join(name)).unwrap()).into_owned()
    }

    /// Once it is reaped, its pid may go to a stranger.
    fn forget(&self) {
        tell_watchdog(format!("forget {}:{}\n", self.stop_signal, self.pid()));
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.status().is_none() {
            self.signal(self.stop_signal);
            self.child.wait().unwrap();
            self.forget();
        }
    }
}
