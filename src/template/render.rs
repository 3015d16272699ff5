//! Renders a template to SQL text and the values to bind. No value is ever written into the text.

use std::ops::Range;

use super::filters;
use super::{Argument, Node, Slot, SlotKind, Template, Test, VariableId};
use crate::sql::{Dialect, Statement, Value};

/// A small request could otherwise make a huge statement.
pub const MOST_BYTES_REPEATED: usize = 16 << 20;

/// A section that was kept or a choice that was made: its offset in the source, and the index of the choice.
pub type Decision = (usize, usize);

pub struct Rendered {
    pub statement: Statement,
    /// What tells one variant from another.
    pub variant: Vec<Decision>,
    /// Whether an update or delete was left with none of the caller's conditions.
    pub unfiltered: bool,
}

#[derive(Debug, PartialEq)]
pub enum RenderError {
    /// The variable is needed, perhaps by the item at an index of an `each`.
    Missing(VariableId, Option<(VariableId, usize)>),
    Null(VariableId),
    TooManyValues,
    /// An `each` repeats more than `MOST_BYTES_REPEATED` of values from outside its items.
    TooMuchRepeated(VariableId),
}

/// How rendered SQL relates to the template's source. Only the compiler asks for it.
#[derive(Default)]
pub struct Trace {
    /// The slots that each placeholder stands for.
    pub placeholder_slots: Vec<Vec<usize>>,
    /// Where each node starts in the SQL, and what it came from.
    origins: Vec<(usize, Origin)>,
}

enum Origin {
    Text(Range<usize>),
    Slot(usize),
}

impl Trace {
    fn origin_at(&self, position: usize) -> Option<&(usize, Origin)> {
        self.origins.iter().rfind(|(start, _)| *start <= position)
    }

    /// The slot that a position of the SQL lies in, and the offset from that slot's start.
    pub fn slot_at(&self, position: usize) -> Option<(usize, usize)> {
        match self.origin_at(position)? {
            (start, Origin::Slot(slot)) => Some((*slot, position - start)),
            (_, Origin::Text(_)) => None,
        }
    }

    /// The offset in the source of a position in the author's own text.
    pub fn source_offset(&self, position: usize) -> Option<usize> {
        match self.origin_at(position)? {
            (start, Origin::Text(source)) => Some(source.start.saturating_add(position - start).min(source.end)),
            (_, Origin::Slot(_)) => None,
        }
    }
}

impl Template {
    /// `arguments` has one entry for each variable.
    pub fn render(&self, arguments: &[Argument], trace: Option<&mut Trace>) -> Result<Rendered, RenderError> {
        let (sql, values) = (String::with_capacity(256), Vec::with_capacity(self.slots.len()));
        self.render_after(sql, values, arguments, trace)
    }

    /// Renders a fragment onto the end of a statement that is being built, numbering its placeholders on from there.
    pub fn render_after(
        &self,
        sql: String,
        values: Vec<Value>,
        arguments: &[Argument],
        trace: Option<&mut Trace>,
    ) -> Result<Rendered, RenderError> {
        let mut renderer = Renderer {
            template: self,
            dialect: self.engine.dialect(),
            arguments,
            item: None,
            sql,
            values,
            shared: Vec::new(),
            variant: Vec::new(),
            repeated_bytes: 0,
            open_filters: self.outline.guarded_filters.clone(),
            trace,
        };
        renderer.nodes(&self.nodes)?;
        let Renderer { sql, values, variant, open_filters, .. } = renderer;
        let statement = Statement { sql, values, verb: self.outline.verb };
        Ok(Rendered { statement, variant, unfiltered: open_filters.contains(&true) })
    }
}

struct Renderer<'a> {
    template: &'a Template,
    dialect: &'static dyn Dialect,
    arguments: &'a [Argument],
    item: Option<Item<'a>>,
    sql: String,
    values: Vec<Value>,
    /// The slots whose placeholder another use of the same variable may share, with its number.
    shared: Vec<(&'a Slot, usize)>,
    variant: Vec<Decision>,
    open_filters: Vec<bool>,
    repeated_bytes: usize,
    trace: Option<&'a mut Trace>,
}

/// The current item of an `each`.
#[derive(Clone, Copy)]
struct Item<'a> {
    rows: VariableId,
    index: usize,
    fields: &'a [(VariableId, Argument)],
}

