//! Lab Streaming Layer, in both directions. liblsl is loaded on first use, so nothing else depends on it.
//!
//! `library` finds liblsl and `binding` makes it safe to call. Above them, `choice` picks the EEG, `connector`
//! connects streams in the background, `stream` is the [`Source`](crate::Source), and [`Outlet`] publishes.

mod binding;
mod choice;
mod connector;
mod library;
mod markers;
mod outlet;
mod stream;

pub(crate) use choice::{Wanted, eeg_streams};
pub use outlet::Outlet;
pub(crate) use stream::Stream;
