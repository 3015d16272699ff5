//! The parser of pREST's scripts, which are Go templates. What pREST would paste into the SQL is bound instead.

mod action;
mod expression;
mod literal;

use std::collections::VecDeque;
use std::ops::Range;

use action::{Action, MASK};
use expression::{Expression, Locals};

use super::builder::Builder;
use super::{Formula, Node, Section, SlotKind, Template, TemplateError, Test, VariableId, Variables};
use crate::sql::{Engine, Lexer, Token, TokenKind};

/// After these, SQL wants a name, and a bound value would be an error or a constant.
const NAMING_WORDS: [&str; 6] = ["from", "join", "into", "update", "table", "by"];

pub fn parse(source: &str, engine: Engine, variables: &mut Variables) -> Result<Template, TemplateError> {
    let (masked, actions) = action::extract(source)?;
    let (lexer, builder) = (Lexer::new(&masked, engine), Builder::new(engine, variables));
    let mut parser =
        Parser { engine, lexer, builder, actions, blocks: Vec::new(), locals: Locals::default(), previous: None };
    while let Some(token) = parser.lexer.next() {
        parser.read(token, source)?;
    }
    match parser.blocks.pop() {
        Some(block) => Err(TemplateError::new("this block is never closed", block.range).help("end it with `{{end}}`")),
        None => Ok(parser.builder.finish()),
    }
}

struct Parser<'a> {
    engine: Engine,
    /// Over the source with its actions masked, since they may hold quotes of their own.
    lexer: Lexer<'a>,
    builder: Builder<'a>,
    actions: VecDeque<Action<'a>>,
    blocks: Vec<Block>,
    locals: Locals,
    /// The last SQL token that is not blank.
    previous: Option<Token<'a>>,
}

struct Block {
    variable: VariableId,
    /// None for `range`.
    test: Option<Test>,
    range: Range<usize>,
    /// Opened by `else if`, so the `end` that closes it closes the block around it too.
    is_chained: bool,
}

impl<'a> Parser<'a> {
    fn read(&mut self, token: Token<'a>, source: &str) -> Result<(), TemplateError> {
        let count = self.actions.iter().take_while(|action| action.range.start < token.range().end).count();
        let actions: Vec<_> = self.actions.drain(..count).collect();
        match (token.kind, actions.as_slice()) {
            (TokenKind::Symbol(MASK), [action]) => return self.action(action, source),
            (TokenKind::Comment, _) => {
                let text = action::unmask_comment(token.text, &source[token.range()]);
                self.builder.token(Token { text: &text, ..token })?;
            }
            (_, []) | (TokenKind::Unterminated, _) => self.builder.token(token)?,
            _ => {
                let formula = literal::formula(token, &actions, self.engine, &self.locals, self.builder.variables)?;
                literal::refuse_typed(self.previous, token, self.following())?;
                let names_something =
                    self.is_name_position(token.range(), source) && token.text.starts_with(['"', '`', '[']);
                self.value(formula, token.range(), names_something)?;
            }
        }
        if !token.is_blank() {
            self.previous = Some(token);
        }
        Ok(())
    }

    fn action(&mut self, action: &Action, source: &str) -> Result<(), TemplateError> {
        self.lexer.resume_at(action.range.end);
        let range = action.range.clone();
        let (keyword, rest) = action.keyword();
        match keyword {
            "" if rest.is_empty() => Ok(()),
            "if" => self.open_if(rest, range, false),
            "else" => self.otherwise(rest, range),
            "range" => self.open_range(rest, range),
            "end" => {
                while self.close(&range)?.is_chained {}
                Ok(())
            }
            _ => {
                let outcome = match expression::parse(action.text, &range, &self.locals, self.builder.variables)? {
                    Expression::Assignment(name, formula) => {
                        self.locals.set(name, formula);
                        return Ok(());
                    }
                    Expression::Pasted(formula) => {
                        self.value(formula, range.clone(), self.is_name_position(range.clone(), source))
                    }
                    Expression::Value(formula) => self.value(formula, range.clone(), false),
                    Expression::Name(formula) => self.value(formula, range.clone(), true),
                    Expression::List(formula) => self.list(formula, range.clone()),
                    Expression::LimitOffset(page, size) => self.limit_offset(page, size, range.clone()),
                };
                self.previous = None;
                outcome
            }
        }
    }

