//! The default store: one SQLite file.

use std::{path::Path, sync::Mutex};

use anyhow::Result;
use mi_history::{
    Total,
    database::{self, Schema},
};
use rusqlite::{Connection, OptionalExtension, Params, Row, params, params_from_iter};

use super::{EVERYONE, RiderRow, Selection, Store, tallies};
use crate::{
    entry::{self, Entry},
    lock,
};

const SCHEMA: Schema = Schema {
    name: "a server's store",
    mark: *b"MIsv",
    steps: &[
        "
        CREATE TABLE riders (user_id TEXT PRIMARY KEY, name TEXT, last_start_ms INTEGER NOT NULL) STRICT, WITHOUT ROWID;
        CREATE TABLE sessions (
            key TEXT PRIMARY KEY,
            place TEXT NOT NULL UNIQUE,
            user_id TEXT NOT NULL,
            session_id TEXT NOT NULL,
            end_ms INTEGER NOT NULL,
            heard_ms INTEGER,
            totals TEXT NOT NULL,
            brief TEXT NOT NULL,
            json TEXT NOT NULL
        ) STRICT;
        CREATE INDEX sessions_of_rider ON sessions (user_id, place);
        CREATE INDEX sessions_by_id ON sessions (session_id, place);
        CREATE INDEX sessions_unfinished ON sessions (heard_ms) WHERE heard_ms IS NOT NULL;
        CREATE TABLE samples (
            key TEXT REFERENCES sessions ON DELETE CASCADE,
            time_ms INTEGER,
            json TEXT NOT NULL,
            PRIMARY KEY (key, time_ms)
        ) STRICT, WITHOUT ROWID;
        CREATE TABLE totals (
            user_id TEXT, type TEXT, feedback TEXT, score TEXT, sessions INTEGER NOT NULL, sum REAL NOT NULL,
            PRIMARY KEY (user_id, type, feedback, score)
        ) STRICT, WITHOUT ROWID;
    ",
        "
        -- Totals become tallies, which `count_uncounted` works out.
        DELETE FROM totals;
        UPDATE sessions SET totals = '';
        CREATE INDEX sessions_uncounted ON sessions (key) WHERE totals = '';
    ",
    ],
};

/// Two connections, so that the page does not wait for uploads to reach the disk.
pub(super) struct Sqlite {
    writer: Mutex<Connection>,
    reader: Mutex<Connection>,
}

impl Sqlite {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let mut writer = database::open(path, &SCHEMA)?;
        // A client never sends again what was acknowledged, so that must survive a power cut.
        writer.pragma_update(None, "synchronous", "FULL")?;
        count_uncounted(&mut writer)?;
        Ok(Self { writer: Mutex::new(writer), reader: Mutex::new(database::open(path, &SCHEMA)?) })
    }
}

impl Store for Sqlite {
    fn put(&self, entries: &[Entry]) -> Result<usize> {
        let mut writer = lock(&self.writer);
        let transaction = writer.transaction()?;
        let new = entries.iter().map(|entry| put(&transaction, entry).map(usize::from)).sum::<Result<_>>()?;
        transaction.commit()?;
        Ok(new)
    }

    fn sessions(&self, selection: &Selection, _most: u32, take: &mut dyn FnMut(&str, &str) -> bool) -> Result<()> {
        let (condition, value) = match (selection.user_id, selection.session_id) {
            (Some(user_id), Some(session_id)) => ("key = ? AND", Some(entry::key(user_id, session_id))),
            (Some(user_id), None) => ("user_id = ? AND", Some(user_id.into())),
            (None, Some(session_id)) => ("session_id = ? AND", Some(session_id.into())),
            (None, None) => ("", None),
        };
        let column = if selection.is_brief { "brief" } else { "json" };
        let query = format!("SELECT place, {column} FROM sessions WHERE {condition} place < ? ORDER BY place DESC");
        let reader = lock(&self.reader);
        let mut statement = reader.prepare_cached(&query)?;
        // Places begin with a digit, and `~` sorts after those.
        let values = value.as_deref().into_iter().chain([selection.after.unwrap_or("~")]);
        let mut rows = statement.query(params_from_iter(values))?;
        while let Some(row) = rows.next()?
            && take(row.get_ref(0)?.as_str()?, row.get_ref(1)?.as_str()?)
        {}
        Ok(())
    }

    fn samples(&self, key: &str, after_ms: i64, limit: u32) -> Result<Vec<(i64, String)>> {
        let query = "SELECT time_ms, json FROM samples WHERE key = ? AND time_ms > ? ORDER BY time_ms LIMIT ?";
        rows(&lock(&self.reader), query, params![key, after_ms, limit], |row| row.try_into())
    }

    fn riders(&self, selection: &Selection, limit: u32) -> Result<Vec<RiderRow>> {
        let condition = if selection.user_id.is_some() { "user_id = ?1" } else { "?1 IS NULL" };
        let query = format!("SELECT * FROM riders WHERE {condition} AND user_id > ?2 ORDER BY user_id LIMIT ?3");
        let values = params![selection.user_id, selection.after.unwrap_or_default(), limit];
        rows(&lock(&self.reader), &query, values, |row| {
            Ok(RiderRow { user_id: row.get(0)?, name: row.get(1)?, last_start_ms: row.get(2)? })
        })
    }

