//! Generated reads of Chinook give the same rows on the three engines, and those of an evaluation in memory.

mod data;
mod evaluate;
mod generate;
mod read;

use std::collections::BTreeMap;

use heck::ToSnakeCase;

use self::data::Data;
use self::evaluate::Answer;
use self::read::Read;
use super::dice::Dice;
use super::{next_page, project, query_string};
use crate::support::*;

const READS: usize = 600;

/// Each of these must be in several reads that find rows, or the generator has stopped testing it.
const FEATURES: &str = "eq. neq. gt. gte. lt. lte. .like. ilike. .match. imatch. in.( is.null isdistinct. (any) (all) \
    not. or=( and=( not.or not.and nullsfirst nullslast .desc offset= .limit= .order= !inner ... count() sum() avg() \
    min() max() playlist( reports_to(";

#[test]
fn generated_reads_agree_on_all_engines_and_with_an_evaluation_in_memory() {
    let dbs = [Database::sqlite(), Database::postgres(), Database::mysql()];
    if !dbs.iter().all(chinook) {
        return;
    }
    let data = Data::common_to(&dbs);
    let gateways = dbs.each_ref().map(|db| project(db, "", "tables: [{name: '*'}]").serve());

    let mut dice = Dice(1);
    let mut uses: BTreeMap<_, _> = FEATURES.split_whitespace().map(|feature| (feature, 0)).collect();
    let (mut faults, mut sent, mut with_rows) = (Vec::new(), 0, 0);
    while sent < READS {
        let read = generate::read(&mut dice, &data);
        let Some(answer) = evaluate::answer(&read) else { continue };
        sent += 1;
        if !answer.page.is_empty() {
            with_rows += 1;
            let query = query_string(&read.parameters(Engine::Postgres));
            uses.iter_mut().for_each(|(feature, count)| *count += usize::from(query.contains(feature)));
        }
        for (db, gateway) in dbs.iter().zip(&gateways) {
            faults.extend(
                check(db.engine, gateway, &read, &answer).err().map(|fault| format!("{:?}: {fault}", db.engine)),
            );
        }
    }
    assert!(faults.is_empty(), "{} answers differ:\n\n{}", faults.len(), faults[..faults.len().min(12)].join("\n\n"));
    assert!(with_rows > READS * 2 / 3, "only {with_rows} reads found rows");
    assert!(uses.values().all(|&count| count >= 3), "{uses:?}");
}

fn check(engine: Engine, gateway: &Gateway, read: &Read, answer: &Answer) -> Result<(), String> {
    let table = data::spelled(engine, read.rows.table.name);
    let path = format!("/api/db/{table}?{}", query_string(&read.parameters(engine)));
    let mut request = gateway.request("GET", &path);
    if let Some(range) = read.range_header() {
        request = request.header("Range", &range);
    }
    if read.counted {
        request = request.header("Prefer", "count=exact");
    }
    let response = request.send();
    let fault = |what: String| Err(format!("{what}\n{path}\n{:?} {:.400}", read.range_header(), response.text));

    let (offset, length) = (read.rows.offset, answer.page.len());
    let status = match read.counted {
        true if offset > answer.total => 416,
        true if length < answer.total => 206,
        _ => 200,
    };
    if response.status != status {
        return fault(format!("the status is {}, not {status}", response.status));
    }
    let span = if length == 0 { "*".into() } else { format!("{offset}-{}", offset + length - 1) };
    let range = format!("{span}/{}", if read.counted { answer.total.to_string() } else { "*".into() });
    if response.header("Content-Range") != Some(&range) {
        return fault(format!("the range is {:?}, not {range}", response.header("Content-Range")));
    }
    if status == 416 {
        return Ok(());
    }
    if let Some(difference) = difference_in(&response, &answer.page, read.is_ordered()) {
        return fault(difference);
    }
    match next_page(&path, response.header("Link")) {
        None if answer.next_page.is_empty() => Ok(()),
        None => fault("no next link".into()),
        Some(next) if answer.next_page.is_empty() => fault(format!("a link past the end: {next}")),
        Some(next) => difference_in(&gateway.get(&next), &answer.next_page, true)
            .map_or(Ok(()), |difference| fault(format!("at {next}: {difference}"))),
    }
}

fn difference_in(response: &Response, expected: &[Value], is_ordered: bool) -> Option<String> {
    let Value::Array(mut found) = response.json() else { return Some(format!("not a list: {}", response.text)) };
    let mut expected = expected.to_vec();
    if !is_ordered {
        for groups in [&mut found, &mut expected] {
            groups.sort_by_cached_key(|group| group["grouped"].to_string());
        }
    }
    difference(&found.into(), &expected.into())
}

/// Allows for what the manual does: the last digits of a number, and SQLite's dates as they are stored.
fn difference(found: &Value, expected: &Value) -> Option<String> {
    match (found, expected) {
        (Value::Array(found), Value::Array(expected)) if found.len() == expected.len() => {
            let mut pairs = found.iter().zip(expected).enumerate();
            pairs.find_map(|(index, (found, expected))| Some(format!("[{index}]{}", difference(found, expected)?)))
        }
        (Value::Object(found), Value::Object(expected)) if found.len() == expected.len() => {
            found.iter().zip(expected).find_map(|((key, found), (name, expected))| {
                if key != name && key.to_snake_case() != *name {
                    return Some(format!(" has {key} in place of {name}"));
                }
                Some(format!(".{name}{}", difference(found, expected)?))
            })
        }
        (Value::Number(a), Value::Number(b)) if (a.as_f64()? - b.as_f64()?).abs() < 1e-4 => None,
        (Value::String(a), Value::String(b)) if b.ends_with("T00:00:00") && a.replace(' ', "T") == *b => None,
        _ if found == expected => None,
        _ => Some(format!(" is {:.300}, not {:.300}", found.to_string(), expected.to_string())),
    }
}
