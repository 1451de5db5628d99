//! The database of riders and their sessions.

use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result};
use rusqlite::{Connection, Params, Row, params};
use unicode_normalization::UnicodeNormalization;
use uuid::Uuid;

use crate::{
    LiveSample, Rider, Session, Time,
    database::{self, Schema},
    kind,
    rider::checked_name,
};

/// Where the programs keep the history.
pub const FOLDER: &str = "data";
const FILE: &str = "history.sqlite";
const RAW_FOLDER: &str = "sessions";

const SCHEMA: Schema = Schema {
    name: "a history of sessions",
    mark: *b"MIhi",
    steps: &["
        CREATE TABLE riders (id TEXT PRIMARY KEY, name TEXT, is_default INTEGER NOT NULL) STRICT;
        CREATE TABLE sessions (
            session_id TEXT PRIMARY KEY,
            user_id TEXT NOT NULL REFERENCES riders ON DELETE CASCADE,
            type TEXT NOT NULL,
            start_ms INTEGER NOT NULL,
            end_ms INTEGER NOT NULL,
            raw_file TEXT, -- relative to this file's folder, if it lies inside
            json TEXT NOT NULL
        ) STRICT;
        CREATE INDEX sessions_of_rider ON sessions (user_id, start_ms);
        CREATE TABLE live_samples (
            session_id TEXT REFERENCES sessions ON DELETE CASCADE,
            time_ms INTEGER,
            json TEXT NOT NULL,
            PRIMARY KEY (session_id, time_ms)
        ) STRICT, WITHOUT ROWID;
        -- How much of a session a server has acknowledged. The rest is the queue.
        CREATE TABLE uploads (
            session_id TEXT REFERENCES sessions ON DELETE CASCADE,
            server TEXT,
            end_ms INTEGER NOT NULL,
            live_ms INTEGER NOT NULL,
            PRIMARY KEY (session_id, server)
        ) STRICT, WITHOUT ROWID;
    "],
};

/// The sessions on this computer. Several programs may have it open at once.
///
/// # Errors
/// Each method fails if the database cannot be read or written.
#[derive(Debug)]
pub struct History {
    pub(crate) connection: Connection,
    pub(crate) folder: PathBuf,
}

impl History {
    /// Opens the history in `folder`, and begins one if there is none. Fails if the file is no history, or too new.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref().to_owned();
        let connection = database::open(&folder.join(FILE), &SCHEMA)?;
        // A save then survives a kill without making the feedback wait for the disk.
        connection.pragma_update(None, "synchronous", "NORMAL")?;
        Ok(Self { connection, folder })
    }

    /// Whether `folder` has a history.
    pub fn exists(folder: impl AsRef<Path>) -> bool {
        folder.as_ref().join(FILE).exists()
    }

    /// Every rider, the oldest first.
    pub fn riders(&self) -> Result<Vec<Rider>> {
        self.rows("SELECT id, name, is_default FROM riders ORDER BY rowid", [], |row| {
            Ok(Rider { id: row.get(0)?, name: row.get(1)?, is_default: row.get(2)? })
        })
    }

    /// The rider with this name or UUID, or with `None` the default rider.
    pub fn find_rider(&self, wanted: Option<&str>) -> Result<Option<Rider>> {
        let wanted = wanted.map(str::trim);
        let is_meant = |rider: &Rider| wanted.map_or(rider.is_default, |wanted| rider.answers_to(wanted));
        // A stored history may hold two riders whose names differ only in form. Each keeps their own spelling.
        let is_spelt_otherwise =
            |rider: &Rider| rider.name.as_deref().map(str::to_lowercase) != wanted.map(str::to_lowercase);
        Ok(self.riders()?.into_iter().filter(is_meant).min_by_key(is_spelt_otherwise))
    }

    /// Like [`Self::find_rider`], but adds a rider who is new. A UUID is kept, so a rider can use several computers.
    /// Fails if a new name is not valid.
    pub fn rider(&self, wanted: Option<&str>) -> Result<Rider> {
        let transaction = self.connection.unchecked_transaction()?;
        if let Some(rider) = self.find_rider(wanted)? {
            return Ok(rider);
        }
        let id = wanted.and_then(|wanted| Uuid::try_parse(wanted.trim()).ok());
        let name = wanted.filter(|_| id.is_none()).map(checked_name).transpose().map_err(anyhow::Error::msg)?;
        let rider = Rider {
            id: id.unwrap_or_else(Uuid::new_v4).to_string(),
            name: name.map(|name| name.nfc().collect()),
            is_default: wanted.is_none(),
        };
        self.execute("INSERT INTO riders VALUES (?, ?, ?)", params![rider.id, rider.name, rider.is_default])?;
        transaction.commit()?;
        Ok(rider)
    }

    /// Notes that a new recording has taken this name, so that the sessions of a deleted one lay no claim to it.
    #[doc(hidden)]
    pub fn disown(&self, raw_file: &Path) -> Result<()> {
        self.execute("UPDATE sessions SET raw_file = NULL WHERE raw_file = ?", [self.portable(raw_file)?]).map(drop)
    }

    /// Where to record a session whose file the user does not name.
    pub fn raw_path(&self, session: &Session) -> PathBuf {
        self.folder.join(RAW_FOLDER).join(format!("{}_ExG.csv", session.session_id))
    }

    /// Stores the session as it stands, and takes its new live samples. Call it as the session goes.
    ///
    /// It sets the end to the start plus the length, but always later than before, which marks this copy as the newest.
    pub fn save(&self, session: &mut Session) -> Result<()> {
        let end = session.time_stamp_start.plus_s(session.length_s.unwrap_or(0.0));
        session.time_stamp_end = Some(session.time_stamp_end.map_or(end, |before| end.max(before.plus_s(0.001))));
        let raw_file = session.raw_file.as_deref().map(|path| self.portable(path)).transpose()?;
        let json = serde_json::to_string(&Session { raw_file: None, live_samples: None, ..session.clone() })?;
        let Session { session_id, user_id, kind, time_stamp_start: start, .. } = &*session;

        let transaction = self.connection.unchecked_transaction().with_context(|| self.name())?;
        self.execute(
            "INSERT INTO sessions VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)
             ON CONFLICT DO UPDATE SET type = ?3, start_ms = ?4, end_ms = ?5, raw_file = ?6, json = ?7",
            params![session_id, user_id, kind, start.unix_ms(), session.end().unix_ms(), raw_file, json],
        )?;
        for sample in session.live_samples.iter().flatten() {
            let values = params![session_id, sample.time_stamp.unix_ms(), serde_json::to_string(sample)?];
            self.execute("INSERT OR IGNORE INTO live_samples VALUES (?, ?, ?)", values)?;
        }
        transaction.commit().with_context(|| self.name())?;
        session.live_samples = None;
        Ok(())
    }

    /// Saves the session for the last time.
    pub fn finish(&self, session: &mut Session) -> Result<()> {
        session.finished = Some(true);
        self.save(session)
    }

    /// The sessions of one rider, or of all, the oldest first.
    pub fn sessions(&self, rider: Option<&Rider>) -> Result<Vec<Session>> {
        self.select("?1 IS NULL OR user_id = ?1", [rider.map(|rider| &rider.id)])
    }

    /// The rider's newest baseline that has a peak and a range: on this headset if there is one, else on any.
    pub fn latest_baseline(&self, rider: &Rider, headset_type: &str) -> Result<Option<Session>> {
        let baselines = self.select("user_id = ? AND type = ?", [&rider.id, kind::BASELINE])?.into_iter();
        Ok(baselines
            .filter(|baseline| {
                baseline.alpha_peak_fq.and(baseline.min_alpha_level).and(baseline.max_alpha_level).is_some()
            })
            .max_by_key(|baseline| baseline.headset_type.as_deref() == Some(headset_type)))
    }

    /// A session's live samples after a moment, the oldest first.
    pub(crate) fn live_samples(&self, session_id: &str, after: Time, limit: u32) -> Result<Vec<LiveSample>> {
        let query = "SELECT json FROM live_samples WHERE session_id = ? AND time_ms > ? ORDER BY time_ms LIMIT ?";
        self.rows(query, params![session_id, after.unix_ms(), limit], |row| {
            Ok(serde_json::from_str(row.get_ref(0)?.as_str()?)?)
        })
    }

    pub(crate) fn select(&self, condition: &'static str, values: impl Params) -> Result<Vec<Session>> {
        let query = format!("SELECT json, raw_file FROM sessions WHERE {condition} ORDER BY start_ms, rowid");
        self.rows(&query, values, |row| {
            let raw_file = row.get::<_, Option<String>>(1)?.map(|path| self.folder.join(path));
            Ok(Session { raw_file, ..serde_json::from_str(row.get_ref(0)?.as_str()?)? })
        })
    }

    pub(crate) fn rows<T>(&self, query: &str, values: impl Params, read: impl Fn(&Row) -> Result<T>) -> Result<Vec<T>> {
        let attempt = || self.connection.prepare_cached(query)?.query_and_then(values, read)?.collect::<Result<_>>();
        attempt().with_context(|| self.name())
    }

    pub(crate) fn execute(&self, statement: &str, values: impl Params) -> Result<usize> {
        let outcome = self.connection.prepare_cached(statement).and_then(|mut statement| statement.execute(values));
        outcome.with_context(|| self.name())
    }

    /// A path that stays true when the folder moves, or when a program runs elsewhere.
    fn portable(&self, path: &Path) -> Result<String> {
        let path = path::absolute(path)?;
        let path = path.strip_prefix(path::absolute(&self.folder)?).unwrap_or(&path);
        Ok(path.to_string_lossy().replace(path::MAIN_SEPARATOR, "/"))
    }

    fn name(&self) -> String {
        self.folder.join(FILE).display().to_string()
    }
}
