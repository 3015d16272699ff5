//! Assembles the AST for any syntax: SQL tokens, slots and nested blocks in source order.

use std::ops::Range;

use super::{Node, Outline, Slot, SlotKind, Template, TemplateError, VariableId, Variables};
use crate::sql::{Engine, Lexer, Token, TokenKind};

/// Keeps every recursion over the AST shallow.
const NESTING_LIMIT: usize = 32;

pub struct Builder<'v> {
    engine: Engine,
    nodes: Vec<Node>,
    /// The nodes that precede each open block, and whether the statement had ended there.
    outer: Vec<(Vec<Node>, bool)>,
    pub variables: &'v mut Variables,
    slots: Vec<Slot>,
    /// Whether a `;` has been passed.
    ended: bool,
}

impl<'v> Builder<'v> {
    pub fn new(engine: Engine, variables: &'v mut Variables) -> Self {
        Self { engine, nodes: Vec::new(), outer: Vec::new(), variables, slots: Vec::new(), ended: false }
    }

    pub fn token(&mut self, token: Token) -> Result<(), TemplateError> {
        match token.kind {
            TokenKind::Symbol(';') => self.ended = true,
            TokenKind::Unterminated => {
                let message = "this string, name or comment is never closed";
                return Err(TemplateError::new(message, token.start..token.start + 1));
            }
            TokenKind::Placeholder => {
                return Err(TemplateError::new(
                    format!("`{}` has no name that a caller could use", token.text),
                    token.range(),
                )
                .help("write a parameter as `{name}` or `:name`"));
            }
            TokenKind::Space if self.nodes.is_empty() && self.outer.is_empty() => {}
            _ if token.is_blank() => self.text(token.text, token.start),
            _ => {
                self.expect_open_statement(token.range())?;
                self.text(token.text, token.start);
            }
        }
        Ok(())
    }

    pub fn text(&mut self, text: &str, at: usize) {
        // MySQL's two minus signs become a comment if a space is rendered next. As two nodes, they are kept apart.
        let doubles_minus = |sql: &str| text == "-" && sql.ends_with('-');
        match self.nodes.last_mut() {
            Some(Node::Text { sql, start }) if *start + sql.len() == at && !doubles_minus(sql) => sql.push_str(text),
            _ => self.nodes.push(Node::Text { sql: text.to_owned(), start: at }),
        }
    }

    fn expect_open_statement(&self, range: Range<usize>) -> Result<(), TemplateError> {
        match self.ended {
            true => Err(TemplateError::new("a second statement starts here", range)
                .help("`sql` holds one statement; put several under `steps`")),
            false => Ok(()),
        }
    }

    pub fn slot(
        &mut self,
        variable: VariableId,
        kind: SlotKind,
        range: Range<usize>,
    ) -> Result<&mut Slot, TemplateError> {
        self.expect_open_statement(range.clone())?;
        self.nodes.push(Node::Slot(self.slots.len()));
        let (filter, wrap, optional, default_choice, list_prefix, names_something, as_text, refuses_null, separate) =
            Default::default();
        Ok(self.slots.push_mut(Slot {
            variable,
            kind,
            range,
            filter,
            wrap,
            optional,
            default_choice,
            list_prefix,
            names_something,
            as_text,
            refuses_null,
            separate,
        }))
    }

    /// The kind of the slot that comes next. For a list, this takes the `in` from the text and any `)` from `lexer`.
    pub fn value_or_list(&mut self, lexer: &mut Lexer) -> SlotKind {
        let closing =
            lexer.clone().find(|token| !token.is_blank()).filter(|token| token.kind == TokenKind::Symbol(')'));
        let negated = self.take_in_operator(false).or_else(|| {
            let end = closing?.range().end;
            self.take_in_operator(true).inspect(|_| lexer.resume_at(end))
        });
        negated.map_or(SlotKind::Value, |negated| SlotKind::List { negated })
    }

    /// If the text so far ends in `in` or `not in`, and then `(` where `parenthesized`, removes those and tells
    /// whether there was a `not`.
    fn take_in_operator(&mut self, parenthesized: bool) -> Option<bool> {
        let Some(Node::Text { sql, .. }) = self.nodes.last_mut() else { return None };
        let mut tokens: Vec<_> = Lexer::new(sql, self.engine).filter(|token| !token.is_blank()).collect();
        if parenthesized {
            tokens.pop_if(|token| token.kind == TokenKind::Symbol('('))?;
        }
        let operator = tokens.pop_if(|token| token.is_word("in"))?;
        // The `in` of `position(a in b)` is no list.
        if enclosing_function(&tokens).is_some_and(|name| name.is_word("position")) {
            return None;
        }
        let not = tokens.pop_if(|token| token.is_word("not"));
        let (cut, negated) = (not.unwrap_or(operator).start, not.is_some());
        sql.truncate(cut);
        Some(negated)
    }

    pub fn open_block(&mut self, range: Range<usize>) -> Result<(), TemplateError> {
        if self.outer.len() == NESTING_LIMIT {
            return Err(TemplateError::new(format!("sections nest more than {NESTING_LIMIT} deep"), range));
        }
        self.outer.push((std::mem::take(&mut self.nodes), self.ended));
        Ok(())
    }

    pub fn close_block(&mut self, node: impl FnOnce(Vec<Node>) -> Node) {
        // A `;` inside a block ends only that branch.
        let (outer, ended) = self.outer.pop().unwrap_or_default();
        let body = std::mem::replace(&mut self.nodes, outer);
        self.ended = ended;
        self.nodes.push(node(body));
    }

    pub fn finish(self) -> Template {
        let Self { engine, mut nodes, variables, mut slots, .. } = self;
        let outline = Outline::read(&mut nodes, &mut slots, variables, engine);
        Template { engine, nodes, slots, outline }
    }
}

/// The word before the innermost parenthesis that `tokens` leave open.
fn enclosing_function<'t, 'a>(tokens: &'t [Token<'a>]) -> Option<&'t Token<'a>> {
    let mut depth = 0;
    let open = tokens.iter().rposition(|token| {
        match token.kind {
            TokenKind::Symbol(')') => depth += 1,
            TokenKind::Symbol('(') => depth -= 1,
            _ => {}
        }
        depth < 0
    })?;
    tokens.get(open.checked_sub(1)?)
}
