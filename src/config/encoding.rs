//! Turns the bytes of any text file into UTF-8 with `\n` line ends, or says why it cannot.

use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::diagnostic::{Diagnostic, SourceFile, Span};

const SAVE_AS_UTF8: &str = "save the file as UTF-8";

pub fn decode(name: String, bytes: &[u8]) -> Result<Arc<SourceFile>, Diagnostic> {
    if let [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] | [1..=0x7F, 0, 0, 0, ..] | [0, 0, 0, 1..=0x7F, ..] = bytes {
        return Err(Diagnostic::error(format!("`{name}` is encoded as UTF-32, or is not text")).help(SAVE_AS_UTF8));
    }
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark_length..]);
    let file = Arc::new(SourceFile { name, text: normalize(&text) });
    let refuse = |at: usize, cause: &str| {
        let message = format!("`{}` {cause}", file.name);
        Err(Diagnostic::error(message).at(Span::new(&file, at..at + 1)).help(SAVE_AS_UTF8))
    };

    if let Some(at) = file.text.find('\0') {
        return refuse(at, "holds a zero byte: it is not text, or it mixes UTF-8 and UTF-16");
    }
    if malformed {
        let at = file.text.find(char::REPLACEMENT_CHARACTER).unwrap_or_default();
        return if encoding == UTF_8 {
            refuse(at, "is not UTF-8: its encoding seems to be a legacy code page, such as Windows-1252")
        } else {
            refuse(at, "is not valid UTF-16: it was cut short, or mixes encodings")
        };
    }
    Ok(file)
}

/// UTF-16 shows without a mark in the zero halves of its ASCII characters.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let (pairs, _) = bytes[..bytes.len().min(4096)].as_chunks::<2>();
    let little = pairs.iter().filter(|pair| matches!(pair, [1..=0x7F, 0])).count();
    let big = pairs.iter().filter(|pair| matches!(pair, [0, 1..=0x7F])).count();
    if little.max(big) * 4 <= pairs.len() {
        UTF_8
    } else if little > big {
        UTF_16LE
    } else {
        UTF_16BE
    }
}

fn normalize(text: &str) -> String {
    // Joining files leaves marks at the starts of lines, and DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    // `\r\r\n` is a CRLF that was converted twice.
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").replace("\n\u{feff}", "\n")
}

/// Whether a character looks like a space, or like nothing, and is neither to YAML or SQL.
pub fn is_false_space(character: char) -> bool {
    matches!(character, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}')
        || (character.is_whitespace() && !character.is_ascii())
}

pub fn is_smart_quote(character: char) -> bool {
    matches!(character, '‘' | '’' | '‚' | '“' | '”' | '„')
}

/// The error for a false space or a smart quote that stands at `at`, where the plain character was meant.
pub fn lookalike(file: &Arc<SourceFile>, at: usize) -> Diagnostic {
    let span = Span::new(file, at..at + 1);
    let character = file.text[span.range.clone()].chars().next().unwrap_or_default();
    let code = u32::from(character);
    let (message, help) = match character {
        _ if is_smart_quote(character) => {
            (format!("`{character}` is a smart quote, which quotes nothing"), "use the straight quotes `'` or `\"`")
        }
        '\u{a0}' | '\u{202f}' => (format!("this is a non-breaking space (U+{code:04X})"), "use ordinary spaces"),
        _ if character.is_whitespace() => (format!("this is a Unicode space (U+{code:04X})"), "use ordinary spaces"),
        _ => (format!("an invisible character (U+{code:04X}) stands here"), "delete it"),
    };
    Diagnostic::error(message).at(span).help(help)
}
