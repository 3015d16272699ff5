//! Clients that keep writing and reading, and remember what they were told.

use std::collections::{BTreeSet, HashMap};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use parking_lot::Mutex;

use crate::support::*;

const CLIENTS: usize = 6;
/// Leaves the processors to the server that is starting, and to other tests.
const PAUSE: Duration = Duration::from_millis(10);

/// Stops when dropped.
pub struct Load {
    answers: Arc<Mutex<Answers>>,
    stopped: Arc<AtomicBool>,
    clients: Vec<JoinHandle<()>>,
}

/// Each request's entry, which starts with its endpoint's name, and its status if one came.
#[derive(Default)]
pub struct Answers(Vec<(String, Option<u16>)>);

impl Load {
    pub fn on(gateway: &Gateway) -> Self {
        let mut load = Self { answers: Arc::default(), stopped: Arc::default(), clients: Vec::new() };
        for client in 0..CLIENTS {
            let (answers, stopped, address) = (load.answers.clone(), load.stopped.clone(), gateway.address.clone());
            let (kind, api) = [("command", "transfer"), ("command", "add"), ("query", "count")][client % 3];
            let pid = gateway.pid();
            load.clients.push(thread::spawn(move || {
                for serial in (0..u32::MAX).take_while(|_| !stopped.load(Ordering::Relaxed)) {
                    let entry = format!("{api} {pid} {client} {serial}");
                    let body = if kind == "query" { json!({}) } else { json!({"entry": entry}) };
                    let status = post(&address, &format!("/{kind}/db/g/{api}"), &body.to_string());
                    answers.lock().0.push((entry, status));
                    // The port of a gateway that has gone may become another's.
                    if status.is_none() {
                        return;
                    }
                    thread::sleep(PAUSE);
                }
            }));
        }
        load
    }

    /// Waits until each endpoint has given this status ten more times.
    #[track_caller]
    pub fn await_status(&self, status: u16) {
        let start = self.answers.lock().0.len();
        eventually(|| {
            let answers = self.answers.lock();
            ["transfer", "add", "count"].iter().all(|api| {
                let recent = answers.0[start..].iter();
                recent.filter(|(entry, given)| entry.starts_with(api) && *given == Some(status)).count() >= 10
            })
        });
    }

    pub fn stop(self) -> Answers {
        let answers = self.answers.clone();
        drop(self);
        std::mem::take(&mut answers.lock())
    }
}

impl Drop for Load {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::Relaxed);
        self.clients.drain(..).for_each(|client| client.join().unwrap());
    }
}

impl Answers {
    pub fn statuses(&self) -> BTreeSet<Option<u16>> {
        self.0.iter().map(|(_, status)| *status).collect()
    }

    /// Asserts that each acknowledged write is among the `stored` entries, and that none is there in part or twice.
    #[track_caller]
    pub fn assert_kept(&self, stored: impl IntoIterator<Item = String>) {
        let mut counts = HashMap::<String, usize>::new();
        stored.into_iter().for_each(|entry| *counts.entry(entry).or_default() += 1);
        for (entry, status) in self.0.iter().filter(|(entry, _)| !entry.starts_with("count")) {
            let whole = if entry.starts_with("transfer") { 2 } else { 1 };
            let found = counts.get(entry).copied().unwrap_or(0);
            assert!(found == whole || (found == 0 && *status != Some(200)), "{entry}: {status:?}, and {found} rows");
        }
    }
}

fn post(address: &str, path: &str, body: &str) -> Option<u16> {
    let mut socket = TcpStream::connect(address).ok()?;
    let headers = format!("Host: {address}\r\nConnection: close\r\nContent-Type: application/json");
    let request = format!("POST {path} HTTP/1.1\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}", body.len());
    socket.write_all(request.as_bytes()).ok()?;
    let mut response = String::new();
    socket.read_to_string(&mut response).ok()?;
    response.split(' ').nth(1)?.parse().ok()
}
