//! SQLite: a reading thread for each core, and one writer that commits whatever has queued up together.

use std::thread;

use crossbeam_channel::{Receiver, Sender, unbounded};
use rusqlite::{Connection, OpenFlags};
use tokio::sync::oneshot;

use crate::json::Rows;
use crate::{NewItem, Read, Result, Store};

type Reading = (Read, i32, oneshot::Sender<Vec<u8>>);
type Writing = (NewItem, oneshot::Sender<i64>);

pub struct Sqlite {
    readings: Sender<Reading>,
    writings: Sender<Writing>,
}

impl Sqlite {
    pub fn open(path: &str) -> Result<Self> {
        let open = |access| Connection::open_with_flags(path, access | OpenFlags::SQLITE_OPEN_NO_MUTEX);
        let writer = open(OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        writer.execute_batch("pragma journal_mode = wal; pragma synchronous = full")?;
        let (writings, queue) = unbounded();
        thread::spawn(move || write_all(&writer, &queue).expect("the writer runs"));

        let (readings, queue) = unbounded();
        for _ in 0..thread::available_parallelism()?.get() {
            let (reader, queue) = (open(OpenFlags::SQLITE_OPEN_READ_ONLY)?, queue.clone());
            // Mapped, a page costs no system call.
            reader.execute_batch("pragma mmap_size = 1073741824")?;
            thread::spawn(move || read_all(&reader, &queue).expect("a reader runs"));
        }
        Ok(Self { readings, writings })
    }
}

impl Store for Sqlite {
    async fn read(&self, read: Read, id: i32) -> Result<Vec<u8>> {
        let (reply, body) = oneshot::channel();
        self.readings.send((read, id, reply))?;
        Ok(body.await?)
    }

    async fn insert(&self, item: NewItem) -> Result<i64> {
        let (reply, id) = oneshot::channel();
        self.writings.send((item, reply))?;
        Ok(id.await?)
    }
}

fn read_all(connection: &Connection, queue: &Receiver<Reading>) -> Result<()> {
    let [point, page] = Read::ALL.map(|read| connection.prepare(&read.sql("?")));
    let (mut statements, mut number) = ([point?, page?], zmij::Buffer::new());
    for (read, id, reply) in queue {
        let (mut found, mut rows) = (statements[read as usize].query([id])?, Rows::new(read));
        while let Some(row) = found.next()? {
            let price = number.format(row.get::<_, f64>(2)?).as_bytes();
            rows.push(row.get(0)?, row.get_ref(1)?.as_str()?, price, row.get_ref(3)?.as_bytes()?, row.get(4)?)?;
        }
        reply.send(rows.finish()).ok();
    }
    Ok(())
}

fn write_all(connection: &Connection, queue: &Receiver<Writing>) -> Result<()> {
    let (mut begin, mut commit) = (connection.prepare("begin immediate")?, connection.prepare("commit")?);
    let mut insert = connection.prepare("insert into item (name, price, owner) values (?, ?, ?)")?;
    let mut waiting = Vec::new();
    for first in queue {
        begin.execute([])?;
        for (item, reply) in [first].into_iter().chain(queue.try_iter()) {
            waiting.push((insert.insert((item.name, item.price, item.owner))?, reply));
        }
        commit.execute([])?;
        for (id, reply) in waiting.drain(..) {
            reply.send(id).ok();
        }
    }
    Ok(())
}
