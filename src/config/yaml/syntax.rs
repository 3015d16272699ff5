//! Names the cause of YAML that does not parse, or that parses as something its author did not mean.

use std::sync::LazyLock;

use regex::Regex;

use crate::config::encoding::{is_false_space, is_smart_quote, lookalike};
use crate::diagnostic::{Diagnostic, Span};

const USE_BLOCK: &str = "put the value in quotes, or write `|` after the key and the text on the lines below it";

/// Mistakes that show on the line of a syntax error. The pattern's group is the part to mark.
const MISTAKES: [(&str, &str, &str); 10] = [
    (r"^\s*(```)", "this is a Markdown code fence, not YAML", "delete the fences around the text"),
    (r"^(<{7}|={7}|>{7})", "this is the marker of a merge conflict", "resolve the conflict"),
    (r"^\s*([–—•]) ", "this is not the hyphen that starts an item of a list", "write `- `"),
    (r"^[\s-]*[\w-]+:\s+(\S*:memory:)(?:\s|$)", "YAML reads the last colon as ending a key", "put the value in quotes"),
    (
        r"^[\s-]*(?:[\w-]+:\s+)?(\{[#^?/]?[\w. -]+\}?)(?:[^:\w. -]|$)",
        "YAML reads a placeholder at the start of a value as a map",
        USE_BLOCK,
    ),
    (
        r#"(?:^|:\s|-\s)\s*[\[{](?:[^"']|"[^"]*"|'[^']*')*?[^\s:,\[{"'] *(\{[#^?/]?[\w. -]+\})"#,
        "inside `[…]` or `{…}`, YAML reads a placeholder as a map",
        "put the value in quotes",
    ),
    (
        r#"^[\s-]*[\w-]+:\s+[^\s"'\[{&|>#][^#]*?(:)(?:\s|$)"#,
        "YAML reads a colon and a space inside a value as another key",
        USE_BLOCK,
    ),
    (r"^[\s-]*[\w-]+:\s+([@`%])", "a YAML value cannot start with this character", "put the value in quotes"),
    (
        r"^[\s-]*[\w-]+:\s+([|>])[+-]?\s+[^\s#]",
        "text follows `|` or `>` on its line",
        "start the text on the next line",
    ),
    (r"^[\s-]*[\w-]+(:)[^\s:/]", "the colon after a key needs a space after it", "write `key: value`"),
];

static PATTERNS: LazyLock<Vec<Regex>> =
    LazyLock::new(|| MISTAKES.iter().map(|(pattern, ..)| Regex::new(pattern).expect("a fixed pattern")).collect());

/// Refuses false spaces in the indent or after a key, where YAML would take them as part of a word.
pub fn check_characters(whole: &Span) -> Result<(), Diagnostic> {
    if whole.text().is_ascii() {
        return Ok(());
    }
    for (start, line) in lines(whole) {
        let content = line.trim_start_matches([' ', '\t', '-']);
        let after_key =
            content.trim_start_matches(|letter: char| letter.is_ascii_alphanumeric() || "_-".contains(letter));
        let mut rests = [Some(content), after_key.strip_prefix(':')].into_iter().flatten();
        if let Some(rest) = rests.find(|rest| rest.starts_with(is_false_space)) {
            return Err(lookalike(&whole.file, start + line.len() - rest.len()));
        }
    }
    Ok(())
}

/// Refuses a plain scalar that only looks quoted, or that has an invisible character at one end.
pub fn check_plain(span: &Span) -> Result<(), Diagnostic> {
    let text = span.text();
    let looks_quoted = text.starts_with(is_smart_quote) && text.ends_with(|last| is_smart_quote(last) || last == '"');
    if looks_quoted || text.starts_with(is_false_space) {
        Err(lookalike(&span.file, span.range.start))
    } else if text.ends_with(is_false_space) {
        Err(lookalike(&span.file, span.range.end - 1))
    } else {
        Ok(())
    }
}

/// Warns of `default: #fff` and the like, after a key that YAML found no value for.
pub fn value_read_as_comment(key: &Span) -> Option<Diagnostic> {
    let text = &key.file.text;
    let comment = text[key.range.end..].strip_prefix(':')?.trim_start_matches(' ').strip_prefix('#')?;
    let at = text.len() - comment.len() - 1;
    comment.starts_with(|first: char| !first.is_whitespace() && first != '#').then(|| {
        Diagnostic::warning("YAML reads this as a comment, so the key has no value")
            .at(Span::new(&key.file, at..at + 1))
            .help("put a value that starts with `#` in quotes; start a comment with `# `")
    })
}

pub fn complex_key(key: &Span) -> Diagnostic {
    Diagnostic::error("YAML reads these brackets as a list or map, which cannot be a key")
        .at(key.clone())
        .help(USE_BLOCK)
}

pub fn duplicate_key(name: &str, key: &Span) -> Diagnostic {
    Diagnostic::error(format!("duplicate key `{name}`"))
        .at(key.clone())
        .help("remove one of the two; if a new item of a list starts here, it needs a `- `")
}

