//! What holds for a parsed template, whichever syntax it was written in.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::sql::{Engine, Lexer, Statement, TokenKind, Value};
use crate::template::{Argument, Node, Section, SlotKind, Template, Variables};

pub const ENGINES: [Engine; 3] = [Engine::Postgres, Engine::MySql, Engine::Sqlite];

/// Each bit tells whether a variable is given: all, none, and every other one.
const PRESENCE_MASKS: [u8; 4] = [0xff, 0x00, 0x55, 0xaa];

/// `get` also refuses a range that splits a character.
pub fn assert_in_source(source: &str, range: &Range<usize>, what: &str) {
    assert!(source.get(range.clone()).is_some(), "{range:?} is not in {source:?}: {what}");
}

pub fn check_template(source: &str, template: &Template, variables: &Variables) {
    if let Err(error) = template.outline.check_statement() {
        assert_in_source(source, &error.range, &error.message);
    }
    let mut given = vec![Argument::Value(Value::Integer(1)); variables.names().len()];
    template.walk(|node, _| match node {
        Node::Text { start, .. } => assert_in_source(source, &(*start..*start), "text"),
        Node::Section(Section { range, .. }) => assert_in_source(source, range, "a section"),
        Node::Each { rows, range, .. } => {
            assert_in_source(source, range, "a loop");
            given[*rows] = Argument::Rows(vec![Vec::new(); 2]);
        }
        Node::Slot(index) => {
            let slot = &template.slots[*index];
            assert_in_source(source, &slot.range, "a slot");
            if slot.kind != SlotKind::Value {
                given[slot.variable] = Argument::List(vec![Value::Integer(1); index % 3]);
            }
        }
    });
    for mask in PRESENCE_MASKS {
        let argument = |id: usize| if (mask >> (id % 8)) & 1 == 1 { given[id].clone() } else { Argument::Null };
        let arguments: Vec<_> = (0..given.len()).map(argument).collect();
        if let Ok(rendered) = template.render(&arguments, None) {
            check_statement(source, &rendered.statement, template.engine);
        }
    }
}

/// The engine must see one whole statement, whose placeholders are those of the bound values.
fn check_statement(source: &str, Statement { sql, values, .. }: &Statement, engine: Engine) {
    let (mut count, mut found) = (0, BTreeSet::new());
    for token in Lexer::new(sql, engine) {
        match token.kind {
            TokenKind::Unterminated | TokenKind::Symbol(';') => {
                panic!("{engine:?}: {source:?} gives {sql:?}, which is not one whole statement")
            }
            TokenKind::Placeholder => {
                count += 1;
                found.insert(token.text.to_owned());
            }
            _ => {}
        }
    }
    let placeholder = |number| {
        let mut text = String::new();
        engine.dialect().write_placeholder(&mut text, number);
        text
    };
    let expected: BTreeSet<_> = (1..=values.len()).map(placeholder).collect();
    let agrees = found == expected && (count == values.len() || engine.dialect().shares_placeholders());
    assert!(agrees, "{engine:?}: {source:?} gives {sql:?} for {} values", values.len());
}
