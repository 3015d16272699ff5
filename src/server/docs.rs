//! `/openapi.json`, Swagger UI, and `/`.

use std::borrow::Cow;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, ETAG, IF_NONE_MATCH, LOCATION, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use http::{HeaderValue, Response, StatusCode};

use crate::compile::Snapshot;
use crate::error::{Code, Error};
use crate::openapi::{self, Reader};
use crate::output::{Body, JSON};
use crate::request::Request;

const PAGE: &str = include_str!("docs/page.html");

/// The page holds credentials, so it can neither load from nor send to any other origin.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const SCRIPT: &str = "text/javascript; charset=utf-8";
const STYLES: &str = "text/css; charset=utf-8";

/// A file that the page loads.
struct Asset {
    name: &'static str,
    content_type: &'static str,
    bytes: Bytes,
    tag: String,
}

static ASSETS: LazyLock<Vec<Asset>> = LazyLock::new(|| {
    let own = [
        ("page.js", SCRIPT, Bytes::from_static(include_bytes!("docs/page.js"))),
        ("page.css", STYLES, Bytes::from_static(include_bytes!("docs/page.css"))),
    ];
    let bundled = [("swagger-ui-bundle.js", SCRIPT), ("swagger-ui.css", STYLES), ("favicon-32x32.png", "image/png")];
    let bundled = bundled.into_iter().filter_map(|(name, content_type)| {
        let bytes = match utoipa_swagger_ui::serve(name, Arc::default()).ok()??.bytes {
            Cow::Borrowed(bytes) => Bytes::from_static(bytes),
            Cow::Owned(bytes) => bytes.into(),
        };
        Some((name, content_type, bytes))
    });
    let asset = |(name, content_type, bytes): (_, _, Bytes)| {
        let mut hasher = DefaultHasher::new();
        bytes.hash(&mut hasher);
        Asset { name, content_type, bytes, tag: format!("\"{:x}\"", hasher.finish()) }
    };
    own.into_iter().chain(bundled).map(asset).collect()
});

pub async fn document(snapshot: &Arc<Snapshot>, request: &Request<'_>) -> Result<Response<Body>, Error> {
    let audience = openapi::audience(request.caller);
    let cached = snapshot.documents.lock().get(&audience).cloned();
    let bytes = match cached {
        Some(bytes) => bytes,
        None => {
            let (snapshot, caller) = (snapshot.clone(), request.caller.clone());
            // With many routes, this would hold up an async worker.
            let rendering = tokio::task::spawn_blocking(move || {
                let document = openapi::document(&snapshot, Reader::Caller(&caller)).map_err(Error::internal)?;
                let bytes = Bytes::from(document.to_string());
                snapshot.documents.lock().insert(audience, bytes.clone());
                Ok::<_, Error>(bytes)
            });
            rendering.await.map_err(Error::internal)??
        }
    };
    let mut response = Body::whole(bytes).typed(JSON);
    // It differs by caller, and changes with a reload.
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    Ok(response)
}

pub fn swagger_ui(request: &Request) -> Result<Response<Body>, Error> {
    let mut response = match request.path_values.first() {
        Some((_, name)) => asset(name, request)?,
        None => {
            // The page's URLs are relative, so that it works behind any path prefix.
            let folder = if request.head.uri.path().ends_with('/') { "." } else { "docs" };
            Body::whole(PAGE.replace("$FOLDER", folder)).typed("text/html; charset=utf-8")
        }
    };
    let headers = [
        (CONTENT_SECURITY_POLICY, POLICY),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (REFERRER_POLICY, "same-origin"),
        (CACHE_CONTROL, "no-cache"),
    ];
    response.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    Ok(response)
}

fn asset(name: &str, request: &Request) -> Result<Response<Body>, Error> {
    let asset = ASSETS.iter().find(|asset| asset.name == name);
    let asset = asset.ok_or_else(|| Error::new(Code::NotFound, "Swagger UI has no such file."))?;
    let mut response = Body::whole(asset.bytes.clone()).typed(asset.content_type);
    if request.header(IF_NONE_MATCH).is_some_and(|tags| tags.contains(&asset.tag)) {
        response = Response::new(Body::whole(Bytes::new()));
        *response.status_mut() = StatusCode::NOT_MODIFIED;
    }
    // Weak, because the bytes may be compressed on their way.
    response.headers_mut().insert(ETAG, HeaderValue::try_from(format!("W/{}", asset.tag)).map_err(Error::internal)?);
    Ok(response)
}

pub fn home(request: &Request) -> Result<Response<Body>, Error> {
    // A known prefix also serves `/prefix` with no slash, from which a relative URL would miss.
    let location = if request.prefix.is_empty() { "docs".to_owned() } else { format!("{}/docs", request.prefix) };
    let mut response = Response::new(Body::whole(Bytes::new()));
    *response.status_mut() = StatusCode::FOUND;
    response.headers_mut().insert(LOCATION, HeaderValue::try_from(location).map_err(Error::internal)?);
    Ok(response)
}
