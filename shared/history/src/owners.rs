//! Whose a recording or a model is.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::Result;
use mi_cli::ModelArgs;
use mi_eeg::model_file::load_model_file;

use crate::{FOLDER, History, Rider};

/// Fails if a rider is named, and one of these files is another's.
pub fn ensure_theirs(paths: impl IntoIterator<Item = impl AsRef<Path>>, rider: Option<&str>) -> Result<()> {
    let mut paths = paths.into_iter().peekable();
    let (Some(rider), Some(_)) = (rider, paths.peek()) else { return Ok(()) };
    let owners = Owners::load(FOLDER)?;
    paths.try_for_each(|path| mi_cli::ensure_not_anothers(path.as_ref(), rider, owners.is_riders(path.as_ref(), rider)))
}

/// The choice among a rider's own models. With `may_borrow`, one without a rider stands in if they have none.
pub fn own_models(models: &ModelArgs, rider: Option<&str>, may_borrow: bool) -> Result<ModelArgs> {
    let owners = if rider.is_some() { Owners::load(FOLDER)? } else { Owners::default() };
    let if_unknown = (!may_borrow && models.named().is_none()).then_some(false);
    models.of_rider(rider, |path, rider| owners.is_riders(path, rider).or(if_unknown))
}

/// A recording is the rider's whose session made it, and a model names its rider.
///
/// Release 1 noted neither models nor checks. Those go by their names: `NAME.model` belongs with the recording `NAME`,
/// and so does `checks/NAME-1`.
#[derive(Debug, Default)]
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
        if let Some(stem) = ["_ExG.csv", "_Marker.csv", "_Meta.csv"].iter().find_map(|part| name.strip_suffix(part)) {
            let checked = stem.rsplit_once('-').filter(|_| path.parent().is_some_and(|at| at.ends_with("checks")));
            return self.of_recording(&path.with_file_name(format!("{stem}_ExG.csv"))).or_else(|| namesake(checked?.0));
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
        let is_theirs = owner.answers_to(wanted);
        (is_theirs || !owner.is_default).then_some(is_theirs)
    }

    /// The rider's files in this folder of models, and those of their checks.
    pub fn models_and_checks(&self, rider: &Rider, models: &Path) -> Vec<PathBuf> {
        let entries = [models, &self.folder.join("checks")].map(fs::read_dir).into_iter().flatten().flatten();
        let paths = entries.flatten().map(|entry| entry.path());
        // A model from another computer has their name, and another UUID.
        let is_rider = |owner: Rider| owner.id == rider.id || owner.answers_to(rider.label());
        paths.filter(|path| self.of(path).is_some_and(is_rider)).collect()
    }

    /// Blocks that were added without a name do not take a recording from its rider.
    fn of_recording(&self, samples: &Path) -> Option<Rider> {
        let samples = samples.canonicalize().ok()?;
        let riders = self.recordings.iter().filter(|(path, _)| *path == samples).map(|(_, rider)| rider);
        riders.max_by_key(|rider| !rider.is_default).cloned()
    }
}
