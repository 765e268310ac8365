//! Decides the response to a request.

use http_body_util::Full;
use hyper::body::Bytes;
use hyper::header::{ALLOW, CONTENT_TYPE, HeaderValue, X_CONTENT_TYPE_OPTIONS};
use hyper::http::request::Parts;
use hyper::{Method, StatusCode};

use super::{Executor, query};

type Response = hyper::Response<Full<Bytes>>;

const PAGE: &str = include_str!("page.html");

pub async fn respond(request: Parts, executor: &impl Executor) -> Response {
    if !matches!(request.method, Method::GET | Method::HEAD) {
        let mut response = text(
            StatusCode::METHOD_NOT_ALLOWED,
            "only GET and HEAD work here",
        );
        let allowed = HeaderValue::from_static("GET, HEAD");
        response.headers_mut().insert(ALLOW, allowed);
        return response;
    }
    match request.uri.path() {
        "/" => response(StatusCode::OK, "text/html; charset=utf-8", PAGE.into()),
        "/health" => text(StatusCode::OK, "ok"),
        "/tile" => tile(request.uri.query().unwrap_or_default(), executor).await,
        _ => text(StatusCode::NOT_FOUND, "the paths are /, /tile and /health"),
    }
}

async fn tile<E: Executor>(query: &str, executor: &E) -> Response {
    let tile = match query::parse(query) {
        Ok(tile) => tile,
        Err(complaint) => return text(StatusCode::BAD_REQUEST, &complaint),
    };
    match executor.compute(move || tile.to_png::<E>()).await {
        Some(Ok(png)) => response(StatusCode::OK, "image/png", png.into()),
        Some(Err(error)) => text(StatusCode::INTERNAL_SERVER_ERROR, &error.to_string()),
        None => text(StatusCode::INTERNAL_SERVER_ERROR, "rendering failed"),
    }
}

fn text(status: StatusCode, line: &str) -> Response {
    let body = format!("{line}\n");
    response(status, "text/plain; charset=utf-8", body.into())
}

fn response(status: StatusCode, content_type: &'static str, body: Bytes) -> Response {
    let mut response = Response::new(Full::new(body));
    *response.status_mut() = status;
    let headers = response.headers_mut();
    headers.insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    // A complaint quotes the request, so no browser may take it for HTML.
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}
