//! Splits SQL into tokens just far enough to tell code from strings, quoted names and comments.

use std::ops::Range;

use super::Engine;
use super::dialect::Lexis;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Space,
    Comment,
    /// A keyword, a bare name or a number.
    Word,
    QuotedName,
    String,
    /// One of the engine's own placeholders, such as `?` or `$1`.
    Placeholder,
    Symbol(char),
    /// A string, name or comment that runs to the end of the text.
    Unterminated,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    pub fn is_blank(&self) -> bool {
        matches!(self.kind, TokenKind::Space | TokenKind::Comment)
    }

    pub fn is_word(&self, word: &str) -> bool {
        self.kind == TokenKind::Word && self.text.eq_ignore_ascii_case(word)
    }

    /// The name that a word or a quoted name spells.
    pub fn name(&self) -> Option<&str> {
        match self.kind {
            TokenKind::Word => Some(self.text),
            TokenKind::QuotedName => self.text.get(1..self.text.len() - 1),
            _ => None,
        }
    }
}

#[derive(Clone)]
pub struct Lexer<'a> {
    sql: &'a str,
    position: usize,
    lexis: Lexis,
}

impl<'a> Lexer<'a> {
    pub fn new(sql: &'a str, engine: Engine) -> Self {
        Self { sql, position: 0, lexis: engine.dialect().lexis() }
    }

    /// Goes on from `position`, after the caller has read what lies before it by other rules.
    pub fn resume_at(&mut self, position: usize) {
        self.position = position;
    }

    /// The next token's kind, and its length unless it is unterminated.
    fn measure(&self, rest: &str, first: char) -> (TokenKind, Option<usize>) {
        let lexis = self.lexis;
        let after = &rest[first.len_utf8()..];
        let line = || Some(rest.find('\n').unwrap_or(rest.len()));
        let dashes_start_comment = || !lexis.mysql_comments || rest[2..].chars().next().is_none_or(char::is_whitespace);
        match first {
            '\'' => (TokenKind::String, quoted(rest, lexis.backslash_escapes)),
            '"' if lexis.double_quoted_strings => (TokenKind::String, quoted(rest, lexis.backslash_escapes)),
            '"' => (TokenKind::QuotedName, quoted(rest, false)),
            '`' if lexis.backtick_names => (TokenKind::QuotedName, quoted(rest, false)),
            '[' if lexis.bracket_names => (TokenKind::QuotedName, rest.find(']').map(|end| end + 1)),
            'e' | 'E' if lexis.postgres_quoting && after.starts_with('\'') => {
                (TokenKind::String, quoted(after, true).map(|length| length + 1))
            }
            '-' if after.starts_with('-') && dashes_start_comment() => (TokenKind::Comment, line()),
            '#' if lexis.mysql_comments => (TokenKind::Comment, line()),
            '/' if after.starts_with('*') => (TokenKind::Comment, block_comment(rest, lexis.postgres_quoting)),
            '$' if lexis.postgres_quoting
                && let Some(tag) = dollar_tag(rest) =>
            {
                (TokenKind::String, rest[tag.len()..].find(tag).map(|body| body + 2 * tag.len()))
            }
            _ if lexis.placeholder_sigils.contains(first) && (first == '?' || after.starts_with(is_word_char)) => {
                (TokenKind::Placeholder, Some(1 + run(after, is_word_char)))
            }
            _ if first.is_whitespace() => (TokenKind::Space, Some(run(rest, char::is_whitespace))),
            _ if is_word_char(first) => (TokenKind::Word, Some(run(rest, |c| is_word_char(c) || c == '$'))),
            _ => (TokenKind::Symbol(first), Some(first.len_utf8())),
        }
    }
}

impl<'a> Iterator for Lexer<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let start = self.position;
        let rest = self.sql.get(start..)?;
        let (kind, text) = match self.measure(rest, rest.chars().next()?) {
            (kind, Some(length)) => (kind, &rest[..length]),
            (_, None) => (TokenKind::Unterminated, rest),
        };
        self.position += text.len();
        Some(Token { kind, text, start })
    }
}

fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn run(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}

/// The length of the quoted text that `text` starts with. A doubled quote stands for itself.
fn quoted(text: &str, backslash_escapes: bool) -> Option<usize> {
    let bytes = text.as_bytes();
    let quote = *bytes.first()?;
    let mut at = 1;
    loop {
        at += match *bytes.get(at)? {
            b'\\' if backslash_escapes => 2,
            byte if byte != quote => 1,
            _ if bytes.get(at + 1) == Some(&quote) => 2,
            _ => return Some(at + 1),
        };
    }
}

fn block_comment(text: &str, nests: bool) -> Option<usize> {
    let (mut at, mut depth) = (2, 1);
    while depth > 0 {
        (at, depth) = match text.as_bytes().get(at..at + 2)? {
            b"*/" => (at + 2, depth - 1),
            b"/*" if nests => (at + 2, depth + 1),
            _ => (at + 1, depth),
        };
    }
    Some(at)
}

/// The `$tag$` that `text` starts with.
pub fn dollar_tag(text: &str) -> Option<&str> {
    let name = &text[1..];
    let length = run(name, is_word_char);
    (name[length..].starts_with('$') && !name.starts_with(|c: char| c.is_ascii_digit())).then(|| &text[..length + 2])
}
