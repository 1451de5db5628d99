//! Riders' sessions: their JSON, the database that keeps them on this computer, and their upload.

mod averages;
mod belongings;
pub mod database;
mod history;
mod rider;
mod session;
mod time;
mod upload;

pub use averages::{Average, Total, averages};
pub use history::{FOLDER, History};
pub use rider::{Rider, RiderArgs};
pub use session::{AlphaLevel, LiveSample, Session, kind};
pub use time::Time;
pub use upload::{Client, Progress, UploadArgs, Uploader, cryptography, is_loopback};
