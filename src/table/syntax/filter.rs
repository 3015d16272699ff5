//! Filters: `column=operator.value`, and trees of them under `or` and `and`.

use super::Field;
use super::scanner::Scanner;
use crate::error::Error;
use crate::sql::{Pattern, TextMatch};
use crate::table::fault::{Explain, OVER_LIMIT, fault};

const DEEPEST_LOGIC: usize = 16;

#[derive(Debug, PartialEq)]
pub enum Condition {
    Test { field: Field, negated: bool, test: Test },
    Group { any: bool, negated: bool, members: Vec<Condition> },
}

impl Condition {
    /// Whether it asks if this embedding has rows.
    pub fn tests(&self, embedding: &str) -> bool {
        match self {
            Self::Test { field, test: Test::Is(Truth::Null | Truth::NotNull), .. } => {
                field.path.is_empty() && field.name == embedding
            }
            Self::Test { .. } => false,
            Self::Group { members, .. } => members.iter().any(|member| member.tests(embedding)),
        }
    }
}

#[derive(Debug, PartialEq)]
pub enum Test {
    Is(Truth),
    In(Vec<String>),
    One(Operator, String),
    /// `(any)` or `(all)`.
    Each {
        operator: Operator,
        any: bool,
        operands: Vec<String>,
    },
    /// Full-text search, with the pattern that makes a query of a language and text, and that of text alone.
    Search {
        parsers: [Pattern; 2],
        language: Option<String>,
        text: String,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth {
    Null,
    NotNull,
    True,
    False,
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Compare(Comparator),
    IsDistinct,
    Match(TextMatch),
    /// For arrays, ranges and `jsonb`.
    Rich(Pattern),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparator {
    Equal,
    NotEqual,
    Above,
    AtLeast,
    Below,
    AtMost,
}

#[derive(Clone, Copy)]
enum Word {
    Is,
    In,
    Operator(Operator),
    Search([Pattern; 2]),
}

const WORDS: [(&str, Word); 25] = [
    ("eq", Word::Operator(Operator::Compare(Comparator::Equal))),
    ("neq", Word::Operator(Operator::Compare(Comparator::NotEqual))),
    ("gt", Word::Operator(Operator::Compare(Comparator::Above))),
    ("gte", Word::Operator(Operator::Compare(Comparator::AtLeast))),
    ("lt", Word::Operator(Operator::Compare(Comparator::Below))),
    ("lte", Word::Operator(Operator::Compare(Comparator::AtMost))),
    ("in", Word::In),
    ("is", Word::Is),
    ("isdistinct", Word::Operator(Operator::IsDistinct)),
    ("like", Word::Operator(Operator::Match(TextMatch::Like))),
    ("ilike", Word::Operator(Operator::Match(TextMatch::LikeAnyCase))),
    ("match", Word::Operator(Operator::Match(TextMatch::Regex))),
    ("imatch", Word::Operator(Operator::Match(TextMatch::RegexAnyCase))),
    ("cs", Word::Operator(Operator::Rich("{0} @> {1}"))),
    ("cd", Word::Operator(Operator::Rich("{0} <@ {1}"))),
    ("ov", Word::Operator(Operator::Rich("{0} && {1}"))),
    ("sl", Word::Operator(Operator::Rich("{0} << {1}"))),
    ("sr", Word::Operator(Operator::Rich("{0} >> {1}"))),
    ("nxr", Word::Operator(Operator::Rich("{0} &< {1}"))),
    ("nxl", Word::Operator(Operator::Rich("{0} &> {1}"))),
    ("adj", Word::Operator(Operator::Rich("{0} -|- {1}"))),
    ("fts", Word::Search(["to_tsquery({0}, {1})", "to_tsquery({0})"])),
    ("plfts", Word::Search(["plainto_tsquery({0}, {1})", "plainto_tsquery({0})"])),
    ("phfts", Word::Search(["phraseto_tsquery({0}, {1})", "phraseto_tsquery({0})"])),
    ("wfts", Word::Search(["websearch_to_tsquery({0}, {1})", "websearch_to_tsquery({0})"])),
];

fn word(name: &str) -> Option<Word> {
    WORDS.iter().find(|(other, _)| *other == name).map(|(_, word)| *word)
}

/// Tells `order=eq.5`, a filter on a column named `order`, from `order=match.desc`.
pub fn is_filter(value: &str) -> bool {
    let Some((operator, operand)) = value.strip_prefix("not.").unwrap_or(value).split_once('.') else { return false };
    let name = ["(any)", "(all)"].iter().find_map(|end| operator.strip_suffix(end)).unwrap_or(operator);
    let modifier = operand.split([',', '.']).next().unwrap_or_default();
    word(name).is_some()
        && !matches!(modifier, "asc" | "desc" | "nullsfirst" | "nullslast")
        && !modifier.ends_with("()")
        || operator == "in" && operand == "()"
}

/// Whether it is negated, and whether it is `or`.
pub fn logic_operator(key: &str) -> Option<(bool, bool)> {
    let name = key.strip_prefix("not.").unwrap_or(key);
    matches!(name, "or" | "and").then_some((name != key, name == "or"))
}

pub fn parse(field: Field, value: &str) -> Result<Condition, Error> {
    let mut scanner = Scanner::new("filter", value);
    let condition = test(&mut scanner, field, false)?;
    scanner.end()?;
    Ok(condition)
}

pub fn parse_group(value: &str, negated: bool, any: bool) -> Result<Condition, Error> {
    let mut scanner = Scanner::new("logic tree", value);
    let condition = group(&mut scanner, negated, any, 1)?;
    scanner.end()?;
    Ok(condition)
}

fn group(scanner: &mut Scanner, negated: bool, any: bool, depth: usize) -> Result<Condition, Error> {
    if depth > DEEPEST_LOGIC {
        return Err(fault(OVER_LIMIT, format!("`or` and `and` nest deeper than the limit of {DEEPEST_LOGIC} levels.")));
    }
    scanner.expect("(")?;
    let mut members = Vec::new();
    loop {
        scanner.skip_spaces();
        let head = scanner.rest().split_once('(').map_or("", |(head, _)| head);
        members.push(match logic_operator(head.trim_end()) {
            Some((negated, any)) => {
                scanner.take(head);
                group(scanner, negated, any, depth + 1)?
            }
            None => {
                let field = scanner.field()?;
                scanner.expect(".")?;
                test(scanner, field, true)?
            }
        });
        if !scanner.take_spaced(",") {
            scanner.expect(")")?;
            return Ok(Condition::Group { any, negated, members });
        }
    }
}

fn test(scanner: &mut Scanner, field: Field, in_tree: bool) -> Result<Condition, Error> {
    let negated = scanner.take("not.");
    let name = scanner.rest().split(['.', '(', ',', ')']).next().unwrap_or_default();
    let Some(word) = word(name) else {
        let error = scanner.expected("an operator such as `eq.`").with_hint("A filter is written `column=eq.value`.");
        return Err(error.suggesting(name, WORDS.iter().map(|(name, _)| *name)));
    };
    scanner.take(name);
    let test = match word {
        Word::In => Test::In(list(scanner, ["(", ")"])?),
        Word::Is => Test::Is(truth(scanner)?),
        Word::Search(parsers) => {
            let language = scanner.take("(").then(|| scanner.item(')'));
            if language.is_some() {
                scanner.expect(")")?;
            }
            Test::Search { parsers, language, text: operand(scanner, in_tree)? }
        }
        Word::Operator(operator) => {
            let takes_many = matches!(operator, Operator::Compare(_) | Operator::Match(_));
            let any = takes_many && scanner.take("(any)");
            if any || (takes_many && scanner.take("(all)")) {
                Test::Each { operator, any, operands: list(scanner, ["{", "}"])? }
            } else {
                Test::One(operator, operand(scanner, in_tree)?)
            }
        }
    };
    Ok(Condition::Test { field, negated, test })
}

fn truth(scanner: &mut Scanner) -> Result<Truth, Error> {
    scanner.expect(".")?;
    let word = scanner.rest().split([',', ')']).next().unwrap_or_default();
    let truth = match word.trim().to_ascii_lowercase().as_str() {
        "null" => Truth::Null,
        "not_null" => Truth::NotNull,
        "true" => Truth::True,
        "false" => Truth::False,
        "unknown" => Truth::Unknown,
        _ => return Err(scanner.expected("`null`, `not_null`, `true`, `false` or `unknown`")),
    };
    scanner.take(word);
    Ok(truth)
}

/// Outside a tree it is all the rest, quotes included.
fn operand(scanner: &mut Scanner, in_tree: bool) -> Result<String, Error> {
    scanner.expect(".")?;
    if !in_tree {
        return Ok(scanner.take_until(|_| false).to_owned());
    }
    if scanner.rest().starts_with('{') && scanner.rest().contains('}') {
        let literal = scanner.take_until(|next| next == '}');
        scanner.take("}");
        return Ok(format!("{literal}}}"));
    }
    Ok(scanner.item(')'))
}

fn list(scanner: &mut Scanner, [open, close]: [&str; 2]) -> Result<Vec<String>, Error> {
    scanner.expect(".")?;
    scanner.expect(open)?;
    let mut items = Vec::new();
    if scanner.take_spaced(close) {
        return Ok(items);
    }
    let is_array = open == "{";
    loop {
        // PostgreSQL's array literals pass over the spaces around an item.
        if is_array || scanner.rest().trim_start().starts_with('"') {
            scanner.skip_spaces();
        }
        let is_trimmed = is_array && !scanner.rest().starts_with('"');
        let item = scanner.item(if is_array { '}' } else { ')' });
        items.push(if is_trimmed { item.trim_end().to_owned() } else { item });
        if !scanner.take(",") {
            return scanner.expect(close).map(|()| items);
        }
    }
}
