//! What `querygate` makes of config files, and what it says of those that it refuses.

mod encodings;
mod includes;
mod keys;
mod syntax;
mod variables;

use crate::support::*;

const DB: &str = "dbs:\n  - name: shop\n    type: sqlite\n    dsn: ':memory:'\n";

/// A config with one api, which has a name and these keys.
fn with_api(keys: &str) -> String {
    let keys = keys.replace('\n', "\n            ");
    format!("{DB}    groups:\n      - name: books\n        apis:\n          - name: list\n            {keys}\n")
}

fn project(config: impl AsRef<[u8]>) -> Project {
    Project::new().file("gateway.yaml", config)
}

/// What `check` says of a project that it refuses.
#[track_caller]
fn refusal(project: &Project, texts: &[&str]) -> String {
    project.run(&["check", "--offline"]).fails_with(texts).stderr
}

/// Asserts that a config has one error, which names `cause`, points at the first `culprit` and offers a fix.
#[track_caller]
fn assert_refused(config: &str, culprit: &str, cause: &str) {
    let project = project(config);
    let stderr = refusal(&project, &[cause, &format!("{}\n", project.place_of("gateway.yaml", culprit))]);
    assert_eq!(stderr.matches("-->").count(), 1, "{stderr}");
    assert!(stderr.contains("help:") || stderr.contains("must be"), "{stderr}");
}
