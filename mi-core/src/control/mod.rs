//! Arming, stopping and watching a running switch from another process.
//!
//! A stop, a disarm and [`status`] reach every switch on a [state folder](crate::Options::state_folder), in any host.
//! Arming and [`attach`] go through a local socket that only its owner can use, which one switch's [`Server`] holds.
//! There a client sends one line, `arm`, `disarm`, `stop`, `park`, `assist` or a request to watch, and gets `ok` or what
//! went wrong. After `assist` it sends a line for each [`Assist`].

mod assist;
mod client;
mod request;
mod server;
mod socket;

pub use assist::Assist;
pub use client::{Assistant, FolderStatus, attach, status};
pub use request::Request;
pub use server::Server;

pub use crate::state_folder::{Arming, Run};
