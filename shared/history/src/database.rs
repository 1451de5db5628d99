//! Opening an SQLite file of ours, for the history and the server alike.

use std::{
    fs,
    path::Path,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use rusqlite::{Connection, ErrorCode, TransactionBehavior};

/// How long to wait for another program that is writing.
const PATIENCE: Duration = Duration::from_secs(20);

/// What a kind of database holds.
pub struct Schema {
    /// What messages call it.
    pub name: &'static str,
    /// Marks its files, as SQLite's `application_id`.
    pub mark: [u8; 4],
    /// The SQL that leads to each version from the one before. A released step never changes.
    pub steps: &'static [&'static str],
}

/// Opens a database, which only its owner may read if it is new, and brings it to the newest version.
pub fn open(path: &Path, schema: &Schema) -> Result<Connection> {
    let attempt = || {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        // Closing a file that SQLite has open would drop its locks, so only a new one is touched here.
        if !path.exists() {
            mi_system::files::append_private(path)?;
        }
        let mut connection = Connection::open(path)?;
        connection.busy_timeout(PATIENCE)?;
        connection.set_transaction_behavior(TransactionBehavior::Immediate);
        migrate(&mut connection, schema).map_err(with_cure)?;
        use_write_ahead_log(&connection)?;
        connection.execute_batch("PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON")?;
        anyhow::Ok(connection)
    };
    attempt().with_context(|| path.display().to_string())
}

/// Empties the write-ahead log, where deleted rows would linger.
pub fn forget_deleted(connection: &Connection) -> Result<()> {
    Ok(connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |_| Ok(()))?)
}

fn migrate(connection: &mut Connection, schema: &Schema) -> Result<()> {
    let transaction = connection.transaction()?;
    let number = |query| transaction.query_row(query, [], |row| row.get::<_, i32>(0));
    let (mark, version) = (i32::from_be_bytes(schema.mark), number("PRAGMA user_version")? as usize);
    let is_ours = number("PRAGMA application_id")? == mark || number("SELECT count(*) FROM sqlite_schema")? == 0;
    ensure!(is_ours, "this is not {}; move it away, or name another", schema.name);
    let known = schema.steps.len();
    ensure!(version <= known, "its schema is version {version}, and this program knows {known}; update the program");
    if version < known {
        schema.steps[version..].iter().try_for_each(|step| transaction.execute_batch(step))?;
        transaction.execute_batch(&format!("PRAGMA application_id = {mark}; PRAGMA user_version = {known}"))?;
    }
    Ok(transaction.commit()?)
}

/// SQLite does not wait for other programs when it changes the journal.
fn use_write_ahead_log(connection: &Connection) -> rusqlite::Result<()> {
    let start = Instant::now();
    loop {
        match connection.pragma_update(None, "journal_mode", "WAL") {
            Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) && start.elapsed() < PATIENCE => {
                thread::sleep(Duration::from_millis(10));
            }
            outcome => return outcome,
        }
    }
}

fn with_cure(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref().and_then(rusqlite::Error::sqlite_error_code) {
        Some(ErrorCode::NotADatabase | ErrorCode::DatabaseCorrupt) => {
            anyhow::anyhow!("{error}; restore it from a backup, or move it away to begin a new one")
        }
        _ => error,
    }
}
