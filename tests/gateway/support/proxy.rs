//! A loopback TCP proxy in front of a database server, to stage outages.

use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;

use parking_lot::Mutex;

use super::database::Database;
use super::servers::Server;

/// The sockets in use, or `None` while the proxy is cut.
type Sockets = Mutex<Option<Vec<TcpStream>>>;

pub struct Proxy {
    /// The database's DSN by way of the proxy.
    pub dsn: String,
    port: u16,
    sockets: Arc<Sockets>,
}

impl Proxy {
    pub fn to(db: &Database) -> Self {
        Self::to_server(db.server(), &db.name)
    }

    pub fn to_server(server: &Server, database: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        let sockets = Arc::new(Mutex::new(Some(Vec::new())));
        let (target, shared) = ((server.host.clone(), server.port), Arc::downgrade(&sockets));
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let Some(sockets) = shared.upgrade() else { return };
                if let Some(open) = sockets.lock().as_mut() {
                    let upstream = TcpStream::connect(&target).unwrap();
                    relay(&client, &upstream);
                    relay(&upstream, &client);
                    open.extend([client, upstream]);
                }
            }
        });
        Self { dsn: Server { host: "127.0.0.1".into(), port, ..server.clone() }.url(database), port, sockets }
    }

    /// Closes every connection, and each new one at once. The port stays bound, so that nobody else gets it.
    pub fn cut(&self) {
        for socket in self.sockets.lock().take().unwrap_or_default() {
            socket.shutdown(Shutdown::Both).ok();
        }
    }

    pub fn restore(&self) {
        self.sockets.lock().get_or_insert_default();
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.cut();
        // The listening thread ends at the first connection that finds the sockets gone.
        self.sockets = Arc::default();
        TcpStream::connect(("127.0.0.1", self.port)).ok();
    }
}

fn relay(from: &TcpStream, to: &TcpStream) {
    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
    thread::spawn(move || {
        to.set_nodelay(true).ok();
        std::io::copy(&mut from, &mut to).ok();
        to.shutdown(Shutdown::Both).ok();
    });
}
