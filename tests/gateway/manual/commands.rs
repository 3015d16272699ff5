//! docs/cli.md ends with the real help of every command, and so with every flag.

use std::fs;

use super::root;
use crate::support::*;

const MARKER: &str =
    "<!-- The rest is the program's own help. To refresh it: UPDATE_DOCS=1 cargo test manual::commands -->\n";

fn reference() -> String {
    let project = Project::new();
    let help = |arguments: &[&str]| {
        let text = project.run(arguments).succeeds().stdout;
        text.lines().map(|line| format!("{}\n", line.trim_end())).collect::<String>()
    };
    let overview = help(&["--help"]);
    let listing = overview.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<_> = listing.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"serve"), "{overview}");

    let mut reference = format!("\n## Commands\n\n```text\n{overview}```\n");
    for command in commands.into_iter().filter(|command| *command != "help") {
        reference += &format!("\n### `{command}`\n\n```text\n{}```\n", help(&["help", command]));
    }
    reference
}

#[test]
fn every_command_and_flag_is_documented() {
    let path = root().join("docs/cli.md");
    let page = fs::read_to_string(&path).unwrap();
    let (introduction, documented) = page.split_once(MARKER).expect("docs/cli.md has its marker");
    let reference = reference();
    if std::env::var_os("UPDATE_DOCS").is_some() {
        return fs::write(path, [introduction, MARKER, &reference].concat()).unwrap();
    }
    assert!(documented == reference, "docs/cli.md is out of date; run: UPDATE_DOCS=1 cargo test manual::commands");
}