    fn under_way(&self, after_ms: i64) -> Result<Vec<String>> {
        rows(&lock(&self.reader), "SELECT brief FROM sessions WHERE heard_ms > ?", [after_ms], |row| row.get(0))
    }

    fn totals(&self, user_id: Option<&str>) -> Result<Vec<Total>> {
        totals(&lock(&self.reader), user_id.unwrap_or(EVERYONE))
    }

    fn delete(&self, user_id: &str) -> Result<u64> {
        let mut writer = lock(&self.writer);
        let transaction = writer.transaction()?;
        add_totals(&transaction, user_id, &totals(&transaction, user_id)?, -1)?;
        transaction.execute("DELETE FROM totals WHERE sessions = 0", [])?;
        transaction.execute("DELETE FROM riders WHERE user_id = ?", [user_id])?;
        let sessions = transaction.execute("DELETE FROM sessions WHERE user_id = ?", [user_id])?;
        transaction.commit()?;
        database::forget_deleted(&writer)?;
        Ok(sessions as u64)
    }
}

/// Adds the sessions that a migration has left uncounted to the totals.
fn count_uncounted(connection: &mut Connection) -> Result<()> {
    let transaction = connection.transaction()?;
    let query = "SELECT key, user_id, brief FROM sessions WHERE totals = ''";
    for (key, user_id, brief) in rows::<(String, String, String)>(&transaction, query, [], |row| row.try_into())? {
        let tallies = tallies(&brief)?;
        add_totals(&transaction, &user_id, &tallies, 1)?;
        execute(&transaction, "UPDATE sessions SET totals = ? WHERE key = ?", [serde_json::to_string(&tallies)?, key])?;
    }
    Ok(transaction.commit()?)
}

/// Stores one session, and says whether it was new.
fn put(connection: &Connection, entry: &Entry) -> Result<bool> {
    let Entry { key, place, user_id, session_id, end_ms, heard_ms, totals, brief, json, .. } = entry;
    let mut find = connection.prepare_cached("SELECT end_ms, totals FROM sessions WHERE key = ?")?;
    let stored: Option<(i64, String)> = find.query_row([key], |row| row.try_into()).optional()?;
    if stored.as_ref().is_none_or(|(stored_end_ms, _)| stored_end_ms <= end_ms) {
        if let Some((_, replaced)) = &stored {
            add_totals(connection, user_id, &serde_json::from_str::<Vec<_>>(replaced)?, -1)?;
        }
        add_totals(connection, user_id, totals, 1)?;
        execute(
            connection,
            "INSERT INTO sessions VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9) ON CONFLICT (key)
             DO UPDATE SET place = ?2, end_ms = ?5, heard_ms = ?6, totals = ?7, brief = ?8, json = ?9",
            params![key, place, user_id, session_id, end_ms, heard_ms, serde_json::to_string(totals)?, brief, json],
        )?;
    }
    execute(
        connection,
        "INSERT INTO riders VALUES (?1, ?2, ?3)
         ON CONFLICT DO UPDATE SET name = ifnull(?2, name), last_start_ms = max(?3, last_start_ms)",
        params![user_id, entry.rider_name, entry.start_ms],
    )?;
    for (time_ms, json) in &entry.samples {
        execute(connection, "INSERT OR IGNORE INTO samples VALUES (?, ?, ?)", params![key, time_ms, json])?;
    }
    Ok(stored.is_none())
}

/// Adds to, or with a `sign` of -1 takes from, the rider's totals and everyone's.
fn add_totals(connection: &Connection, user_id: &str, totals: &[Total], sign: i64) -> Result<()> {
    for Total { kind, feedback, score, sessions, sum } in totals {
        for whose in [user_id, EVERYONE] {
            execute(
                connection,
                "INSERT INTO totals VALUES (?1, ?2, ?3, ?4, ?5, ?6)
                 ON CONFLICT DO UPDATE SET sessions = sessions + ?5, sum = iif(sessions + ?5 = 0, 0, sum + ?6)",
                params![whose, kind, feedback, score, sign * sessions, sign as f64 * sum],
            )?;
        }
    }
    Ok(())
}

fn totals(connection: &Connection, whose: &str) -> Result<Vec<Total>> {
    let query = "SELECT type, feedback, score, sessions, sum FROM totals WHERE user_id = ?";
    rows(connection, query, [whose], |row| {
        let (kind, feedback, score, sessions, sum) = row.try_into()?;
        Ok(Total { kind, feedback, score, sessions, sum })
    })
}

fn execute(connection: &Connection, statement: &str, values: impl Params) -> Result<usize> {
    Ok(connection.prepare_cached(statement)?.execute(values)?)
}

fn rows<T>(
    connection: &Connection,
    query: &str,
    values: impl Params,
    read: impl Fn(&Row) -> rusqlite::Result<T>,
) -> Result<Vec<T>> {
    Ok(connection.prepare_cached(query)?.query_map(values, read)?.collect::<Result<_, _>>()?)
}
