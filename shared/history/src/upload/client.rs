//! Talking to a server.

use std::{collections::BTreeMap, env, fmt, fs, net::IpAddr, path::Path, str::FromStr, sync::Arc, time::Duration};

use anyhow::{Context, Result, ensure};
use mi_eeg::{Error, ErrorKind, Setting};
use rustls::crypto::CryptoProvider;
use serde_json::Value;
use ureq::{
    Agent, Body, Proxy, RequestBuilder,
    http::{Response, Uri},
    tls::{self, PemItem, RootCerts, TlsConfig},
};

use crate::{Rider, Session, Time};

/// A post with this header set to `false` tells the server that no program is adding to its unfinished sessions.
pub const UNDER_WAY_HEADER: &str = "x-under-way";
const SESSIONS_PATH: &str = "/api/sessions";
const TOKEN_VARIABLE: &str = "MI_UPLOAD_TOKEN";
const LONGEST_ANSWER_BYTES: u64 = 16 << 20;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(30);

/// Whether a host, as a URL or a `Host` header names it without its port, is this computer.
pub fn is_loopback(host: &str) -> bool {
    let address = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|address| address.is_loopback())
}

/// The algorithms for TLS, at both ends.
#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds in a fraction of AWS-LC's time")]
pub fn cryptography() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// A server's address, which is HTTPS unless it is on this computer.
#[derive(Debug, Clone)]
pub(super) struct ServerUrl {
    base: String,
    is_local: bool,
}

impl FromStr for ServerUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let form = "give the server's address, such as http://127.0.0.1:8750 or https://clinic.example";
        let uri: Uri = text.parse().map_err(|_| form)?;
        let (Some(scheme @ ("http" | "https")), Some(authority)) = (uri.scheme_str(), uri.authority()) else {
            return Err(form);
        };
        if authority.as_str().contains('@') || uri.query().is_some() {
            return Err("an address holds no password or query; give a token apart from it");
        }
        let is_local = is_loopback(authority.host());
        if scheme == "http" && !is_local {
            return Err("health data that leaves this computer must be encrypted; use https://");
        }
        let path = uri.path().trim_end_matches('/').trim_end_matches(SESSIONS_PATH);
        Ok(Self { base: format!("{scheme}://{}{path}", authority.as_str().to_lowercase()), is_local })
    }
}

/// Why a request failed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Failure {
    /// The server is away or busy.
    Passing(String),
    /// The address, the token or the certificate is wrong.
    Setup(String, Option<Setting>),
    /// The server will never take this session.
    Content(String),
}

impl Failure {
    /// An error with this message, and the setting that would cure the failure.
    pub(super) fn error(&self, message: impl ToString) -> Error {
        let error = Error::of(ErrorKind::Device, message.to_string());
        if let Self::Setup(_, Some(setting)) = self { error.cured_by(*setting) } else { error }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Passing(reason) | Self::Setup(reason, _) | Self::Content(reason)) = self;
        formatter.write_str(reason)
    }
}

/// A connection to a server.
pub struct Client {
    agent: Agent,
    server: String,
    token: Option<String>,
}

impl Client {
    pub(super) fn new(url: &ServerUrl, token_file: Option<&Path>, ca_file: Option<&Path>) -> Result<Self> {
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(cryptography())
            .root_certs(ca_file.map_or(Ok(RootCerts::WebPki), read_roots)?);
        // A redirect or a proxy could take plain text off this computer.
        let config = Agent::config_builder()
            .max_redirects(0)
            .proxy(Proxy::try_from_env().filter(|_| !url.is_local))
            .tls_config(tls.build())
            .http_status_as_error(false)
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .timeout_global(Some(REQUEST_TIMEOUT));
        Ok(Self { agent: config.build().new_agent(), server: url.base.clone(), token: read_token(token_file)? })
    }

    /// The server's address.
    pub fn server(&self) -> &str {
        &self.server
    }

    /// Deletes all that the server holds about a rider. Fails if the server is out of reach, or refuses.
    pub fn delete(&self, rider: &Rider) -> Result<()> {
        let request = self.authorised(self.agent.delete(self.endpoint())).query("user_id", &rider.id);
        judge(request.call()).map(drop).map_err(|failure| failure.error(&failure).about(&self.server).into())
    }

    /// Says whether the session was new to the server.
    pub(super) fn post(&self, session: &Session, is_abandoned: bool) -> Result<bool, Failure> {
        let body = serde_json::to_vec(session).map_err(|error| Failure::Content(error.to_string()))?;
        let request = self.authorised(self.agent.post(self.endpoint())).content_type("application/json");
        let request = if is_abandoned { request.header(UNDER_WAY_HEADER, "false") } else { request };
        Ok(judge(request.send(&body))?.body()["new"] == 1)
    }