    fn following(&self) -> Option<Token<'a>> {
        self.lexer.clone().find(|token| !token.is_blank())
    }

    fn is_name_position(&self, range: Range<usize>, source: &str) -> bool {
        let is_glue = |c: char| c == '_' || c == '.';
        let follows = |words: &[&str]| self.previous.is_some_and(|token| words.iter().any(|word| token.is_word(word)));
        let precedes = |texts: &[&str]| {
            self.following().is_some_and(|token| texts.iter().any(|text| token.text.eq_ignore_ascii_case(text)))
        };
        let ends_column = precedes(&[",", "from"]);
        source[..range.start].ends_with(is_glue)
            || source[range.end..].starts_with(is_glue)
            || follows(&NAMING_WORDS)
            || (follows(&["select", "distinct"]) && ends_column)
            || (self.previous.is_some_and(|token| token.text == ",") && precedes(&["from"]))
            || (follows(&["where", "and", "or", "set"]) && precedes(&["=", "<", ">", "!", "like", "ilike", "is", "in"]))
    }

    /// Each computed value is a variable of its own, since each takes the type of its own place.
    fn variable(&mut self, formula: Formula) -> VariableId {
        match formula {
            Formula::Variable(id) => id,
            formula => self.builder.variables.computed(formula, true),
        }
    }

    fn value(&mut self, formula: Formula, range: Range<usize>, names_something: bool) -> Result<(), TemplateError> {
        let (variable, kind) = (self.variable(formula), self.builder.value_or_list(&mut self.lexer));
        self.builder.slot(variable, kind, range)?.names_something = names_something;
        Ok(())
    }

    fn list(&mut self, formula: Formula, range: Range<usize>) -> Result<(), TemplateError> {
        match (self.variable(formula), self.builder.value_or_list(&mut self.lexer)) {
            (_, SlotKind::Value) => Err(TemplateError::new("a list can only follow `in` or `not in`", range)),
            (variable, kind) => self.builder.slot(variable, kind, range).map(drop),
        }
    }

    fn limit_offset(&mut self, page: Formula, size: Formula, range: Range<usize>) -> Result<(), TemplateError> {
        for (keyword, formula) in [(" limit ", size.clone()), (" offset ", Formula::Offset(Box::new([page, size])))] {
            self.builder.text(keyword, range.start);
            self.value(formula, range.clone(), false)?;
        }
        Ok(())
    }

    fn open_if(&mut self, condition: &str, range: Range<usize>, is_chained: bool) -> Result<(), TemplateError> {
        let variable = match expression::parse_value(condition, &range, &self.locals, self.builder.variables)? {
            Formula::HasValue(tested) if let Formula::Variable(id) = *tested => id,
            formula => self.builder.variables.computed(Formula::All(vec![formula]), false),
        };
        self.open(Block { variable, test: Some(Test::Present), range, is_chained })
    }

    fn otherwise(&mut self, rest: &str, range: Range<usize>) -> Result<(), TemplateError> {
        let block = self.close(&range)?;
        if block.test != Some(Test::Present) {
            return Err(TemplateError::new("`else` can only follow an `if`", range));
        }
        self.open(Block { test: Some(Test::Absent), range: range.clone(), ..block })?;
        match rest.strip_prefix("if") {
            // Sections are told apart by where they start.
            Some(condition) => self.open_if(condition, range.start + 1..range.end, true),
            None if rest.is_empty() => Ok(()),
            None => Err(TemplateError::new("only `if` can follow `else`", range)),
        }
    }

    fn open_range(&mut self, text: &str, range: Range<usize>) -> Result<(), TemplateError> {
        if self.locals.in_loop {
            return Err(TemplateError::new("`range` cannot stand inside another `range`", range));
        }
        let (names, items) = text.split_once(":=").filter(|_| text.starts_with('$')).unwrap_or(("", text));
        let items = expression::parse_value(items, &range, &self.locals, self.builder.variables)?;
        for (name, formula) in names.rsplit(',').map(str::trim).zip([Formula::Item, Formula::Index]) {
            self.locals.set(name.to_owned(), formula);
        }
        self.locals.in_loop = true;
        let variable = self.builder.variables.computed(items, true);
        self.open(Block { variable, test: None, range, is_chained: false })
    }

    fn open(&mut self, block: Block) -> Result<(), TemplateError> {
        self.builder.open_block(block.range.clone())?;
        self.blocks.push(block);
        self.locals.enter();
        Ok(())
    }

    fn close(&mut self, at: &Range<usize>) -> Result<Block, TemplateError> {
        let block = self.blocks.pop().ok_or_else(|| TemplateError::new("no block is open here", at.clone()))?;
        let (variable, range) = (block.variable, block.range.clone());
        self.locals.leave(block.test.is_none());
        self.builder.close_block(|body| match block.test {
            Some(test) => Node::Section(Section { variable, test, body, range, filter: None }),
            None => Node::Each { rows: variable, body, range, separator: " " },
        });
        Ok(block)
    }
}
