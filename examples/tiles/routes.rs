//! Decides the response to a request.

use axum::Router;
use axum::body::Body;
use axum::extract::FromRequestParts;
use axum::handler::Handler;
use axum::http::StatusCode;
use axum::http::header::{ALLOW, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use png::EncodingError;

use super::query;
use super::render::Tile;

const PAGE: &str = include_str!("page.html");

/// The whole application, given the handler of `/tile`. That takes a [`Tile`], and answers with
/// [`png()`].
pub fn router<T: 'static>(tile: impl Handler<T, ()>) -> Router {
    let page = async || response(StatusCode::OK, "text/html; charset=utf-8", PAGE);
    let health = async || text(StatusCode::OK, "ok");
    let unknown = async || text(StatusCode::NOT_FOUND, "the paths are /, /tile and /health");
    Router::new()
        .route("/", get_only(page))
        .route("/health", get_only(health))
        .route("/tile", get_only(tile))
        .fallback(get_only(unknown))
        .with_state(())
}

fn get_only<T: 'static>(handler: impl Handler<T, ()>) -> MethodRouter {
    get(handler).fallback(async || {
        let status = StatusCode::METHOD_NOT_ALLOWED;
        let complaint = text(status, "only GET and HEAD work here");
        ([(ALLOW, "GET, HEAD")], complaint)
    })
}

impl FromRequestParts<()> for Tile {
    type Rejection = Response;

    async fn from_request_parts(request: &mut Parts, (): &()) -> Result<Self, Response> {
        query::parse(request.uri.query().unwrap_or_default())
            .map_err(|complaint| text(StatusCode::BAD_REQUEST, &complaint))
    }
}

/// The response for what a job has drawn, which is `None` if the job panicked.
pub fn png(drawn: Option<Result<Vec<u8>, EncodingError>>) -> Response {
    match drawn {
        Some(Ok(png)) => response(StatusCode::OK, "image/png", png),
        Some(Err(error)) => text(StatusCode::INTERNAL_SERVER_ERROR, &error.to_string()),
        None => text(StatusCode::INTERNAL_SERVER_ERROR, "rendering failed"),
    }
}

fn text(status: StatusCode, line: &str) -> Response {
    response(status, "text/plain; charset=utf-8", format!("{line}\n"))
}

fn response(status: StatusCode, content_type: &'static str, body: impl Into<Body>) -> Response {
    // A complaint quotes the request, so no browser may take it for HTML.
    let headers = [
        (CONTENT_TYPE, content_type),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (status, headers, body.into()).into_response()
}
