//! Parses a statement, with its placeholders numbered and enough stack for its depth.

use std::thread;

use sqlparser::ast::Statement;
use sqlparser::dialect::{Dialect, MySqlDialect, PostgreSqlDialect, SQLiteDialect};
use sqlparser::keywords::Keyword;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::{Token, Tokenizer};

use super::respell::respell;
use crate::sql::Engine;

/// No engine takes more.
const MAX_PLACEHOLDERS: usize = 65_535;
const MAX_NESTING: usize = 100;
/// A chain such as `a or b or …` is a tree as deep as it is long, and walking, cloning and dropping it all recurse.
const MAX_DEPTH: usize = 10_000;
const MAX_DEPTH_ON_CALLERS_STACK: usize = 48;
/// Generous even for an unoptimised build. Pages that are never touched cost nothing.
const STACK_PER_LEVEL: usize = 32 << 10;
const STACK_BASE: usize = 2 << 20;

pub struct Parsed {
    pub statement: Statement,
    pub placeholders: usize,
    /// MySQL's `||` was read as `or`, which it is unless the server's SQL mode makes it join strings.
    pub or_may_concatenate: bool,
}

/// Calls `read` with the statement, unless that cannot be parsed.
pub fn with_statement<T: Send>(sql: &str, engine: Engine, read: impl FnOnce(&Parsed) -> T + Send) -> Option<T> {
    let mut tokens = Tokenizer::new(dialect(engine), sql).tokenize().ok()?;
    tokens.retain(|token| !matches!(token, Token::Whitespace(_)));
    let placeholders = number_placeholders(&mut tokens)?;
    let or_may_concatenate = engine == Engine::MySql && tokens.contains(&Token::StringConcat);
    let tokens = respell(tokens, engine);
    let depth = depth_bound(&tokens)?;

    let run = move || {
        let statement = match parse(tokens, engine) {
            // SQLite took `insert into t as alias` and more from PostgreSQL, and the parser allows them only there.
            Err(tokens) if engine == Engine::Sqlite => parse(tokens, Engine::Postgres).ok()?,
            parsed => parsed.ok()?,
        };
        Some(read(&Parsed { statement, placeholders, or_may_concatenate }))
    };
    if depth <= MAX_DEPTH_ON_CALLERS_STACK {
        return run();
    }
    let roomy = thread::Builder::new().stack_size(STACK_BASE + depth * STACK_PER_LEVEL);
    thread::scope(|scope| roomy.spawn_scoped(scope, run).ok()?.join().ok()?)
}

/// Gives the tokens back when they are not one statement.
fn parse(tokens: Vec<Token>, engine: Engine) -> Result<Statement, Vec<Token>> {
    let mut parser = Parser::new(dialect(engine)).with_recursion_limit(MAX_NESTING).with_tokens(tokens);
    match parser.parse_statement() {
        // What is left unread could be a `union` or a `with rollup`, which changes what was read.
        Ok(statement) if matches!(parser.peek_token_ref().token, Token::EOF | Token::SemiColon) => Ok(statement),
        _ => Err(parser.into_tokens().into_iter().map(|token| token.token).collect()),
    }
}

/// The position, from 0, of `$n` or `?n`.
pub fn placeholder_index(text: &str) -> Option<usize> {
    text.strip_prefix(['$', '?'])?.parse::<usize>().ok()?.checked_sub(1)
}

fn dialect(engine: Engine) -> &'static dyn Dialect {
    match engine {
        Engine::Postgres => &PostgreSqlDialect {},
        Engine::MySql => &MySqlDialect {},
        Engine::Sqlite => &SQLiteDialect {},
    }
}

/// Numbers each bare `?` in text order, which the tree does not keep, and returns the highest number.
fn number_placeholders(tokens: &mut [Token]) -> Option<usize> {
    let mut count = 0;
    for token in tokens {
        let Token::Placeholder(text) = token else { continue };
        if text == "?" {
            *text = format!("?{}", count + 1);
        }
        count = count.max(placeholder_index(text).map_or(0, |index| index + 1));
        if count > MAX_PLACEHOLDERS {
            return None;
        }
    }
    Some(count)
}

/// The tokens between a pair of brackets.
#[derive(Default)]
struct Group {
    set_operators: usize,
    deepest_item: usize,
    /// Since the last comma or set operator.
    operators: usize,
    /// Since the last comma or set operator.
    deepest_group: usize,
}

impl Group {
    fn end_item(&mut self) {
        self.deepest_item = self.deepest_item.max(self.operators + self.deepest_group);
        (self.operators, self.deepest_group) = (0, 0);
    }

    fn depth(mut self) -> usize {
        self.end_item();
        self.set_operators + self.deepest_item + 1
    }
}

/// A depth that the tree cannot exceed, counting every keyword and symbol as an operator.
/// Nothing when it is too deep to walk or the brackets do not pair.
fn depth_bound(tokens: &[Token]) -> Option<usize> {
    let mut enclosing = Vec::new();
    let mut group = Group::default();
    for token in tokens {
        match token {
            Token::LParen | Token::LBracket => {
                group.operators += 1;
                enclosing.push(std::mem::take(&mut group));
            }
            Token::RParen | Token::RBracket => {
                let depth = std::mem::replace(&mut group, enclosing.pop()?).depth();
                group.deepest_group = group.deepest_group.max(depth);
            }
            Token::Comma => group.end_item(),
            Token::Word(word) => match word.keyword {
                Keyword::UNION | Keyword::EXCEPT | Keyword::INTERSECT | Keyword::MINUS => {
                    group.end_item();
                    group.set_operators += 1;
                }
                Keyword::NoKeyword => {}
                _ => group.operators += 1,
            },
            Token::Number(..) | Token::SingleQuotedString(_) | Token::Placeholder(_) | Token::Period => {}
            _ => group.operators += 1,
        }
    }
    Some(group.depth()).filter(|&depth| enclosing.is_empty() && depth <= MAX_DEPTH)
}
