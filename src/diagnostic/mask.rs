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

/// The key of a section of credentials, and the start of its value. `server.auth` is only a switch.
static SECTION: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"(?:^|[{,])\s*["']?(?:auth|accounts)["']?\s*:(\s*(?i:true|false|yes|no|on|off)\b)?"#)
        .expect("a fixed pattern")
});

/// What may be shown of such a section: its keys and its punctuation.
static STRUCTURE: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"^(?:\s*-\s)*\s*["']?[\w-]+["']?:(?:\s|$)|^(?:\s*-\s)+|[{,]\s*["']?[\w-]+["']?:\s|[\s\[\]{},"']"#)
        .expect("a fixed pattern")
});

/// For each line, the offset from which it lies under `auth` or `accounts`, where any value may be a secret that was
/// put in the wrong place. It goes by indentation, since the file may not parse.
pub fn credential_starts(text: &str) -> Vec<Option<usize>> {
    let mut section_indent = None;
    let start = |line: &str| {
        let content = line.trim_start();
        let indent = line.len() - content.len();
        let continues = |section| indent > section || (indent == section && content.starts_with('-'));
        if section_indent.is_some_and(|section| continues(section) || content.is_empty() || content.starts_with('#')) {
            return Some(0);
        }
        let may_open = line.contains("auth") || line.contains("accounts");
        let key = may_open.then(|| SECTION.captures_iter(line).find(|key| key.get(1).is_none())).flatten();
        section_indent = key.as_ref().map(|_| indent);
        Some(key?.get(0)?.end())
    };
    text.split('\n').map(start).collect()
}

pub fn without_value(message: &str, value: &str) -> String {
    match value.trim() {
        "" => message.to_owned(),
        // A short value is also a part of ordinary words, so only its quoted form is looked for.
        value if value.len() < 6 => message.replace(&format!("`{value}`"), "`…`"),
        value => message.replace(value, "…"),
    }
}

/// Overwrites passwords and keys in a source line with `*`, character for character so that markers stay in place.
/// From `credentials_start` on, that is every value.
pub fn mask_secrets(line: &str, credentials_start: Option<usize>) -> String {
    let mut hidden = vec![false; line.len()];
    if let Some((text, hidden)) = credentials_start.and_then(|start| line.get(start..).zip(hidden.get_mut(start..))) {
        hidden.fill(true);
        STRUCTURE.find_iter(text).for_each(|shown| hidden[shown.range()].fill(false));
    }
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