impl<'a> Renderer<'a> {
    fn argument(&self, variable: VariableId) -> &'a Argument {
        let own = self.item.and_then(|item| item.fields.iter().find(|(field, _)| *field == variable));
        own.map_or(&self.arguments[variable], |(_, argument)| argument)
    }

    fn missing(&self, variable: VariableId) -> RenderError {
        RenderError::Missing(variable, self.item.map(|item| (item.rows, item.index)))
    }

    fn nodes(&mut self, nodes: &'a [Node]) -> Result<(), RenderError> {
        for node in nodes {
            match node {
                Node::Text { sql, start } => {
                    self.begin(Origin::Text(*start..start.saturating_add(sql.len())), sql);
                    self.sql.push_str(sql);
                }
                Node::Slot(index) => self.slot(*index)?,
                Node::Section(section) if section.test.holds(self.argument(section.variable)) => {
                    self.decide((section.range.start, 0));
                    // A section kept because a value is missing is not a condition that the caller gave.
                    self.narrow(section.filter.filter(|_| section.test != Test::Absent));
                    self.nodes(&section.body)?;
                }
                Node::Section(_) => {}
                Node::Each { rows, body, separator, .. } => self.each(*rows, body, separator)?,
            }
        }
        Ok(())
    }

    fn each(&mut self, variable: VariableId, body: &'a [Node], separator: &str) -> Result<(), RenderError> {
        let Argument::Rows(rows) = self.argument(variable) else { return Err(self.missing(variable)) };
        for (index, fields) in rows.iter().enumerate() {
            if index > 0 {
                self.sql.push_str(separator);
            }
            self.item = Some(Item { rows: variable, index, fields });
            self.nodes(body)?;
        }
        self.item = None;
        Ok(())
    }

    fn slot(&mut self, index: usize) -> Result<(), RenderError> {
        let slot = &self.template.slots[index];
        let argument = self.argument(slot.variable);
        if *argument == Argument::Absent && !slot.optional {
            return Err(self.missing(slot.variable));
        }
        let fragment = if let (SlotKind::Choice(fragments), Argument::Choice(choice)) = (&slot.kind, argument) {
            &fragments[*choice]
        } else {
            "_"
        };
        self.begin(Origin::Slot(index), fragment);
        let values = match argument {
            Argument::Value(value) => std::slice::from_ref(value),
            Argument::List(values) => values,
            _ => &[Value::Null],
        };
        match (&slot.kind, argument) {
            (SlotKind::Choice(_), Argument::Choice(choice)) => {
                self.decide((slot.range.start, *choice));
                self.sql.push_str(fragment);
                if slot.default_choice == Some(*choice) {
                    return Ok(());
                }
            }
            (SlotKind::Choice(_), _) => return Ok(()),
            (_, Argument::Absent | Argument::Null) if slot.refuses_null => {
                return Err(RenderError::Null(slot.variable));
            }
            (SlotKind::List { negated }, _) if values.is_empty() => {
                self.sql.push_str(self.dialect.empty_list(*negated));
                if *negated {
                    return Ok(());
                }
            }
            (SlotKind::List { negated }, _) => {
                self.sql.push_str(slot.list_prefix);
                self.sql.push_str(if *negated { "not in (" } else { "in (" });
                self.bind_all(index, values)?;
                self.sql.push(')');
            }
            (SlotKind::Value, _) => self.bind_all(index, values)?,
        }
        // A null of the caller's may mean "any", as in `{id} is null or …`.
        self.narrow(slot.filter.filter(|filter| Test::Present.holds(argument) || !filters::is_callers(*filter)));
        Ok(())
    }

    fn bind_all(&mut self, index: usize, values: &[Value]) -> Result<(), RenderError> {
        let slot = &self.template.slots[index];
        for (position, value) in values.iter().enumerate() {
            if position > 0 {
                self.sql.push_str(", ");
            }
            let number = self.bind(slot, value)?;
            if let Some(trace) = &mut self.trace {
                trace.placeholder_slots.resize(self.values.len(), Vec::new());
                trace.placeholder_slots[number - 1].push(index);
            }
            match &slot.wrap {
                None => self.dialect.write_placeholder(&mut self.sql, number),
                Some(pieces) => {
                    for (position, piece) in pieces.iter().enumerate() {
                        if position > 0 {
                            self.dialect.write_placeholder(&mut self.sql, number);
                        }
                        self.sql.push_str(piece);
                    }
                }
            }
        }
        Ok(())
    }

    /// Gives the number of the placeholder that holds the value.
    fn bind(&mut self, slot: &'a Slot, value: &Value) -> Result<usize, RenderError> {
        if self.dialect.shares_placeholders() && slot.kind == SlotKind::Value && !slot.separate && self.item.is_none() {
            let is_alike = |other: &Slot| other.variable == slot.variable && other.wrap == slot.wrap;
            match self.shared.iter().find(|(other, _)| is_alike(other)) {
                Some((_, number)) => return Ok(*number),
                None => self.shared.push((slot, self.values.len() + 1)),
            }
        }
        if self.values.len() == self.dialect.max_placeholders() {
            return Err(RenderError::TooManyValues);
        }
        if self.item.is_some_and(|item| item.index > 0 && item.fields.iter().all(|(field, _)| *field != slot.variable))
        {
            self.repeated_bytes += value.size();
            if self.repeated_bytes > MOST_BYTES_REPEATED {
                return Err(RenderError::TooMuchRepeated(slot.variable));
            }
        }
        let text = if slot.as_text { value.text() } else { None };
        self.values.push(text.map_or_else(|| value.clone(), |text| Value::Text(text.into_owned())));
        Ok(self.values.len())
    }

    /// Starts a node, apart from the one before it where the two would otherwise read as one token.
    fn begin(&mut self, origin: Origin, text: &str) {
        let neighbours = self.sql.chars().next_back().zip(text.chars().next());
        if neighbours.is_some_and(|(last, next)| self.would_join(last, next)) {
            self.sql.push(' ');
        }
        if let Some(trace) = &mut self.trace {
            trace.origins.push((self.sql.len(), origin));
        }
    }

    fn would_join(&self, last: char, next: char) -> bool {
        let is_wordlike = |c: char| c.is_alphanumeric() || matches!(c, '_' | '?' | '$');
        match (last, next) {
            // A comment, or a string with escapes.
            ('-' | '/', '-' | '*') | ('e' | 'E', '\'') => true,
            ('\'' | '"' | '`', _) => next == last,
            _ => is_wordlike(next) && (is_wordlike(last) || self.dialect.lexis().placeholder_sigils.contains(last)),
        }
    }

    /// Later items of an `each` are not part of the variant, since the compiler tries only one.
    fn decide(&mut self, decision: Decision) {
        if self.item.is_none_or(|item| item.index == 0) {
            self.variant.push(decision);
        }
    }

    fn narrow(&mut self, filter: Option<usize>) {
        if let Some(filter) = filter {
            self.open_filters[filter] = false;
        }
    }
}