    /// The end of each session that the server has of a rider, by `session_id`. `None` if it only takes posts.
    pub(super) fn stored_ends(&self, user_id: &str) -> Result<Option<BTreeMap<String, Time>>, Failure> {
        let (mut ends, mut cursor) = (BTreeMap::new(), None::<String>);
        loop {
            let query = [("user_id", user_id), ("brief", "true"), ("limit", "1000")];
            let query = query.into_iter().chain(cursor.as_deref().map(|cursor| ("after", cursor)));
            let answer = self.authorised(self.agent.get(self.endpoint())).query_pairs(query).call();
            if answer.as_ref().is_ok_and(|answer| matches!(answer.status().as_u16(), 400 | 405 | 413 | 501)) {
                return Ok(None);
            }
            let (head, page) = judge(answer)?.into_parts();
            let Ok(sessions) = serde_json::from_value::<Vec<Session>>(page) else { return Ok(None) };
            let known = ends.len();
            ends.extend(sessions.iter().map(|session| (session.session_id.clone(), session.end())));
            let link = head.headers.get("link").and_then(|link| link.to_str().ok());
            cursor = link.and_then(|link| Some(link.rsplit_once("after=")?.1.split_once('>')?.0.into()));
            if cursor.is_none() || ends.len() == known {
                return Ok(Some(ends));
            }
        }
    }

    fn endpoint(&self) -> String {
        format!("{}{SESSIONS_PATH}", self.server)
    }

    fn authorised<B>(&self, request: RequestBuilder<B>) -> RequestBuilder<B> {
        match &self.token {
            Some(token) => request.header("Authorization", format!("Bearer {token}")),
            None => request,
        }
    }
}

/// The answer with its JSON, or why it is a failure.
fn judge(outcome: Result<Response<Body>, ureq::Error>) -> Result<Response<Value>, Failure> {
    let mut response = outcome.map_err(|error| match error.to_string() {
        text if text.contains("certificate") => {
            Failure::Setup(format!("{text}; trust its issuer"), Some(Setting::UploadAuthority))
        }
        text => Failure::Passing(format!("no answer ({})", text.trim_start_matches("io: "))),
    })?;
    let is_page = response.body().mime_type() == Some("text/html");
    let body = response.body_mut().with_config().limit(LONGEST_ANSWER_BYTES).read_to_vec().unwrap_or_default();
    let answer: Value = serde_json::from_slice(&body).unwrap_or_default();
    let status = response.status();
    let reason = answer["error"].as_str().map_or(status.to_string(), |text| text.replace(char::is_control, " "));
    match status.as_u16() {
        200..300 if !is_page => Ok(response.map(|_| answer)),
        400 | 413 if !is_page => Err(Failure::Content(reason)),
        401 | 403 => Err(Failure::Setup(format!("{reason}; give the rider's token"), Some(Setting::UploadToken))),
        408 | 429 | 500.. => Err(Failure::Passing(reason)),
        _ => Err(Failure::Setup(format!("the answer ({reason}) is not a session server's; check the address"), None)),
    }
}

fn read_token(file: Option<&Path>) -> Result<Option<String>> {
    let (origin, text) = match (file, env::var(TOKEN_VARIABLE)) {
        (Some(path), _) => (path.display().to_string(), fs::read_to_string(path).map_err(|e| Error::io(path, &e))?),
        (None, Ok(text)) if !text.is_empty() => (TOKEN_VARIABLE.into(), text),
        _ => return Ok(None),
    };
    let token = text.trim();
    let is_one_word = !token.is_empty() && token.chars().all(|letter| letter.is_ascii_graphic());
    ensure!(is_one_word, "{origin}: it must hold the token and nothing else");
    Ok(Some(token.into()))
}

fn read_roots(path: &Path) -> Result<RootCerts> {
    let pem = fs::read(path).map_err(|error| Error::io(path, &error))?;
    let certificates = tls::parse_pem(&pem).map_while(Result::ok).filter_map(|item| match item {
        PemItem::Certificate(certificate) => Some(certificate),
        _ => None,
    });
    let certificates = Some(certificates.collect::<Vec<_>>()).filter(|all| !all.is_empty());
    Ok(certificates.with_context(|| format!("{}: it holds no certificate; name a PEM file", path.display()))?.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_text_stays_on_this_computer() {
        for url in ["http://127.0.0.1:1", "http://LOCALHOST/", "http://[::1]:1", "https://clinic.example"] {
            assert!(url.parse::<ServerUrl>().is_ok(), "{url}");
        }
        let hosts = ["clinic.example", "localhost.example", "127.0.0.1.example", "localhost@clinic.example"];
        for url in hosts.map(|host| format!("http://{host}")).into_iter().chain(["localhost:1".into(), String::new()]) {
            assert!(url.parse::<ServerUrl>().is_err(), "{url}");
        }
    }

    #[test]
    fn one_server_has_one_name() {
        for url in ["https://Clinic.example/bci", "https://clinic.example/bci/api/sessions/"] {
            assert_eq!(url.parse::<ServerUrl>().unwrap().base, "https://clinic.example/bci");
        }
    }
}
