//! What a template's keywords say about it: what it does, whether it writes, and where its filters are.

use std::ops::Range;

use super::{Node, Slot, TemplateError, Variables};
use crate::sql::{Engine, Lexer, Token, TokenKind, Verb};

const READING: [&str; 7] = ["select", "values", "table", "show", "describe", "desc", "pragma"];

/// These would change a pooled connection for whoever gets it next.
const SESSION_CONTROL: [&str; 21] = [
    "begin",
    "start",
    "commit",
    "end",
    "rollback",
    "abort",
    "savepoint",
    "release",
    "set",
    "reset",
    "use",
    "attach",
    "detach",
    "unlock",
    "prepare",
    "deallocate",
    "discard",
    "listen",
    "declare",
    "xa",
    "handler",
];

#[derive(Clone, Debug)]
pub struct Outline {
    pub verb: Verb,
    /// The first word in lower case, and where it stands.
    first_word: Option<(String, Range<usize>)>,
    /// Whether any part writes or locks rows.
    pub writes: bool,
    /// Whether the main clause has its own `returning`.
    pub returning: bool,
    /// Whether the main clause limits its rows by itself.
    pub limited: bool,
    /// For each update or delete, whether a request could leave its `where` without the caller's conditions.
    pub guarded_filters: Vec<bool>,
}

impl Outline {
    /// Reads all branches as if they were kept, and marks the slots and sections that stand in a filter.
    pub(super) fn read(nodes: &mut [Node], slots: &mut [Slot], variables: &Variables, engine: Engine) -> Self {
        let outline = Self {
            verb: Verb::Other,
            first_word: None,
            writes: false,
            returning: false,
            limited: false,
            guarded_filters: Vec::new(),
        };
        let (verb_found, previous, depth, changes) = Default::default();
        let mut reader = Reader { engine, slots, variables, outline, verb_found, previous, depth, changes };
        reader.nodes(nodes);
        reader.outline
    }

    /// Whether it cannot be part of a transaction.
    pub fn commits_by_itself(&self, engine: Engine) -> bool {
        self.first_word
            .as_ref()
            .is_some_and(|(word, _)| engine.dialect().lexis().self_committing.contains(&word.as_str()))
    }

    /// Refuses what cannot be an endpoint's statement. A fragment of one is not held to this.
    pub fn check_statement(&self) -> Result<(), TemplateError> {
        match self.first_word.clone() {
            None => Err(TemplateError::new("the SQL is empty", 0..0)),
            Some((word, range)) if SESSION_CONTROL.contains(&word.as_str()) => {
                Err(TemplateError::new(format!("`{word}` would change a connection that other requests share"), range)
                    .help("the gateway opens and commits transactions itself; put several statements under `steps`"))
            }
            Some(_) => Ok(()),
        }
    }
}

struct Reader<'a> {
    engine: Engine,
    slots: &'a mut [Slot],
    variables: &'a Variables,
    outline: Outline,
    verb_found: bool,
    /// The last token, in lower case.
    previous: String,
    depth: usize,
    /// The updates and deletes that are open, innermost last.
    changes: Vec<Change>,
}

struct Change {
    filter: usize,
    depth: usize,
    in_where: bool,
}

impl Reader<'_> {
    /// Tells whether the nodes hold a slot of the caller's.
    fn nodes(&mut self, nodes: &mut [Node]) -> bool {
        let mut has_slot = false;
        for node in nodes {
            match node {
                Node::Text { sql, start } => {
                    for token in Lexer::new(sql, self.engine).filter(|token| !token.is_blank()) {
                        self.token(token, *start);
                    }
                }
                Node::Slot(index) => {
                    self.previous = "?".into();
                    if self.variables.is_from_caller(self.slots[*index].variable) {
                        self.slots[*index].filter = self.guard_filter();
                        has_slot = true;
                    }
                }
                Node::Each { body, .. } => has_slot |= self.nodes(body),
                Node::Section(section) => {
                    if self.nodes(&mut section.body) {
                        has_slot = true;
                    } else if self.variables.is_from_caller(section.variable) {
                        section.filter = self.guard_filter();
                    }
                }
            }
        }
        has_slot
    }

    fn guard_filter(&mut self) -> Option<usize> {
        let filter = self.changes.last().filter(|change| change.in_where)?.filter;
        self.outline.guarded_filters[filter] = true;
        Some(filter)
    }

    fn token(&mut self, token: Token, offset: usize) {
        let text = token.text.to_ascii_lowercase();
        match token.kind {
            TokenKind::Symbol('(') => self.depth += 1,
            TokenKind::Symbol(')') => {
                self.changes.pop_if(|change| change.depth == self.depth);
                self.depth = self.depth.saturating_sub(1);
            }
            TokenKind::Word if self.previous != "." => self.word(&text, offset + token.start),
            _ => {}
        }
        self.previous = text;
    }

    fn word(&mut self, word: &str, start: usize) {
        let is_first = self.outline.first_word.is_none();
        if is_first {
            self.outline.first_word = Some((word.to_owned(), start..start + word.len()));
        }
        let starts_statement = is_first || matches!(self.previous.as_str(), "(" | ")" | "analyze" | "verbose");
        let is_main = is_first || (starts_statement && !self.verb_found && self.depth == 0);
        let at_change_depth = self.changes.last().is_some_and(|change| change.depth == self.depth);
        match (word, self.previous.as_str()) {
            ("update", _) if starts_statement => self.change(Verb::Update, is_main),
            ("delete", _) if starts_statement => self.change(Verb::Delete, is_main),
            ("insert", _) if is_main => self.main(Verb::Insert),
            ("replace", _) if is_main => self.main(Verb::Upsert),
            ("merge", _) if is_main => self.main(Verb::Other),
            ("call", _) if is_first => self.main(Verb::Call),
            _ if is_main && READING.contains(&word) => self.main(Verb::Select),
            ("explain", _) if is_first => self.main(Verb::Select),
            ("with", _) => {}
            _ if is_first => self.main(Verb::Other),
            ("update", "do" | "key") | ("replace", "or") if self.outline.verb == Verb::Insert => {
                self.outline.verb = Verb::Upsert;
            }
            // `into` also finds an insert or merge in a CTE.
            ("update" | "share", "for" | "key") | ("into", _) => self.outline.writes = true,
            ("where", _) if at_change_depth => self.set_in_where(true),
            ("order" | "limit" | "returning", _) if at_change_depth => self.set_in_where(false),
            _ => {}
        }
        self.outline.returning |= word == "returning" && self.depth == 0;
        self.outline.limited |=
            matches!(word, "limit" | "offset" | "fetch") && self.depth == 0 && self.previous != "as";
    }

    fn set_in_where(&mut self, in_where: bool) {
        if let Some(change) = self.changes.last_mut() {
            change.in_where = in_where;
        }
    }

    fn main(&mut self, verb: Verb) {
        self.verb_found = true;
        self.outline.verb = verb;
        self.outline.writes |= verb != Verb::Select;
    }

    fn change(&mut self, verb: Verb, is_main: bool) {
        if is_main {
            self.main(verb);
        }
        self.outline.writes = true;
        self.changes.push(Change { filter: self.outline.guarded_filters.len(), depth: self.depth, in_where: false });
        self.outline.guarded_filters.push(false);
    }
}
