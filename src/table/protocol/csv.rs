//! Reads CSV as spreadsheets save it. The `csv` crate cannot tell `""` from an empty field, nor report an open quote.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{Payload, Record};
use crate::error::{Code, Error};
use crate::sql::Input;
use crate::table::fault::{BAD_BODY, Explain, excerpt, fault};

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

/// `check_size` is given the number of rows so far and their width.
pub fn read(
    body: &[u8],
    charset: Option<&str>,
    check_size: impl Fn(usize, usize) -> Result<(), Error>,
) -> Result<Payload<'static>, Error> {
    let text = decode(body, charset)?;
    // Old Windows tools end a file with Ctrl-Z.
    let mut reader = Reader::new(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}'));
    let Some((_, mut names)) = reader.next_row(false)? else {
        return Err(fault(BAD_BODY, "The CSV has no header.").with_hint("Its first line names the columns."));
    };
    let is_single_column = names.len() == 1;
    // A sheet's unused columns are saved as empty fields.
    while names.pop_if(|name| name.is_blank()).is_some() {}
    let header: Vec<_> = names.iter().map(|name| name.text.trim().to_owned()).collect();
    let mut records = Vec::new();
    while let Some((line, mut fields)) = reader.next_row(is_single_column)? {
        while fields.len() > header.len() && fields.pop_if(|field| field.is_blank()).is_some() {}
        if fields.len() != header.len() {
            let (found, wanted) = (fields.len(), header.len());
            let message = format!("Line {line} of the CSV has {found} fields, but the header has {wanted}.");
            let first = header.first().map_or("", |name| excerpt(name));
            return Err(fault(BAD_BODY, message).with_hint(format!(
                "The first line, which starts with `{first}`, is the header. Quote a field that holds a separator."
            )));
        }
        check_size(records.len() + 1, header.len())?;
        let members = fields.into_iter().map(|field| (Cow::Borrowed(""), field.into_input())).collect();
        records.push(Record { members, line: Some(line) });
    }
    Ok(Payload { records, is_list: true, header: Some(header) })
}

/// A byte-order mark wins over the declared charset. A legacy code page is never guessed.
fn decode(body: &[u8], charset: Option<&str>) -> Result<String, Error> {
    let declared = charset.map(|label| {
        Encoding::for_label_no_replacement(label.trim_matches(['"', ' ']).as_bytes()).ok_or_else(|| {
            Error::new(Code::UnsupportedMediaType, format!("The charset `{}` is not known.", excerpt(label)))
        })
    });
    if body.starts_with(b"PK\x03\x04") || body.starts_with(b"\xd0\xcf\x11\xe0") || body.starts_with(b"\x1f\x8b") {
        return Err(
            fault(BAD_BODY, "The body is a workbook or an archive, not CSV.").with_hint("Save the sheet as CSV.")
        );
    }
    if body.starts_with(b"\xff\xfe\0\0") || body.starts_with(b"\0\0") {
        return Err(fault(BAD_BODY, "The CSV is in UTF-32, which is not read.").with_hint("Save it as UTF-8."));
    }
    let (encoding, mark) = match (Encoding::for_bom(body), body, declared.transpose()?) {
        (Some(marked), ..) => marked,
        (None, [1..=u8::MAX, 0, ..], _) => (UTF_16LE, 0),
        (None, [0, 1..=u8::MAX, ..], _) => (UTF_16BE, 0),
        (None, _, declared) => (declared.unwrap_or(UTF_8), 0),
    };
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = String::with_capacity(decoder.max_utf8_buffer_length_without_replacement(body.len()).unwrap_or(0));
    match decoder.decode_to_string_without_replacement(&body[mark..], &mut text, true) {
        (DecoderResult::InputEmpty, _) => Ok(text),
        _ => {
            let column = text.chars().rev().take_while(|c| !matches!(c, '\n' | '\r')).count() + 1;
            let (line, name) = (line_ends(&text) + 1, encoding.name());
            Err(fault(BAD_BODY, format!("Line {line}, character {column} of the CSV is not {name}."))
                .with_hint("Save it as UTF-8, or name its encoding: `Content-Type: text/csv; charset=windows-1252`."))
        }
    }
}

fn line_ends(text: &str) -> usize {
    text.matches(['\n', '\r']).count() - text.matches("\r\n").count()
}

struct Field {
    text: String,
    is_quoted: bool,
}

