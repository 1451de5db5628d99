//! Authentication, checks of host and origin, and rate limits.

use std::{net::IpAddr, sync::Mutex, time::Instant};

use hyper::{
    StatusCode,
    http::{request::Parts, uri::Authority},
};
use mi_history::is_loopback;

use crate::{Access, digest, lock, rate::Limiter, reply::Refusal, tokens::Tokens};

/// The rate limit of a coach, or of a computer that needs no token, is that of this many riders.
const RIDERS_PER_COACH: u32 = 40;

#[derive(PartialEq, Eq, Hash)]
enum Caller {
    Token(String),
    Address(IpAddr),
    /// Whoever posts for this rider.
    Uploader(String),
}

pub(crate) struct Guard {
    tokens: Option<Mutex<Tokens>>,
    limiter: Mutex<Limiter<Caller>>,
    rider_per_s: u32,
    start: Instant,
}

impl Guard {
    pub(crate) fn new(tokens: Option<Tokens>, rider_per_s: u32) -> Self {
        Self { tokens: tokens.map(Mutex::new), limiter: Mutex::new(Limiter::new()), rider_per_s, start: Instant::now() }
    }

    /// Without tokens, the host must be loopback, which stops DNS rebinding.
    pub(crate) fn check_host(&self, head: &Parts) -> Result<(), Refusal> {
        let host = header(head, "host").and_then(|host| host.parse::<Authority>().ok());
        if self.tokens.is_none() && !host.is_some_and(|host| is_loopback(host.host())) {
            return Err(Refusal::forbidden("without tokens, this server answers only to localhost and 127.0.0.1"));
        }
        Ok(())
    }

    /// Authenticates a call of the API, and counts it against its rate limit.
    pub(crate) fn admit(&self, head: &Parts, peer: IpAddr) -> Result<Access, Refusal> {
        if is_from_another_site(head) {
            return Err(Refusal::forbidden("other sites' pages may not use this server"));
        }
        let (caller, access) = self.identify(head, peer);
        self.count(caller, if access == Some(Access::Coach) { RIDERS_PER_COACH } else { 1 })?;
        access.ok_or(Refusal(StatusCode::UNAUTHORIZED, "this server needs a valid token".into()))
    }

    /// Keeps one rider's uploads from crowding out the others', whichever token they come with.
    pub(crate) fn admit_upload(&self, user_id: &str) -> Result<(), Refusal> {
        self.count(Caller::Uploader(user_id.into()), 1)
    }

    fn identify(&self, head: &Parts, peer: IpAddr) -> (Caller, Option<Access>) {
        let Some(tokens) = &self.tokens else { return (Caller::Address(peer), Some(Access::Coach)) };
        let (scheme, token) = header(head, "authorization").and_then(|text| text.split_once(' ')).unwrap_or_default();
        // Hashes are compared, so the time that this takes tells nothing about a token.
        let hash = digest(token.trim());
        match lock(tokens).access(&hash).filter(|_| scheme.eq_ignore_ascii_case("bearer")) {
            Some(access) => (Caller::Token(hash), Some(access)),
            None => (Caller::Address(peer), None),
        }
    }

    fn count(&self, caller: Caller, riders: u32) -> Result<(), Refusal> {
        let per_s = self.rider_per_s.saturating_mul(riders);
        if lock(&self.limiter).admits(caller, per_s, self.start.elapsed()) {
            return Ok(());
        }
        Err(Refusal(StatusCode::TOO_MANY_REQUESTS, format!("more than {per_s} requests a second; slow down")))
    }
}

impl Access {
    /// The rider whom a request is confined to, given the one that it names.
    pub(crate) fn confine<'a>(&'a self, named: Option<&'a str>) -> Result<Option<&'a str>, Refusal> {
        match self {
            Self::Coach => Ok(named),
            Self::Rider(own) if named.is_none_or(|named| named == own) => Ok(Some(own)),
            Self::Rider(_) => Err(Refusal::forbidden("this token is another rider's")),
        }
    }
}

/// Browsers say where a request comes from, and pages cannot change that.
fn is_from_another_site(head: &Parts) -> bool {
    let is_own = |origin: &str| origin.split_once("://").is_some_and(|(_, host)| Some(host) == header(head, "host"));
    header(head, "origin").is_some_and(|origin| !is_own(origin))
        || header(head, "sec-fetch-site").is_some_and(|site| !matches!(site, "same-origin" | "none"))
}

pub(crate) fn header<'a>(head: &'a Parts, name: &str) -> Option<&'a str> {
    head.headers.get(name).map(|value| value.to_str().unwrap_or_default())
}
