//! A loopback TCP proxy in front of a database server, to stage outages.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use parking_lot::Mutex;

use super::database::Database;
use super::servers::Server;

pub struct Proxy {
    /// The database's DSN by way of the proxy.
    pub dsn: String,
    port: u16,
    state: Arc<Mutex<State>>,
}

/// What a connection that is cut at a message takes with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// The server never gets the message.
    Message,
    /// The server acts on the message, and the client never hears of it.
    Answer,
    /// The server never gets the message, and the connection stays open and silent.
    Silence,
}

#[derive(Default)]
struct State {
    mode: Mode,
    links: Vec<Arc<Link>>,
    trap: Option<(String, Loss)>,
}

/// What becomes of a new connection.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Mode {
    #[default]
    Open,
    Cut,
    Hung,
    Dropped,
}

struct Link {
    client: TcpStream,
    server: TcpStream,
    is_hung: AtomicBool,
    loses_answer: AtomicBool,
}

impl Proxy {
    pub fn to(db: &Database) -> Self {
        Self::to_server(db.server(), &db.name)
    }

    pub fn to_server(server: &Server, database: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        let state = Arc::<Mutex<State>>::default();
        let (target, shared) = ((server.host.clone(), server.port), state.clone());
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let mut state = shared.lock();
                match state.mode {
                    Mode::Dropped => return,
                    Mode::Cut => continue,
                    Mode::Open | Mode::Hung => {}
                }
                let (server, is_hung) = (TcpStream::connect(&target).unwrap(), (state.mode == Mode::Hung).into());
                let link = Arc::new(Link { client, server, is_hung, loses_answer: false.into() });
                state.links.push(link.clone());
                let (back, shared) = (link.clone(), shared.clone());
                thread::spawn(move || link.relay(&link.client, &link.server, |bytes| link.admits(bytes, &shared)));
                thread::spawn(move || {
                    back.relay(&back.server, &back.client, |_| !back.loses_answer.load(Ordering::SeqCst))
                });
            }
        });
        Self { dsn: Server { host: "127.0.0.1".into(), port, ..server.clone() }.url(database), port, state }
    }

    /// Closes every connection, and each new one at once. The port stays bound, so that nobody else gets it.
    pub fn cut(&self) {
        let mut state = self.state.lock();
        state.mode = Mode::Cut;
        state.links.drain(..).for_each(|link| link.close());
    }

    /// Closes the next connection on which the client sends `text`. The DSN must turn TLS off.
    pub fn cut_at(&self, text: &str, loss: Loss) {
        self.state.lock().trap = Some((text.to_owned(), loss));
    }

    /// Keeps every connection open and silent for good, and each new one too.
    pub fn hang(&self) {
        let mut state = self.state.lock();
        state.mode = Mode::Hung;
        state.links.iter().for_each(|link| link.is_hung.store(true, Ordering::SeqCst));
    }

    /// Lets new connections through.
    pub fn restore(&self) {
        self.state.lock().mode = Mode::Open;
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.cut();
        // The listening thread ends at its next connection.
        self.state.lock().mode = Mode::Dropped;
        TcpStream::connect(("127.0.0.1", self.port)).ok();
    }
}

impl Link {
    /// Copies until either side closes or `admits` refuses.
    fn relay(&self, mut from: &TcpStream, mut to: &TcpStream, admits: impl Fn(&[u8]) -> bool) {
        to.set_nodelay(true).ok();
        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            let bytes = &buffer[..length];
            if !self.is_hung.load(Ordering::SeqCst) && (!admits(bytes) || to.write_all(bytes).is_err()) {
                break;
            }
        }
        if !self.is_hung.load(Ordering::SeqCst) {
            self.close();
        }
    }

    fn admits(&self, message: &[u8], state: &Mutex<State>) -> bool {
        let sprung = state.lock().trap.take_if(|(text, _)| String::from_utf8_lossy(message).contains(text.as_str()));
        let Some((_, loss)) = sprung else { return true };
        self.is_hung.store(loss == Loss::Silence, Ordering::SeqCst);
        self.loses_answer.store(true, Ordering::SeqCst);
        loss == Loss::Answer
    }

    fn close(&self) {
        self.client.shutdown(Shutdown::Both).ok();
        self.server.shutdown(Shutdown::Both).ok();
    }
}
