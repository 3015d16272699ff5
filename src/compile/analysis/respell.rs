//! Rewrites syntax that the parser rejects or misreads into syntax with the same types. The result is never run.

use std::vec::IntoIter;

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use crate::sql::Engine;

/// A run of tokens, and the keywords that replace it. `_` stands for any one token.
type Rule = (&'static [&'static str], &'static [&'static str]);

const EVERY_ENGINE: &[Rule] = &[
    (&["replace", "into"], &["insert", "into"]),
    (&["insert", "or", "_", "into"], &["insert", "into"]),
    (&["exclude", "no", "others"], &[]),
    (&["exclude", "current", "row"], &[]),
    (&["exclude", "group"], &[]),
    (&["exclude", "ties"], &[]),
];

const POSTGRES: &[Rule] = &[
    (&["for", "no", "key", "update"], &["for", "update"]),
    (&["for", "key", "share"], &["for", "share"]),
    (&["between", "symmetric"], &["between"]),
    (&["isnull"], &["is", "null"]),
];

const MYSQL: &[Rule] = &[
    (&["lock", "in", "share", "mode"], &["for", "share"]),
    (&["update", "wait", "_"], &["update"]),
    (&["rows", "examined", "_"], &[]),
    (&["sounds", "like"], &["like"]),
    (&["character", "set", "_"], &[]),
    (&["char", "charset", "_"], &["char"]),
    (&["asc", "with", "rollup"], &["with", "rollup"]),
    (&["desc", "with", "rollup"], &["with", "rollup"]),
    (&["distinctrow"], &["distinct"]),
    // The parser binds these two tighter than a comparison.
    (&["xor"], &["or"]),
    (&["||"], &["or"]),
    (&["!"], &["not"]),
];

const SQLITE: &[Rule] = &[
    (&["isnull"], &["is", "null"]),
    (&["as", "materialized", "("], &["as", "("]),
    (&["as", "not", "materialized", "("], &["as", "("]),
];

pub fn respell(mut tokens: Vec<Token>, engine: Engine) -> Vec<Token> {
    let rules = match engine {
        Engine::Postgres => POSTGRES,
        Engine::MySql => MYSQL,
        Engine::Sqlite => SQLITE,
    };
    if engine == Engine::MySql {
        simplify_mysql_targets(&mut tokens);
    }
    let mut output = Vec::with_capacity(tokens.len());
    let mut rest = tokens.into_iter();
    let mut conflict_clause = None;
    loop {
        let ahead = rest.as_slice();
        if let Some((from, to)) = EVERY_ENGINE.iter().chain(rules).find(|(from, _)| starts_with(ahead, from)) {
            output.extend(to.iter().map(|&text| if text == "(" { Token::LParen } else { Token::make_keyword(text) }));
            rest.nth(from.len() - 1);
        } else if ["(", "do"].iter().any(|next| starts_with(ahead, &["on", "conflict", next])) {
            let earlier = conflict_clause.filter(|_| engine == Engine::Sqlite);
            conflict_clause = Some(start_conflict_clause(&mut rest, &mut output, earlier));
        } else if ["first", "next"].iter().any(|word| starts_with(ahead, &["fetch", word, "(", "_", ")"])) {
            output.extend(rest.by_ref().take(5).filter(|token| !matches!(token, Token::LParen | Token::RParen)));
        } else if let Some(token) = rest.next() {
            let token = respell_word(token, output.last(), rest.as_slice().first(), engine);
            output.push(token);
        } else {
            return output;
        }
    }
}

/// Copies `on conflict … do` without its target, which says nothing about types, and returns where the clause starts.
/// SQLite allows several clauses and the parser one, so of two the one that does nothing goes.
fn start_conflict_clause(rest: &mut IntoIter<Token>, output: &mut Vec<Token>, earlier: Option<usize>) -> usize {
    rest.find(|token| is(token, "do"));
    match earlier {
        Some(start) if starts_with(rest.as_slice(), &["nothing"]) => {
            rest.next();
            return start;
        }
        Some(start) if output.last().is_some_and(|token| is(token, "nothing")) => output.truncate(start),
        _ => {}
    }
    let start = output.len();
    output.extend(["on", "conflict", "do"].map(Token::make_keyword));
    start
}

