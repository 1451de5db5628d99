//! Riders' sessions: their JSON, the database that keeps them on this computer, and their upload.
//!
//! - A [`History`] is the database, in a folder. It knows each [`Rider`] and their sessions.
//! - A [`Session`] is one practice, check or run. Save it as it goes, and finish it at the end.
//! - A [`Trend`] says whether a rider is getting better, and [`summaries`] gives their averages.
//! - An [`Uploader`], started from [`UploadArgs`], sends a server what it lacks.
//!
//! ```
//! use mi_history::{Driving, History, Session, Trend, kind};
//!
//! let folder = tempfile::tempdir()?;
//! let history = History::open(&folder)?;
//! let ada = history.rider(Some("Ada"))?;
//!
//! let mut driving = Driving::default();
//! (driving.mode, driving.time_to_goal_s) = ("ask".into(), Some(95.0));
//! let mut session = Session::begin(&ada, kind::DRIVE, "Explore");
//! session.set_driving(&driving);
//! history.finish(&mut session)?;
//!
//! let trend = Trend::of(&history.sessions(Some(&ada))?);
//! assert_eq!((trend.charts[0].score, trend.charts[0].points[0].value), ("time_to_goal_s", 95.0));
//! # anyhow::Ok(())
//! ```
//!
//! # Errors
//!
//! Whatever touches the database fails if its file cannot be read or written, is not a history, or comes from a newer
//! release. The error names the file, which is left as it was. An upload that fails is retried, and reported in its
//! [`Progress`].

mod averages;
mod belongings;
pub mod database;
mod facts;
mod history;
mod owners;
mod rider;
mod scores;
mod session;
mod time;
mod trend;
mod upload;

pub use averages::{Average, Summary, Total, averages, summaries};
pub use facts::Driving;
pub use history::{FOLDER, History};
#[doc(hidden)]
pub use owners::{Owners, ensure_theirs, own_models};
pub use rider::{Rider, RiderArgs};
pub use scores::Score;
pub use session::{AlphaLevel, LiveSample, Session, kind};
pub use time::Time;
pub use trend::{Chart, ModeVerdict, Point, Trend, Verdict};
pub use upload::{Client, Progress, UNDER_WAY_HEADER, UploadArgs, Uploader, cryptography, is_loopback};