impl Field {
    fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }

    /// `NULL` is how PostgREST's own CSV says it.
    fn into_input(self) -> Option<Input<'static>> {
        (self.is_quoted || !matches!(self.text.as_str(), "" | "NULL")).then(|| Input::Text(self.text.into()))
    }
}

struct Reader<'a> {
    rest: &'a str,
    separator: char,
    line: usize,
}

impl<'a> Reader<'a> {
    /// The separator is that of Excel's `sep=` line, or else the commonest in the header.
    fn new(text: &'a str) -> Self {
        let mut stated = text.strip_prefix("sep=").unwrap_or_default().chars();
        if let Some(separator) = stated.next().filter(|_| stated.as_str().starts_with(['\r', '\n'])) {
            return Self { rest: stated.as_str(), separator, line: 1 };
        }
        let header = text.split(['\r', '\n']).find(|line| !line.trim().is_empty()).unwrap_or_default();
        let count =
            |separator: &char| header.split('"').step_by(2).map(|bare| bare.matches(*separator).count()).sum::<usize>();
        Self { rest: text, separator: SEPARATORS.into_iter().rev().max_by_key(count).unwrap_or(','), line: 1 }
    }

    /// The next row that is not blank, with its line. `keep_quoted` counts a lone `""` as a row.
    fn next_row(&mut self, keep_quoted: bool) -> Result<Option<(usize, Vec<Field>)>, Error> {
        while !self.rest.is_empty() {
            let line = self.line;
            let mut fields = vec![self.field(1)?];
            while let Some(rest) = self.rest.strip_prefix(self.separator) {
                self.rest = rest;
                fields.push(self.field(fields.len() + 1)?);
            }
            let rest = self.rest.strip_prefix('\r').unwrap_or(self.rest);
            self.rest = rest.strip_prefix('\n').unwrap_or(rest);
            self.line += 1;
            if fields.iter().any(|field| !field.is_blank() || (keep_quoted && field.is_quoted)) {
                return Ok(Some((line, fields)));
            }
        }
        Ok(None)
    }

    fn field(&mut self, column: usize) -> Result<Field, Error> {
        let ends = [self.separator, '\r', '\n'];
        let is_padding = |c: char| c == ' ' && !ends.contains(&c);
        let Some(mut rest) = self.rest.trim_start_matches(is_padding).strip_prefix('"') else {
            let (text, rest) = self.rest.split_at(self.rest.find(ends).unwrap_or(self.rest.len()));
            self.rest = rest;
            return Ok(Field { text: text.to_owned(), is_quoted: false });
        };
        let line = self.line;
        let malformed = |problem: &str| fault(BAD_BODY, format!("Line {line}, column {column} of the CSV {problem}."));
        let mut text = String::new();
        loop {
            let (piece, after) = rest.split_once('"').ok_or_else(|| malformed("opens a quote that is never closed"))?;
            text.push_str(piece);
            rest = after;
            let Some(after) = after.strip_prefix('"') else { break };
            text.push('"');
            rest = after;
        }
        self.rest = rest.trim_start_matches(is_padding);
        if !self.rest.is_empty() && !self.rest.starts_with(ends) {
            return Err(malformed("goes on after its closing quote").with_hint("Write a quote inside a field as two."));
        }
        self.line += line_ends(&text);
        Ok(Field { text, is_quoted: true })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn what_a_writer_quotes_comes_back(
            rows in prop::collection::vec(["x[a,;\"\r\né ]{0,5}", "x[a,;\"\r\né ]{0,5}"], 0..4),
            separator in prop::sample::select(&b",;\t"[..]),
        ) {
            let mut writer = ::csv::WriterBuilder::new().delimiter(separator).from_writer(Vec::new());
            writer.write_record(["a", "b"]).unwrap();
            rows.iter().for_each(|row| writer.write_record(row).unwrap());
            let payload = read(&writer.into_inner().unwrap(), None, |_, _| Ok(())).unwrap();
            let text = |(_, input): &(_, Option<Input>)| input.as_ref().unwrap().scalar().unwrap().into_owned();
            let found: Vec<Vec<_>> = payload.records.iter().map(|row| row.members.iter().map(text).collect()).collect();
            prop_assert_eq!(found, rows);
        }

        #[test]
        fn no_bytes_panic(body in prop::collection::vec(prop::sample::select(&b"a,;\"\r\n \0\xff\xfe\xc3"[..]), 0..16)) {
            let _ = read(&body, None, |_, _| Ok(()));
        }
    }
}
