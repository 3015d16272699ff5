//! Mounts a gateway in an axum application.
//!
//! ```sh
//! SESSION=$(openssl rand -hex 16); export SESSION
//! cargo run --example axum &
//! curl -H "X-Session: $SESSION" localhost:3000/data/query/app/notes/mine
//! ```

mod app;

use std::collections::HashMap;
use std::sync::Arc;

use querygate::{Gateway, Identity};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let token = std::env::var("SESSION").map_err(|_| "set SESSION to the token of the one signed-in caller")?;
    let sessions = HashMap::from([(token, Identity::new("reader-1").with_role("member").with_claim("shelf", 1))]);

    let gateway = Gateway::load(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/axum/gateway.yaml")).await?;
    gateway.watch();
    let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
    Ok(app::serve(listener, gateway, Arc::new(sessions)).await?)
}
