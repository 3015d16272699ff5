//! The least that a pool can be: a stack of open connections, so that the warmest is used next.

use parking_lot::Mutex;
use tokio::sync::Semaphore;

use crate::Result;

/// The gateway's default.
const SIZE: usize = 16;

pub struct Pool<T> {
    free: Mutex<Vec<Box<T>>>,
    permits: Semaphore,
}

impl<T> Pool<T> {
    pub async fn fill(connect: impl AsyncFn() -> Result<T>) -> Result<Self> {
        let mut free = Vec::new();
        for _ in 0..SIZE {
            free.push(Box::new(connect().await?));
        }
        Ok(Self { free: Mutex::new(free), permits: Semaphore::new(SIZE) })
    }

    pub async fn take(&self) -> Result<Box<T>> {
        self.permits.acquire().await?.forget();
        Ok(self.free.lock().pop().ok_or("a permit without a connection")?)
    }

    pub fn put_back(&self, connection: Box<T>) {
        self.free.lock().push(connection);
        self.permits.add_permits(1);
    }
}