fn respell_word(token: Token, before: Option<&Token>, after: Option<&Token>, engine: Engine) -> Token {
    let Token::Word(mut word) = token else { return token };
    match (engine, word.keyword) {
        // The word keeps its text, in case it names a column.
        (Engine::Sqlite, Keyword::GLOB | Keyword::REGEXP | Keyword::MATCH) => word.keyword = Keyword::LIKE,
        (Engine::MySql, Keyword::MOD) if is_infix(before, after) => {
            return Token::Mod;
        }
        // The parser would take all the rest of the expression for its operand.
        (Engine::MySql, Keyword::BINARY) if is_prefix(before, after) => return Token::Plus,
        // The parser knows no compound units. `century` stands in, since MySQL has no such unit.
        (Engine::MySql, _) if is_compound_unit(&word.value) && word.quote_style.is_none() => {
            word.keyword = Keyword::CENTURY;
        }
        _ => {}
    }
    Token::Word(word)
}

/// Tells `a mod b` and `a mod (b)` from `mod(a, b)` and `t.mod`.
fn is_infix(before: Option<&Token>, after: Option<&Token>) -> bool {
    match before {
        Some(Token::Word(word)) if word.keyword != Keyword::NoKeyword => after != Some(&Token::LParen),
        Some(Token::Word(_) | Token::Number(..) | Token::Placeholder(_) | Token::RParen) => true,
        _ => false,
    }
}

/// Tells `binary a` from the type in `cast(a as binary(4))` and `convert(a, binary)`.
fn is_prefix(before: Option<&Token>, after: Option<&Token>) -> bool {
    match after {
        Some(Token::Word(_) | Token::Placeholder(_) | Token::SingleQuotedString(_)) => true,
        Some(Token::LParen) => before.is_some_and(|token| *token != Token::Comma && !is(token, "as")),
        _ => false,
    }
}

/// Such as `hour_minute`.
fn is_compound_unit(word: &str) -> bool {
    let units = ["year", "month", "day", "hour", "minute", "second", "microsecond"];
    let is_unit = |part: &str| units.iter().any(|unit| part.eq_ignore_ascii_case(unit));
    word.split_once('_').is_some_and(|(larger, smaller)| is_unit(larger) && is_unit(smaller))
}

/// Drops the modifiers of an `update` or `delete`, and joins the tables of `update a, b set`.
fn simplify_mysql_targets(tokens: &mut Vec<Token>) {
    let updates = starts_with(tokens, &["update"]);
    if !updates && !starts_with(tokens, &["delete"]) {
        return;
    }
    let is_modifier = |token: &&Token| ["low_priority", "quick", "ignore"].iter().any(|word| is(token, word));
    let modifiers = tokens.iter().skip(1).take_while(is_modifier).count();
    let mut rest = tokens.split_off(1).into_iter().skip(modifiers);
    let mut depth = 0_usize;
    for token in rest.by_ref() {
        let ends_targets = depth == 0 && is(&token, if updates { "set" } else { "from" });
        match token {
            Token::Comma if updates && depth == 0 => tokens.extend(["cross", "join"].map(Token::make_keyword)),
            // `delete a.* from`
            Token::Mul if !updates => drop(tokens.pop_if(|last| *last == Token::Period)),
            token => {
                depth += usize::from(token == Token::LParen);
                depth = depth.saturating_sub(usize::from(token == Token::RParen));
                tokens.push(token);
            }
        }
        if ends_targets {
            break;
        }
    }
    tokens.extend(rest);
}

fn starts_with(tokens: &[Token], pattern: &[&str]) -> bool {
    tokens.len() >= pattern.len() && tokens.iter().zip(pattern).all(|(token, text)| is(token, text))
}

fn is(token: &Token, text: &str) -> bool {
    text == "_"
        || match token {
            Token::Word(word) => word.quote_style.is_none() && word.value.eq_ignore_ascii_case(text),
            Token::LParen => text == "(",
            Token::RParen => text == ")",
            Token::StringConcat => text == "||",
            Token::ExclamationMark => text == "!",
            _ => false,
        }
}
