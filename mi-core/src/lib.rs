//! A brain switch to embed: EEG in, go or stop out, ten times a second.
//!
//! A [`Switch`] reads a source on its own threads. A [`Feed`] has none, and takes the samples that you push. Both
//! give a [`Handle`], which any thread can poll and steer.
//!
//! ```no_run
//! use mi_core::{Options, SourceSpec, Status, Switch};
//!
//! let model = mi_core::load_model("models/monday.model")?;
//! let switch = Switch::start(&model, "lsl".parse::<SourceSpec>()?.open()?, Options::default())?;
//! switch.arm()?;
//! while switch.latest().decision.status() != Status::Ended {
//!     println!("speed {}", switch.latest().drive.speed);
//!     std::thread::sleep(std::time::Duration::from_millis(50));
//! }
//! switch.stop()?;
//! # Ok::<(), mi_core::Error>(())
//! ```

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
pub use {json::JsonLine, threads::join_by};
