//! What a template's keywords say about it: what it does, whether it writes, and where its filters are.

use std::ops::Range;

use super::filters::Filters;
use super::sorting::Sorting;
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
    /// Whether it cannot be part of a transaction.
    pub commits_by_itself: bool,
    /// For each filter of an update or delete, whether a request must narrow it.
    pub guarded_filters: Vec<bool>,
}

impl Outline {
    /// Reads all branches as if they were kept, and tells the slots and sections where they stand.
    pub(super) fn read(nodes: &mut [Node], slots: &mut [Slot], variables: &Variables, engine: Engine) -> Self {
        let (first_word, writes, returning, limited, commits_by_itself, guarded_filters) = Default::default();
        let outline =
            Self { verb: Verb::Other, first_word, writes, returning, limited, commits_by_itself, guarded_filters };
        let (verb_found, previous, depth, filters, sorting) = Default::default();
        let mut reader = Reader { engine, slots, variables, outline, verb_found, previous, depth, filters, sorting };
        reader.nodes(nodes);
        reader.sorting.token(")", 0, reader.slots);
        Self { guarded_filters: reader.filters.guarded(), ..reader.outline }
    }

    /// Refuses what cannot be an endpoint's statement. A fragment of one is not held to this.
    pub fn check_statement(&self) -> Result<(), TemplateError> {
        match self.first_word.clone() {
            None => Err(TemplateError::new("the SQL is empty", 0..0)),
            // A lock that is no part of a transaction lasts as long as its connection.
            Some((word, range))
                if SESSION_CONTROL.contains(&word.as_str()) || (word == "lock" && self.commits_by_itself) =>
            {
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
    /// The last token, in lower case; `?` for a slot.
    previous: String,
    depth: usize,
    filters: Filters,
    sorting: Sorting,
}

impl Reader<'_> {
    /// Tells whether the nodes hold a slot of the caller's.
    fn nodes(&mut self, nodes: &mut [Node]) -> bool {
        let mut has_callers_slot = false;
        for node in nodes {
            match node {
                Node::Text { sql, start } => {
                    for token in Lexer::new(sql, self.engine).filter(|token| !token.is_blank()) {
                        self.token(token, *start);
                    }
                }
                Node::Slot(index) => {
                    let is_callers = self.variables.is_from_caller(self.slots[*index].variable);
                    self.slots[*index].filter = self.filters.guard(is_callers);
                    has_callers_slot |= is_callers;
                    self.sorting.slot(*index, &self.previous, self.depth, self.slots);
                    self.previous = "?".into();
                }
                Node::Each { body, .. } => has_callers_slot |= self.nodes(body),
                Node::Section(section) => {
                    if self.nodes(&mut section.body) {
                        has_callers_slot = true;
                        continue;
                    }
                    let negates = self.variables.formula(section.variable).is_some_and(super::Formula::negates);
                    section.filter =
                        self.filters.guard(self.variables.is_from_caller(section.variable)).filter(|_| !negates);
                }
            }
        }
        has_callers_slot
    }

    fn token(&mut self, token: Token, offset: usize) {
        let text = token.text.to_ascii_lowercase();
        self.sorting.token(&text, self.depth, self.slots);
        match token.kind {
            TokenKind::Symbol('(') => self.depth += 1,
            TokenKind::Symbol(')') => {
                self.filters.leave(self.depth);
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
            self.outline.commits_by_itself = self.engine.dialect().lexis().self_committing.contains(&word);
        }
        let starts_statement = is_first || matches!(self.previous.as_str(), "(" | ")" | "analyze" | "verbose");
        let is_main = is_first || (starts_statement && !self.verb_found && self.depth == 0);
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
            _ => self.filters.word(word, self.depth),
        }
        self.outline.returning |= word == "returning" && self.depth == 0;
        self.outline.limited |=
            matches!(word, "limit" | "offset" | "fetch") && self.depth == 0 && self.previous != "as";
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
        self.filters.enter(self.depth);
    }
}
