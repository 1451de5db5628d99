//! A brain switch to embed: EEG in, go or stop out, ten times a second.
//!
//! - A [`Switch`] reads a [`Source`] on its own threads. A [`Feed`] has none, and takes the samples that you push.
//! - Both give a [`Handle`], which any thread can poll for a [`Reading`], arm, stop and steer.
//! - [`Options`] choose the mode, the [`output`]s, the black box and the state folder.
//! - [`control`] reaches a switch in another process, and [`Replay`] reads a black box.
//!
//! ```
//! use mi_core::{DriveState, Feed, Options};
//! use mi_eeg::{recording::Recording, simulator::Simulator};
//!
//! # let (path, folder) = ("../tests/stored/v1-auto.model", tempfile::tempdir().unwrap());
//! let mut options = Options::default();
//! # options.state_folder = folder.path().into();
//! // The simulator is no headset, so this can only be a bench test.
//! (options.fast, options.bench_test) = (true, true);
//! let mut feed = Feed::new(&mi_core::load_model(path)?, 250.0, options)?;
//! feed.arm()?;
//!
//! let mut moving_steps = 0;
//! for (time_s, sample_uv) in Recording::from_source(&mut Simulator::new(1), Some(30.0))?.samples.samples() {
//!     if let Some(reading) = feed.push(time_s, sample_uv)? {
//!         moving_steps += usize::from(reading.drive.state == DriveState::Moving);
//!     }
//! }
//! assert!(moving_steps > 0);
//! # Ok::<(), mi_core::Error>(())
//! ```
//!
//! Nothing here prints. An [`Error`] has a kind and names the [`Setting`]s that would cure it, and what the user
//! should hear comes from [`Handle::watch`] or [`Handle::take_notice`].

mod about;
mod black_box;
mod buffer;
pub mod control;
mod decider;
mod feed;
mod frame;
mod gate;
mod handle;
mod inlet;
mod json;
mod options;
pub mod output;
mod owner;
pub mod pipeline;
mod published;
mod seqlock;
mod state_folder;
mod switch;
mod threads;
mod watch;

pub use about::{About, Health};
pub use black_box::{LogOptions, Replay};
pub use feed::Feed;
pub use gate::{check_fit_to_drive, check_may_drive};
pub use handle::Handle;
pub use mi_dsp::{
    Command, Decision, Model, Status,
    supervisor::{Drive, DriveSettings, DriveState, Guidance, Mode, Motion, Prompt, Reading, Reason, Steering},
};
pub use mi_eeg::{
    Error, ErrorKind, Origin, Result, Setting, Source,
    model_file::{SMALL_MODEL_BYTES, load_model, model_warning, save_model},
    spec::SourceSpec,
};
pub use options::Options;
pub use switch::Switch;
pub use watch::{Step, Update, Watcher};
#[doc(hidden)]
pub use {
    black_box::{Ride, RideEvent},
    json::JsonLine,
    threads::{join_by, spawn},
};
