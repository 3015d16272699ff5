//! Builds the tree from the parser's events, resolving aliases and merge keys within fixed bounds.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexMap;
use saphyr_parser::{Event, Marker, Parser, ScalarStyle, Tag};

use super::{Content, Entry, Node, Scalar, Style, syntax};
use crate::diagnostic::{Diagnostic, Diagnostics, SourceFile, Span};

const MAX_DEPTH: usize = 64;
const MAX_ALIASED_VALUES: usize = 1_000_000;

/// Parses the YAML in `range` of a file. Where there is none, the root is blank.
pub fn parse(file: &Arc<SourceFile>, range: Range<usize>, diagnostics: &mut Diagnostics) -> Option<Arc<Node>> {
    let whole = Span::new(file, range);
    let mut builder = Builder { diagnostics, open: Vec::new(), anchors: HashMap::new(), aliased_values: 0, root: None };
    let outcome = syntax::check_characters(&whole).and_then(|()| builder.run(&whole));
    outcome.map_err(|error| diagnostics.push(error)).ok()
}

/// A node, and how large it is with its aliases written out.
#[derive(Clone)]
struct Measured {
    node: Arc<Node>,
    values: usize,
    depth: usize,
}

/// A list or map whose end has not come yet. A map's children alternate between keys and values.
struct Open {
    start: usize,
    is_map: bool,
    anchor: usize,
    children: Vec<Measured>,
}

struct Builder<'a> {
    diagnostics: &'a mut Diagnostics,
    open: Vec<Open>,
    anchors: HashMap<usize, Measured>,
    aliased_values: usize,
    root: Option<Arc<Node>>,
}

impl Builder<'_> {
    fn run(&mut self, whole: &Span) -> Result<Arc<Node>, Diagnostic> {
        let mut offsets = Offsets { text: whole.text(), characters: 0, bytes: 0 };
        let mut offset = |marker: &Marker| whole.range.start + offsets.of(marker);
        for event in Parser::new_from_str(whole.text()) {
            let (event, marks) = event.map_err(|error| syntax::explain(whole, offset(error.marker()), error.info()))?;
            let span = Span::new(&whole.file, offset(&marks.start)..offset(&marks.end));
            self.take(event, span)?;
        }
        let blank = || Node::new(Span::new(&whole.file, whole.range.start..0), scalar_content("", Style::Plain));
        Ok(self.root.take().unwrap_or_else(|| Arc::new(blank())))
    }

    fn take(&mut self, event: Event, mut span: Span) -> Result<(), Diagnostic> {
        if let Event::Scalar(_, _, anchor, tag) | Event::SequenceStart(anchor, tag) | Event::MappingStart(anchor, tag) =
            &event
            && (*anchor != 0 || tag.is_some())
        {
            check_tag(tag.as_deref(), &span)?;
            span.range.start = span.range.end - after_properties(span.text()).len();
        }
        match event {
            Event::Scalar(text, style, anchor, tag) => {
                let node = Arc::new(scalar(&text, style, tag.as_deref(), span)?);
                self.add(Measured { node, values: 1 + text.len() / 128, depth: 0 }, anchor)
            }
            Event::Alias(anchor) => {
                let refuse = |message: &str| Diagnostic::error(message).at(span.clone());
                let target = self.anchors.get(&anchor).ok_or_else(|| refuse("this alias is inside its own anchor"))?;
                self.aliased_values += target.values;
                if self.aliased_values > MAX_ALIASED_VALUES {
                    return Err(refuse(&format!("aliases expand to more than {MAX_ALIASED_VALUES} values"))
                        .help("state shared settings once on the db or group, from which they are inherited"));
                }
                self.check_depth(target.depth, &span)?;
                self.add(target.clone(), 0)
            }
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                self.check_depth(1, &span)?;
                let is_map = matches!(event, Event::MappingStart(..));
                self.open.push(Open { start: span.range.start, is_map, anchor, children: Vec::new() });
                Ok(())
            }
            Event::SequenceEnd | Event::MappingEnd => self.close(&span),
            _ => Ok(()),
        }
    }

    fn check_depth(&self, added: usize, span: &Span) -> Result<(), Diagnostic> {
        if self.open.len() + added <= MAX_DEPTH {
            return Ok(());
        }
        Err(Diagnostic::error(format!("lists and maps are nested more than {MAX_DEPTH} deep"))
            .at(span.clone())
            .help("look for brackets that are not closed"))
    }

    fn close(&mut self, end: &Span) -> Result<(), Diagnostic> {
        let Some(Open { start, is_map, anchor, children }) = self.open.pop() else { return Ok(()) };
        let values = 1 + children.iter().map(|child| child.values).sum::<usize>();
        let depth = 1 + children.iter().map(|child| child.depth).max().unwrap_or_default();
        let span = Span::new(&end.file, start..end.range.end);
        let children: Vec<_> = children.into_iter().map(|child| child.node).collect();
        let content = if is_map { Content::Map(self.entries(&span, &children)?) } else { Content::List(children) };
        self.add(Measured { node: Arc::new(Node::new(span, content)), values, depth }, anchor)
    }

    fn add(&mut self, child: Measured, anchor: usize) -> Result<(), Diagnostic> {
        if anchor != 0 {
            self.anchors.insert(anchor, child.clone());
        }
        match self.open.last_mut() {
            Some(parent) => parent.children.push(child),
            // A stray `---` opens a document with nothing in it.
            None if child.node.is_blank() => {}
            None if self.root.is_none() => self.root = Some(child.node),
            None => {
                return Err(Diagnostic::error("a second YAML document starts here, and a file may hold only one")
                    .at(child.node.span.clone())
                    .help("remove the `---` above it, or move it to a file of its own and `include` that"));
            }
        }
        Ok(())
    }

    fn entries(&mut self, map: &Span, children: &[Arc<Node>]) -> Result<IndexMap<String, Entry>, Diagnostic> {
        let mut entries = IndexMap::<String, Entry>::with_capacity(children.len() / 2);
        for [key, value] in children.as_chunks::<2>().0 {
            let name = &key.scalar().ok_or_else(|| syntax::complex_key(&key.span))?.text;
            let mut entry = Entry { key_span: key.span.clone(), value: value.clone(), bare: false };
            if value.is_blank() {
                let after_key = key.span.file.text[key.span.range.end..].trim_start();
                entry.bare = map.text().starts_with('{') && !after_key.starts_with(':');
                self.diagnostics.extend(syntax::value_read_as_comment(&key.span));
                Arc::make_mut(&mut entry.value).span = key.span.clone();
            }
            match entries.get(name) {
                None => drop(entries.insert(name.clone(), entry)),
                Some(_) => self.diagnostics.push(syntax::duplicate_key(name, &key.span)),
            }
        }
        if let Some(merged) = entries.shift_remove("<<") {
            for source in merged.value.items().unwrap_or(std::slice::from_ref(&merged.value)) {
                let not_a_map = || Diagnostic::error("`<<` takes a map, or a list of maps").at(merged.key_span.clone());
                for (name, entry) in source.entries().ok_or_else(not_a_map)? {
                    entries.entry(name.clone()).or_insert_with(|| entry.clone());
                }
            }
        }
        Ok(entries)
    }
}

