//! Finds the passwords and keys in a source line, so that a diagnostic can show the line without them.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

/// In each pattern, the one group that takes part in a match is the secret.
static SECRETS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    // Loose, since a mistyped key is just what a diagnostic shows.
    let name =
        r"\b[\w-]*(?:pas[a-z]*d|passphrase|se[cer]{2,4}t|token|sha256)[\w-]*|\b(?:[\w-]*[_-]|api)?(?:key|pwd|pass)";
    // A quote may be unclosed, since the line may be shown for that very reason.
    let quoted = r#""((?:[^"\\]|\\.)*)|'((?:[^'\\]|\\.|'')*)"#;
    [
        // A URL. The password runs to the last `@`, in case it holds one that is not escaped.
        r"(?i)\b[a-z][a-z0-9+]*://(?:\$\{[^}]*\}|[^:/\s])*:(.*)@".to_owned(),
        // Go's `user:password@tcp(host)/db` and `user:password@/db`.
        r"(?:\$\{[^}]*\}|[^\s:]):([^\s].*)@(?:\w+\(|/)".to_owned(),
        // Any other `user:password@`, such as a DSN whose scheme is mistyped.
        r"(?i)(?:dsn|url|redis)\W?\s*[:=]\s*(?:\w+:/+)?[^\s:]*:(.*)@".to_owned(),
        // A URL's query, libpq's `password=…` and a shell's `NAME=…`.
        format!(r#"(?i)(?:{name})=(?:{quoted}|((?:\$\{{[^}}]*\}}|\\.|[^\s{{:])(?:\\.|\S)*))"#),
        // libpq allows spaces around `=`, as SQL does, so the line must look like a DSN.
        format!(r"(?i)\b(?:dsn\W?:|(?:host|dbname)\s*=).*password\s*=\s*(?:{quoted}|((?:\\.|\S)+))"),
        format!(r"(?i)password\s*=\s*(?:{quoted}|((?:\\.|\S)+)).*\b(?:host|dbname)\s*="),
        // A YAML key. A map or list under it is a definition, such as a parameter's.
        format!(r#"(?i)(?:^|[{{,\s-])["']?(?:{name})["']?\s*:\s*(?:{quoted}|([^\s\[{{|>].*))"#),
    ]
    .iter()
    .map(|pattern| Regex::new(pattern).expect("a fixed pattern"))
    .collect()
});

/// A reference to a variable or file is no secret, though its default is.
static REFERENCE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\$\{(?:\w+\}|\w+:-|file:[^}]*\})").expect("a fixed pattern"));

/// Overwrites passwords and keys in a source line with `*`, character for character so that markers stay in place.
pub fn mask_secrets(line: &str) -> String {
    let mut hidden = vec![false; line.len()];
    secrets(line).for_each(|secret| hidden[secret].fill(true));
    if hidden.contains(&true) {
        REFERENCE.find_iter(line).for_each(|reference| hidden[reference.range()].fill(false));
    }
    line.char_indices().map(|(at, character)| if hidden[at] { '*' } else { character }).collect()
}

fn secrets(line: &str) -> impl Iterator<Item = Range<usize>> {
    let matches = SECRETS.iter().flat_map(move |pattern| pattern.captures_iter(line));
    matches.filter_map(|groups| groups.iter().skip(1).flatten().next().map(|secret| secret.range()))
}
