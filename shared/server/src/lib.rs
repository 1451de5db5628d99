//! The REST API and the web page, on SQLite or MongoDB.
//!
//! [`Server::bind`] takes a [`Config`], whose [`Location`] names the store, and [`Server::run`] serves it.
//! [`add_token`] makes the tokens that any address but loopback needs, each with the [`Access`] of a coach or a rider.
//!
//! ```
//! use std::sync::atomic::AtomicBool;
//!
//! use mi_server::{Config, DEFAULT_RATE_LIMIT, Location, Server};
//!
//! let folder = tempfile::tempdir()?;
//! let (listen, store) = ("127.0.0.1:0".parse()?, Location::Sqlite(folder.path().join("server.sqlite")));
//! let server = Server::bind(&Config { listen, store, tokens: None, tls: None, rate_limit: DEFAULT_RATE_LIMIT })?;
//! assert!(server.url()?.starts_with("http://127.0.0.1:"));
//! // It serves until the flag is raised, which here is at once.
//! server.run(&AtomicBool::new(true))?;
//! # anyhow::Ok(())
//! ```
//!
//! Inside, a request passes through `transport` (HTTP and TLS), `guard` (authentication and rate limits), `api`
//! (routes) and `store`.

mod api;
mod entry;
mod guard;
mod listing;
mod rate;
mod reply;
mod store;
mod tokens;
mod transport;

use std::{
    net::{SocketAddr, TcpListener},
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, PoisonError, atomic::AtomicBool},
};

use anyhow::{Context, Result};
use mi_eeg::{Error, ErrorKind, Setting};
use tokio_rustls::TlsAcceptor;

use crate::{api::Api, guard::Guard, tokens::Tokens};
pub use crate::{
    store::Location,
    tokens::{Access, add_token},
};

/// Requests a second for each rider, unless [`Config::rate_limit`] says otherwise.
pub const DEFAULT_RATE_LIMIT: u32 = 50;

/// How a server is set up.
pub struct Config {
    /// Where to listen. Anything but loopback needs [`Self::tokens`].
    pub listen: SocketAddr,
    /// Where the sessions are kept.
    pub store: Location,
    /// The file that [`add_token`] writes. With it, every call of the API needs a token.
    pub tokens: Option<PathBuf>,
    /// The certificate chain and the private key for HTTPS, as PEM files.
    pub tls: Option<(PathBuf, PathBuf)>,
    /// Requests a second for each rider.
    pub rate_limit: u32,
}

/// A server that has its port and its store.
pub struct Server {
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    api: Api,
}

impl Server {
    /// Checks the set-up, takes the port and opens the store.
    ///
    /// # Errors
    ///
    /// If the address needs tokens or is taken, a file cannot be read, or the store is foreign, too new or unreachable.
    pub fn bind(config: &Config) -> Result<Self> {
        let listen = config.listen;
        if !listen.ip().is_loopback() && config.tokens.is_none() {
            let reason =
                format!("other computers could reach {listen}, so it needs tokens; make some, and name their file");
            return Err(Error::of(ErrorKind::Refused, reason).cured_by(Setting::ServerTokens).into());
        }
        let guard = Guard::new(config.tokens.as_deref().map(Tokens::open).transpose()?, config.rate_limit);
        let tls = config.tls.as_ref().map(|(chain, key)| transport::acceptor(chain, key)).transpose()?;
        let listener = TcpListener::bind(listen).map_err(|error| {
            Error::of(ErrorKind::Io(error.kind()), format!("cannot listen on {listen}: {error}; name another address"))
                .cured_by(Setting::ServerAddress)
        })?;
        Ok(Self { listener, tls, api: Api { guard, store: config.store.open()? } })
    }

    /// The address of the page. Fails if the system cannot tell the socket's address.
    pub fn url(&self) -> Result<String> {
        Ok(format!("{}://{}", if self.tls.is_some() { "https" } else { "http" }, self.listener.local_addr()?))
    }

    /// Serves until `stop` is raised. What was acknowledged is on disk, so a kill is as safe.
    /// Fails if its runtime cannot be started.
    pub fn run(self, stop: &AtomicBool) -> Result<()> {
        transport::serve(self.listener, self.tls, Arc::new(self.api), stop).context("the server failed")
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The SHA-256 of a text, in hex.
fn digest(text: &str) -> String {
    hex(ring::digest::digest(&ring::digest::SHA256, text.as_bytes()).as_ref())
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]).filter_map(|half| char::from_digit(half.into(), 16)).collect()
}

/// Tells the operator of a failure. Unlike `eprintln!`, it does not panic if nobody listens.
fn log(error: &anyhow::Error) {
    use std::io::Write;
    let _ = writeln!(std::io::stderr(), "error: {error:#}");
}
