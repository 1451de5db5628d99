//! Whose a recording or a model is.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::Result;
use mi_eeg::{model_file::load_model_file, writer::ExploreWriter};

use crate::{History, Rider};

/// A recording is the rider's whose session made it, and a model names its rider.
///
/// Release 1 noted neither models nor checks. Those go by their names: `NAME.model` belongs with the recording `NAME`,
/// and so does `checks/NAME-1`.
#[derive(Debug, Default)]
#[doc(hidden)]
pub struct Owners {
    folder: PathBuf,
    /// The oldest first.
    recordings: Vec<(PathBuf, Rider)>,
}

impl Owners {
    /// Reads the history in `folder`, if there is one.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let mut owners = Self { folder: folder.as_ref().into(), recordings: Vec::new() };
        if History::exists(&folder) {
            let history = History::open(folder)?;
            let riders = history.riders()?;
            owners.recordings.extend(history.sessions(None)?.into_iter().filter_map(|session| {
                let rider = riders.iter().find(|rider| rider.id == session.user_id)?;
                Some((session.raw_file?.canonicalize().ok()?, rider.clone()))
            }));
        }
        Ok(owners)
    }

    /// `None` if nobody is known to own it.
    pub fn of(&self, path: &Path) -> Option<Rider> {
        let name = path.file_name()?.to_str()?;
        let namesake = |name: &str| self.of_recording(&self.folder.join(format!("{name}_ExG.csv")));
        if let Some(rider) = self.of_recording(path) {
            return Some(rider);
        }
        if path.parent()?.ends_with("checks") {
            let check = self.of_recording(&path.with_file_name(name.rsplit_once('_')?.0));
            return check.or_else(|| namesake(name.rsplit_once('-')?.0));
        }
        let pedigree = path.is_file().then(|| load_model_file(path).ok())??.pedigree;
        match pedigree.rider_id {
            Some(id) => Some(Rider { id, name: pedigree.rider_name, is_default: false }),
            // A model with fingerprints would name any rider but the default one.
            None => namesake(name.rsplit_once(".model")?.0)
                .filter(|rider| rider.is_default || pedigree.fingerprints.is_empty()),
        }
    }

    /// Whether the file belongs to the rider with this name or UUID.
    ///
    /// `None` if nobody is known to own it, or only the default rider, who may be anyone that gave no name.
    pub fn is_riders(&self, path: &Path, wanted: &str) -> Option<bool> {
        let owner = self.of(path)?;
        let is_theirs = owner.answers_to(wanted.trim());
        (is_theirs || !owner.is_default).then_some(is_theirs)
    }

    /// The rider's files in this folder of models, and those of their checks.
    pub fn models_and_checks(&self, rider: &Rider, models: &Path) -> Vec<PathBuf> {
        let entries = [models, &self.folder.join("checks")].map(fs::read_dir).into_iter().flatten().flatten();
        let paths = entries.flatten().map(|entry| entry.path());
        paths.filter(|path| self.of(path).is_some_and(|owner| owner.id == rider.id)).collect()
    }

    /// Blocks that were added without a name do not take a recording from its rider.
    fn of_recording(&self, path: &Path) -> Option<Rider> {
        let [samples, ..] = ExploreWriter::paths(path);
        let samples = samples.canonicalize().ok()?;
        let riders = self.recordings.iter().filter(|(path, _)| *path == samples).map(|(_, rider)| rider);
        riders.max_by_key(|rider| !rider.is_default).cloned()
    }
}
