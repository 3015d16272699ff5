//! Cuts MySQL text into code, quoted text and comments.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A keyword, a bare name or a number.
    Word,
    /// A string, or a name in backticks.
    Quoted,
    /// Not hints and `/*! … */`, whose content the server reads.
    Comment,
    Space,
    /// Any other character, by itself.
    Symbol,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub start: usize,
    pub text: &'a str,
}

impl Token<'_> {
    pub fn is_blank(&self) -> bool {
        matches!(self.kind, Kind::Comment | Kind::Space)
    }
}

pub fn tokens(sql: &str) -> impl Iterator<Item = Token<'_>> {
    std::iter::successors(token_at(sql, 0), |token| token_at(sql, token.start + token.text.len()))
}

/// The keywords and bare names, with their offsets.
pub fn words(sql: &str) -> impl Iterator<Item = (usize, &str)> {
    tokens(sql).filter(|token| token.kind == Kind::Word).map(|token| (token.start, token.text))
}

pub fn is(word: &str, keyword: &str) -> bool {
    word.eq_ignore_ascii_case(keyword)
}

pub fn quote_name(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

pub fn token_at(sql: &str, start: usize) -> Option<Token<'_>> {
    let rest = sql.get(start..)?;
    let bytes = rest.as_bytes();
    let run = |belongs: fn(u8) -> bool| bytes.iter().position(|&byte| !belongs(byte)).unwrap_or(bytes.len());
    let (kind, length) = match bytes {
        [] => return None,
        [quote @ (b'\'' | b'"' | b'`'), ..] => (Kind::Quoted, quoted_length(bytes, *quote)),
        [b'#', ..] | [b'-', b'-'] | [b'-', b'-', 0..=b' ' | 0x7f, ..] => (Kind::Comment, run(|byte| byte != b'\n')),
        [b'/', b'*', b'!' | b'+', ..] | [b'/', b'*', b'M', b'!', ..] => (Kind::Symbol, 1),
        [b'/', b'*', ..] => match rest[2..].find("*/") {
            Some(end) => (Kind::Comment, end + 4),
            // Left for the server to refuse.
            None => (Kind::Quoted, rest.len()),
        },
        [first, ..] if first.is_ascii_whitespace() => (Kind::Space, run(|byte| byte.is_ascii_whitespace())),
        [first, ..] if is_word_byte(*first) => (Kind::Word, run(is_word_byte)),
        _ => (Kind::Symbol, 1),
    };
    Some(Token { kind, start, text: rest.get(..length)? })
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

fn quoted_length(bytes: &[u8], quote: u8) -> usize {
    let mut index = 1;
    while let Some(&byte) = bytes.get(index) {
        let escapes = (byte == b'\\' && quote != b'`') || (byte == quote && bytes.get(index + 1) == Some(&quote));
        if byte == quote && !escapes {
            return index + 1;
        }
        index += if escapes { 2 } else { 1 };
    }
    bytes.len()
}
