//! Exporting and deleting all that the history holds about a rider.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use mi_eeg::{Error, writer::ExploreWriter};

use crate::{History, Rider, Session, Time, database};

impl History {
    /// Writes `sessions.json` and a copy of every recording into a new or empty folder. Gives the number of sessions.
    /// Fails if the folder is not empty, or a file cannot be copied.
    pub fn export(&self, rider: &Rider, folder: &Path) -> Result<usize> {
        let is_free = fs::read_dir(folder).map_or(!folder.exists(), |mut entries| entries.next().is_none());
        ensure!(is_free, "{}: it exists and is no empty folder; name a new one", folder.display());
        mi_system::files::create_private_folder(folder).map_err(|error| Error::io(folder, &error))?;

        let mut sessions = self.sessions(Some(rider))?;
        for session in &mut sessions {
            let samples = self.live_samples(&session.session_id, Time::default(), u32::MAX)?;
            session.live_samples = Some(samples).filter(|samples| !samples.is_empty());
            let Some(original) = session.raw_file.take().filter(|path| path.exists()) else { continue };
            let copy = PathBuf::from(format!("{}_ExG.csv", session.session_id));
            for (from, to) in ExploreWriter::paths(&original).iter().zip(ExploreWriter::paths(&folder.join(&copy))) {
                if from.exists() {
                    fs::copy(from, &to).with_context(|| format!("copying {} to {}", from.display(), to.display()))?;
                }
            }
            session.raw_file = Some(copy);
        }
        let path = folder.join("sessions.json");
        fs::write(&path, serde_json::to_string_pretty(&sessions)? + "\n").map_err(|error| Error::io(&path, &error))?;
        Ok(sessions.len())
    }

    /// Deletes a rider with their sessions, recordings and queued uploads. Gives the number of sessions.
    /// Fails if a recording cannot be removed, and then keeps the sessions for another try.
    pub fn delete(&self, rider: &Rider) -> Result<usize> {
        let sessions = self.sessions(Some(rider))?;
        // A name that was freed may since have gone to someone else's recording.
        let of_others = raw_files(&self.select("user_id != ?", [&rider.id])?);
        // Files go first: if one cannot, the history still knows of it for the next try.
        for path in raw_files(&sessions).difference(&of_others).filter(|path| path.exists()) {
            fs::remove_file(path).map_err(|error| Error::io(path, &error))?;
        }
        self.execute("DELETE FROM riders WHERE id = ?", [&rider.id])?;
        database::forget_deleted(&self.connection)?;
        Ok(sessions.len())
    }

    /// The servers that have any of the rider's sessions.
    pub fn servers(&self, rider: &Rider) -> Result<Vec<String>> {
        let query = "SELECT DISTINCT server FROM uploads JOIN sessions USING (session_id) WHERE user_id = ?";
        self.rows(query, [&rider.id], |row| Ok(row.get(0)?))
    }
}

fn raw_files(sessions: &[Session]) -> BTreeSet<PathBuf> {
    sessions.iter().filter_map(|session| session.raw_file.as_deref()).flat_map(ExploreWriter::paths).collect()
}