fn scalar_content(text: &str, style: Style) -> Content {
    Content::Scalar(Scalar::new(text, style))
}

fn scalar(text: &str, style: ScalarStyle, tag: Option<&Tag>, span: Span) -> Result<Node, Diagnostic> {
    let style = match style {
        ScalarStyle::Plain if tag.is_some_and(|tag| tag.suffix == "str") => Style::Verbatim,
        ScalarStyle::Plain => Style::Plain,
        ScalarStyle::SingleQuoted => Style::SingleQuoted,
        ScalarStyle::DoubleQuoted => Style::DoubleQuoted,
        ScalarStyle::Literal | ScalarStyle::Folded => Style::Block,
    };
    let mut node = Node::new(span, scalar_content(text, style));
    match style {
        Style::Plain if !text.is_empty() => syntax::check_plain(&node.span)?,
        // The parser's span runs on over a comment after the closing quote.
        Style::SingleQuoted | Style::DoubleQuoted => {
            node.span.range.end = node.span.range.start + quoted_length(node.span.text());
        }
        _ => {}
    }
    Ok(node)
}

/// Passes over the anchor, tag and comments with which the parser's span of a node starts.
fn after_properties(mut source: &str) -> &str {
    loop {
        source = match source.chars().next() {
            Some('&' | '!') => source.trim_start_matches(|character| !matches!(character, ' ' | '\t' | '\n')),
            Some('#') => source.trim_start_matches(|character| character != '\n'),
            _ => return source,
        }
        .trim_ascii_start();
    }
}

fn quoted_length(source: &str) -> usize {
    let bytes = source.as_bytes();
    let mut at = 1;
    loop {
        match (bytes.first(), bytes.get(at..).unwrap_or_default()) {
            (_, []) => return source.len(),
            (Some(b'"'), [b'\\', ..]) | (Some(b'\''), [b'\'', b'\'', ..]) => at += 2,
            (Some(quote), [byte, ..]) if byte == quote => return at + 1,
            _ => at += 1,
        }
    }
}

/// A tag is most often a password that starts with `!`, which YAML would drop.
fn check_tag(tag: Option<&Tag>, span: &Span) -> Result<(), Diagnostic> {
    const KNOWN: [&str; 7] = ["str", "int", "float", "bool", "null", "map", "seq"];
    if tag.is_none_or(|tag| tag.is_yaml_core_schema() && KNOWN.contains(&tag.suffix.as_str())) {
        return Ok(());
    }
    Err(Diagnostic::error("`!` starts a YAML tag, and tags have no meaning here")
        .at(span.clone())
        .help("put a value that starts with `!` in quotes"))
}

/// Turns the parser's character counts into byte offsets, walking on from the last one.
struct Offsets<'a> {
    text: &'a str,
    characters: usize,
    bytes: usize,
}

impl Offsets<'_> {
    fn of(&mut self, marker: &Marker) -> usize {
        while self.characters < marker.index() && self.bytes < self.text.len() {
            self.bytes = self.text.ceil_char_boundary(self.bytes + 1);
            self.characters += 1;
        }
        while self.characters > marker.index() {
            self.bytes = self.text.floor_char_boundary(self.bytes - 1);
            self.characters -= 1;
        }
        self.bytes
    }
}
