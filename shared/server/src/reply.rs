//! Answers, and the headers that all of them carry.

use hyper::{
    Response, StatusCode,
    header::{self, HeaderValue},
};
use serde_json::json;

pub(crate) type Reply = Response<String>;

pub(crate) const JSON: &str = "application/json";

const HEADERS: [(&str, &str); 5] = [
    ("cache-control", "no-store"),
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
         base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "no-referrer"),
    ("x-content-type-options", "nosniff"),
];

pub(crate) fn reply(status: StatusCode, content_type: &'static str, body: String) -> Reply {
    let mut reply = Response::new(body);
    *reply.status_mut() = status;
    for (name, value) in HEADERS.into_iter().chain([("content-type", content_type)]) {
        reply.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    reply
}

/// Why a request is not served.
#[derive(Debug)]
pub(crate) struct Refusal(pub(crate) StatusCode, pub(crate) String);

impl Refusal {
    pub(crate) fn invalid(reason: impl ToString) -> Self {
        Self(StatusCode::BAD_REQUEST, reason.to_string())
    }

    pub(crate) fn forbidden(reason: &str) -> Self {
        Self(StatusCode::FORBIDDEN, reason.into())
    }
}

/// The store failed. Its words may name hosts and paths, so they go to the operator only.
impl From<anyhow::Error> for Refusal {
    fn from(error: anyhow::Error) -> Self {
        crate::log(&error);
        Self(StatusCode::SERVICE_UNAVAILABLE, "the server cannot use its store; try again later".into())
    }
}

impl From<Refusal> for Reply {
    fn from(Refusal(status, reason): Refusal) -> Self {
        let mut reply = reply(status, JSON, json!({ "error": reason }).to_string());
        let (name, value) = match status {
            StatusCode::UNAUTHORIZED => (header::WWW_AUTHENTICATE, "Bearer"),
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => (header::RETRY_AFTER, "1"),
            _ => return reply,
        };
        reply.headers_mut().insert(name, HeaderValue::from_static(value));
        reply
    }
}
