//! Where a server keeps sessions. Queries are served from indexes and kept totals, so they stay quick.

#[cfg(feature = "mongodb")]
mod mongo;
mod sqlite;

use std::{fmt, path::PathBuf, str::FromStr};

use anyhow::Result;
use mi_history::{Rider, Session, Total};

use crate::entry::Entry;

/// Stands for all riders where totals are kept. No `user_id` is empty.
const EVERYONE: &str = "";

/// Where a store is. It prints without a password.
#[derive(Clone)]
#[non_exhaustive]
pub enum Location {
    /// An SQLite file.
    Sqlite(PathBuf),
    /// A MongoDB connection string.
    Mongo(String),
}

impl Location {
    /// Every rider in the store. An SQLite file that does not exist has none, and is not made.
    ///
    /// # Errors
    ///
    /// If the store is foreign, too new or unreachable.
    pub fn riders(&self) -> Result<Vec<Rider>> {
        if matches!(self, Self::Sqlite(path) if !path.exists()) {
            return Ok(Vec::new());
        }
        let rows = self.open()?.riders(&Selection::default(), u32::MAX)?;
        Ok(rows.into_iter().map(|row| Rider { id: row.user_id, name: row.name, is_default: false }).collect())
    }

    pub(crate) fn open(&self) -> Result<Box<dyn Store>> {
        match self {
            Self::Sqlite(path) => Ok(Box::new(sqlite::Sqlite::open(path)?)),
            #[cfg(feature = "mongodb")]
            Self::Mongo(url) => match mongo::Mongo::open(url) {
                Ok(store) => Ok(Box::new(store)),
                Err(error) => {
                    let message = format!("cannot use {self}: {error:#}; check its address, and that MongoDB runs");
                    Err(mi_eeg::Error::new(message).cured_by(mi_eeg::Setting::ServerStore).into())
                }
            },
            #[cfg(not(feature = "mongodb"))]
            Self::Mongo(_) => {
                anyhow::bail!("this build has no MongoDB; build mi-diagnostic with the cargo feature mongodb")
            }
        }
    }
}

impl FromStr for Location {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once("://") {
            Some(("mongodb", _)) => Ok(Self::Mongo(text.into())),
            None if !text.is_empty() && text != ":memory:" => Ok(Self::Sqlite(text.into())),
            _ => Err("give the path of an SQLite file, or mongodb://HOST[:PORT]/DATABASE"),
        }
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => write!(formatter, "{}", path.display()),
            Self::Mongo(url) => {
                let place = url.trim_start_matches("mongodb://").rsplit('@').next().and_then(|at| at.split('?').next());
                write!(formatter, "mongodb://{}", place.unwrap_or_default())
            }
        }
    }
}

/// The filters of a query.
#[derive(Default)]
pub(crate) struct Selection<'a> {
    pub(crate) user_id: Option<&'a str>,
    pub(crate) session_id: Option<&'a str>,
    /// The cursor of the last item that the caller has.
    pub(crate) after: Option<&'a str>,
    pub(crate) is_brief: bool,
}

pub(crate) struct RiderRow {
    pub(crate) user_id: String,
    pub(crate) name: Option<String>,
    pub(crate) last_start_ms: i64,
}

pub(crate) trait Store: Send + Sync {
    /// Stores sessions durably, and says how many were new. A copy replaces the stored one unless it ends earlier.
    /// Live samples are added unless their moment is taken. So putting anything twice changes nothing.
    fn put(&self, entries: &[Entry]) -> Result<usize>;

    /// Calls `take` with the place and JSON of each session, the newest first, until it returns false. A store that
    /// fetches in batches need not fetch more than `most`.
    fn sessions(&self, selection: &Selection, most: u32, take: &mut dyn FnMut(&str, &str) -> bool) -> Result<()>;

    /// The time and JSON of a session's live samples, the oldest first.
    fn samples(&self, key: &str, after_ms: i64, limit: u32) -> Result<Vec<(i64, String)>>;

    /// Riders by rising `user_id`.
    fn riders(&self, selection: &Selection, limit: u32) -> Result<Vec<RiderRow>>;

    /// The brief JSON of each unfinished session that was heard of after a moment.
    /// One that changes meanwhile may come twice.
    fn under_way(&self, after_ms: i64) -> Result<Vec<String>>;

    /// The sums of one rider's scores, or of everyone's.
    fn totals(&self, user_id: Option<&str>) -> Result<Vec<Total>>;

    /// Deletes all of a rider, and says how many sessions that was.
    fn delete(&self, user_id: &str) -> Result<u64>;
}

/// A stored session's tallies, from its brief JSON.
fn tallies(brief: &str) -> Result<Vec<Total>> {
    Ok(serde_json::from_str::<Session>(brief)?.tallies())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_never_printed() {
        let location: Location =
            "mongodb://coach:p?ss@db.example/clinic?tlsCertificateKeyFilePassword=x".parse().unwrap();
        assert_eq!(location.to_string(), "mongodb://db.example/clinic");
    }
}
