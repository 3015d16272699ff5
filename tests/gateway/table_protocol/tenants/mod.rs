//! No generated request reads or changes another tenant's rows or a hidden column.
//!
//! Each request goes to two worlds that differ only in what the caller may not know. The twin has no hidden columns at
//! all, and the other tenant has other values and more rows there. So any difference between the two responses is a
//! leak, be it of a count, an order, a cursor or a hint.

mod generate;
mod world;

use std::collections::BTreeMap;
use std::sync::LazyLock;

use regex::Regex;

use self::generate::Call;
use self::world::{HIDDEN_VALUE, OTHERS_VALUE, OWN_VALUE, Reply, World};
use super::dice::Dice;
use super::next_page;
use crate::support::*;

const ROUNDS: usize = 24;
const CALLS_PER_ROUND: usize = 40;

on_all_engines! {
    fn no_request_reaches_another_tenant_or_a_hidden_column(db: Database) {
        let twin = db.engine.pick::<fn() -> Database>(Database::sqlite, Database::postgres, Database::mysql)();
        let mut worlds = [World::new(db, false), World::new(twin, true)];
        let mut dice = Dice(2);
        let mut outcomes = BTreeMap::<&str, Outcomes>::new();
        for round in 0..ROUNDS {
            let caller = 1 + round % 2;
            worlds.iter_mut().for_each(|world| world.reset(caller));
            let mut stored = worlds[0].stored();
            for _ in 0..CALLS_PER_ROUND {
                let mut call = generate::call(&mut dice, caller);
                let response = send_to_both(&worlds, caller, &call);
                let outcome = outcomes.entry(call.kind).or_default();
                outcome.sent += 1;
                outcome.succeeded += usize::from(response.status < 300);
                if call.is_read() {
                    outcome.had_effect += usize::from(response.text.contains(OWN_VALUE) || response.text.contains("count"));
                    let link = response.headers.get("Link").map(|link| link.to_str().unwrap());
                    if let Some(next) = next_page(&call.path, link) {
                        call.path = next;
                        call.headers.retain(|(name, _)| *name != "Range");
                        let status = send_to_both(&worlds, caller, &call).status;
                        let pages = outcomes.entry("next page").or_default();
                        pages.sent += 1;
                        pages.succeeded += usize::from(status < 300);
                        pages.had_effect += usize::from(call.path.contains("cursor="));
                    }
                    // The same URL, and so the same cached statements and any cursor, in the other's hands.
                    let theirs = worlds[0].send(3 - caller, &call).text;
                    assert!(!theirs.contains(OWN_VALUE) && !theirs.contains(HIDDEN_VALUE), "{call:?}\n{theirs}");
                } else {
                    let now = worlds[0].stored();
                    outcome.had_effect += usize::from(now != stored);
                    assert!(now == stored || (response.status < 300 && !call.is_dry_run()), "{call:?} wrote");
                    now.assert_only_changed_by(caller, &stored, &format!("{call:?}\n{response:?}"));
                    stored = now;
                }
            }
        }
        for outcome in outcomes.values() {
            assert!(outcome.succeeded * 3 >= outcome.sent && outcome.had_effect >= 8, "too few get through: {outcomes:#?}");
        }
    }
}

#[derive(Debug, Default)]
struct Outcomes {
    sent: usize,
    succeeded: usize,
    /// Gave rows, or changed some.
    had_effect: usize,
}

fn send_to_both(worlds: &[World; 2], caller: usize, call: &Call) -> Reply {
    let [response, twin] = worlds.each_ref().map(|world| world.send(caller, call));
    assert!(response.status < 500, "{call:?}\n{response:?}");
    let seen = observable(&response);
    assert!(!seen.contains(OTHERS_VALUE) && !seen.contains(HIDDEN_VALUE), "{call:?}\n{seen}");
    assert_eq!(seen, observable(&twin), "{call:?}");
    response
}

/// All of a response but what differs from one request to the next anyway.
fn observable(response: &Reply) -> String {
    static TIME: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9:.]+").unwrap());
    let body = TIME.replace_all(&response.text, "<time>");
    let varies = |name: &str| {
        ["date", "x-request-id", "server-timing"].contains(&name)
            || (body != response.text && ["content-length", "etag"].contains(&name))
    };
    let headers: Vec<_> = response.headers.iter().filter(|(name, _)| !varies(name.as_str())).collect();
    format!("{} {headers:?} {body}", response.status)
}
