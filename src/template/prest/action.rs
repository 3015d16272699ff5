//! Finds a Go template's `{{…}}` actions.

use std::collections::VecDeque;
use std::ops::Range;

use crate::template::TemplateError;

/// Stands for each byte of an action while the SQL around it is lexed.
pub const MASK: char = '\u{1}';

pub struct Action<'a> {
    /// With its braces.
    pub range: Range<usize>,
    /// Without braces and trim marks; empty for a comment.
    pub text: &'a str,
    pub trims_before: bool,
    pub trims_after: bool,
}

impl<'a> Action<'a> {
    /// The leading word, if any, and what follows it.
    pub fn keyword(&self) -> (&'a str, &'a str) {
        let (word, rest) =
            self.text.split_at(self.text.find(|c: char| !c.is_alphanumeric()).unwrap_or(self.text.len()));
        (word, rest.trim())
    }
}

/// Gives the source with its actions masked, and the actions.
pub fn extract(source: &str) -> Result<(String, VecDeque<Action<'_>>), TemplateError> {
    let (mut masked, mut actions) = (String::with_capacity(source.len()), VecDeque::new());
    while let Some(offset) = source[masked.len()..].find("{{") {
        let start = masked.len() + offset;
        let length = inner_length(&source[start + 2..]);
        let length = length.ok_or_else(|| TemplateError::new("this action is never closed", start..start + 2))?;
        let inner = &source[start + 2..start + 2 + length];
        let after_mark = inner.strip_prefix('-').filter(|rest| rest.starts_with(char::is_whitespace));
        let rest = after_mark.unwrap_or(inner);
        let before_mark = rest.strip_suffix('-').filter(|rest| rest.ends_with(char::is_whitespace));
        let text = Some(before_mark.unwrap_or(rest).trim()).filter(|text| !text.starts_with("/*")).unwrap_or_default();
        let range = start..start + length + 4;
        masked.push_str(&source[masked.len()..start]);
        masked.extend(std::iter::repeat_n(MASK, range.len()));
        actions.push_back(Action {
            range,
            text,
            trims_before: after_mark.is_some(),
            trims_after: before_mark.is_some(),
        });
    }
    masked.push_str(&source[masked.len()..]);
    Ok((masked, actions))
}

/// Puts a SQL comment's actions back, with a space for each character that could end the comment or nest another.
pub fn unmask_comment(masked: &str, source: &str) -> String {
    let is_in_action = |at: usize| masked.as_bytes().get(at) == Some(&(MASK as u8));
    source
        .char_indices()
        .map(|(at, c)| if matches!(c, '\n' | '\r' | '*') && is_in_action(at) { ' ' } else { c })
        .collect()
}

/// The distance to the closing braces, past any strings and comments.
fn inner_length(text: &str) -> Option<usize> {
    let mut at = 0;
    loop {
        at += match text.as_bytes().get(at..)? {
            [b'}', b'}', ..] => return Some(at),
            [b'/', b'*', ..] => text[at + 2..].find("*/")? + 4,
            [b'"' | b'\'' | b'`', ..] => string_length(&text[at..])?,
            _ => 1,
        };
    }
}

/// The length of the Go string that `text` starts with.
pub fn string_length(text: &str) -> Option<usize> {
    let mut bytes = text.bytes().enumerate();
    let (_, quote) = bytes.next()?;
    loop {
        match bytes.next()? {
            (at, byte) if byte == quote => return Some(at + 1),
            (_, b'\\') if quote != b'`' => drop(bytes.next()),
            _ => {}
        }
    }
}
