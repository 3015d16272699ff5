//! An application with a route of its own, the gateway under `/data`, and its own idea of who is signed in.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::{ConnectInfo, Request, State};
use axum::middleware::map_request_with_state;
use axum::routing::get;
use querygate::{Gateway, Identity, PeerAddress};

/// Signed-in callers by their session's token.
pub type Sessions = Arc<HashMap<String, Identity>>;

pub async fn serve(listener: tokio::net::TcpListener, gateway: Gateway, sessions: Sessions) -> std::io::Result<()> {
    let app = Router::new()
        .route("/", get(async || "The application's own page"))
        .nest_service("/data", gateway.mounted_at("/data"))
        .layer(map_request_with_state(sessions, identify));
    axum::serve(listener, app.into_make_service_with_connect_info::<SocketAddr>()).await
}

async fn identify(
    State(sessions): State<Sessions>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    mut request: Request,
) -> Request {
    request.extensions_mut().insert(PeerAddress(peer.ip()));
    let token = request.headers().get("x-session").and_then(|token| token.to_str().ok());
    if let Some(identity) = token.and_then(|token| sessions.get(token)) {
        request.extensions_mut().insert(identity.clone());
    }
    request
}