/// Explains the parser's complaint about the byte `at` of the file.
pub fn explain(whole: &Span, at: usize, complaint: &str) -> Diagnostic {
    let file = &whole.file;
    let mut upwards = lines(whole).filter(|(start, _)| *start <= at).collect::<Vec<_>>().into_iter().rev();
    let here = upwards.next().unwrap_or((at, ""));
    // The parser often notices a mistake only on the next line.
    let above = upwards.find(|(_, line)| !line.trim().is_empty());

    let tab = indenting_tab(whole, above.map_or(here.0, |(start, line)| start + line.len()), here, complaint);
    if let Some(tab) = tab {
        return Diagnostic::error("this line is indented with a tab, which YAML does not allow")
            .at(Span::new(file, tab..tab + 1))
            .help("indent with spaces");
    }
    let error = |message: &str, help: &str| Diagnostic::error(message).at(Span::new(file, at..at + 1)).help(help);
    if complaint.contains("escape") || complaint.contains("hexadecimal") {
        return error("in double quotes, `\\` starts an escape", "use single quotes, in which `\\` is itself");
    }
    if complaint.contains("unknown anchor") {
        let help = "define it above with `&name`; put a value that starts with `*` in quotes";
        return error("`*` starts an alias, and no anchor has this name", help);
    }
    if complaint.contains("recursion limit") {
        return error("lists and maps are nested too deep", "look for brackets that are not closed");
    }
    if complaint.contains("flow") && file.text[..at].ends_with('$') {
        let span = Span::new(file, at - 1..at + 1);
        let message = "inside `[…]` or `{…}`, YAML reads the braces of a variable as a map";
        return Diagnostic::error(message).at(span).help("put the value in quotes: `\"${NAME}\"`");
    }
    if let Some(mistake) = mistake_on(whole, here) {
        return mistake;
    }
    let may_spill_over = |(_, line): &(usize, &str)| {
        ["simple key", "mapping values"].iter().any(|words| complaint.contains(words))
            || (complaint.contains("flow") && line.contains(['{', '[']))
    };
    if let Some(mistake) = above.filter(may_spill_over).and_then(|above| mistake_on(whole, above)) {
        return mistake;
    }
    let help = match complaint {
        _ if complaint.contains("trailing content") => USE_BLOCK,
        _ if complaint.contains("quoted") => "close the quote, and indent any further lines of the value",
        _ if complaint.contains("indentation in flow") => "close the bracket, or indent its lines further than its key",
        _ if complaint.contains("flow") => "close each `[` and `{`, and put values that hold `,[]{}` in quotes",
        _ if complaint.contains("comment") => "` #` starts a YAML comment; write `|` after the key to keep it as text",
        _ if complaint.contains("unprintable") => "delete the control character",
        _ => "line up the keys of a map, write each as `key: value`, and put text of several lines under `|`",
    };
    error(&format!("this is not valid YAML: {complaint}"), help)
}

/// A tab in the indent of the line at fault or of the blank lines before it, which start at `blank_from`.
fn indenting_tab(whole: &Span, blank_from: usize, (start, line): (usize, &str), complaint: &str) -> Option<usize> {
    // Inside brackets and quotes, tabs are allowed.
    let is_enclosed = ["flow", "quoted"].iter().any(|word| complaint.contains(word)) && !complaint.contains("indent");
    let end = match complaint.contains("tab") {
        // The parser may point at the start of the value that the tab interrupts.
        true => whole.range.end,
        false if is_enclosed => return None,
        false => start + line.len() - line.trim_start().len(),
    };
    let text = &whole.file.text;
    let mut tabs = text.get(blank_from..end)?.match_indices('\t').map(|(tab, _)| blank_from + tab);
    tabs.find(|tab| text[..*tab].trim_end_matches(' ').chars().next_back().is_none_or(|before| before == '\n'))
}

fn mistake_on(whole: &Span, (start, line): (usize, &str)) -> Option<Diagnostic> {
    let code = line.split(" #").next().unwrap_or_default();
    let opens_value = |at: usize| code[..at].trim_end().ends_with([':', '-', '[', ',', '{']);
    let closes_value = |at: usize| code[at..].trim_end().chars().count() == 1;
    let mut quotes = code.match_indices(is_smart_quote).map(|(at, _)| at);
    if let Some(at) = quotes.find(|at| opens_value(*at) || closes_value(*at)) {
        return Some(lookalike(&whole.file, start + at));
    }
    PATTERNS.iter().zip(MISTAKES).find_map(|(pattern, (_, message, help))| {
        let marked = pattern.captures(line)?.get(1)?;
        let span = Span::new(&whole.file, start + marked.start()..start + marked.end());
        Some(Diagnostic::error(message).at(span).help(help))
    })
}

/// Each line with its offset in the file.
fn lines(whole: &Span) -> impl Iterator<Item = (usize, &str)> {
    whole.text().split('\n').scan(whole.range.start, |next, line| {
        let start = *next;
        *next += line.len() + 1;
        Some((start, line))
    })
}
