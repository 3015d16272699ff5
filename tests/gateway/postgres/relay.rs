//! Stands in front of the test server as one that is set up differently.

use std::io::{Read, Write, copy};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::fd::AsFd;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::thread;

use crate::support::*;

const TLS_REQUEST: [u8; 8] = [0, 0, 0, 8, 4, 210, 22, 47];

/// Serves `db` on the Unix socket that port 5432 has in `folder`.
pub fn on_socket(db: &Database, folder: &Path) {
    let (listener, server) = (UnixListener::bind(folder.join(".s.PGSQL.5432")).unwrap(), db.server());
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            join(client, TcpStream::connect((server.host.as_str(), server.port)).unwrap());
        }
    });
}

/// Serves `db` on the returned port, either only with TLS or only without.
pub fn insisting(db: &Database, on_tls: bool) -> u16 {
    let (listener, server) = (TcpListener::bind("127.0.0.1:0").unwrap(), db.server());
    let port = listener.local_addr().unwrap().port();
    let greet = move |mut client: TcpStream| -> std::io::Result<()> {
        let mut opening = [0; 8];
        client.read_exact(&mut opening)?;
        if opening == TLS_REQUEST && !on_tls {
            client.write_all(b"N")?;
            client.read_exact(&mut opening)?;
        } else if opening != TLS_REQUEST && on_tls {
            let fields = b"SFATAL\0C28000\0Mno entry without encryption\0\0";
            client.write_all(&[b"E", &(fields.len() as u32 + 4).to_be_bytes()[..], fields].concat())?;
            return copy(&mut client, &mut std::io::sink()).map(drop);
        }
        let mut upstream = TcpStream::connect((server.host.as_str(), server.port))?;
        upstream.write_all(&opening)?;
        join(client, upstream);
        Ok(())
    };
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            thread::spawn(move || greet(client));
        }
    });
    port
}

fn join<C: Read + AsFd + Send + 'static>(mut client: C, mut upstream: TcpStream) {
    let mut answers = std::fs::File::from(client.as_fd().try_clone_to_owned().unwrap());
    let mut requests = upstream.try_clone().unwrap();
    thread::spawn(move || copy(&mut upstream, &mut answers));
    thread::spawn(move || {
        copy(&mut client, &mut requests).ok();
        requests.shutdown(Shutdown::Both)
    });
}
