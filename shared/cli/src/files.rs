//! The flags that choose a model or a recording, and where those are kept.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use mi_dsp::{Model, model::ModelFile};
use mi_eeg::model_file::{load_model_file, model_warning, write_atomically};
use unicode_normalization::UnicodeNormalization;

use crate::say;

const DATA_FOLDER: &str = "data";
/// Where models are kept.
pub const MODEL_FOLDER: &str = "models";
const RECORDING_SUFFIX: &str = "_ExG.csv";
const MODEL_SUFFIX: &str = ".model";

/// Which model to use.
#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ModelArgs {
    /// The model file [default: the newest in models/]
    #[arg(long, conflicts_with = "filename")]
    model: Option<PathBuf>,
    /// Use models/NAME.model
    #[arg(short, long, value_name = "NAME")]
    filename: Option<String>,
    /// The models that the newest is taken from, if not all.
    #[arg(skip)]
    candidates: Option<Vec<PathBuf>>,
}

impl ModelArgs {
    /// The same choice among a rider's models. Fails if another rider's model was named.
    ///
    /// `is_riders` gives `None` for a model that nobody is known to own. Those stand in if the rider has none.
    pub fn of_rider(&self, rider: Option<&str>, is_riders: impl Fn(&Path, &str) -> Option<bool>) -> Result<Self> {
        let Some(rider) = rider else { return Ok(self.clone()) };
        if let Some(path) = self.named() {
            return ensure_not_anothers(&path, rider, is_riders(&path, rider)).map(|()| self.clone());
        }
        let among = |wanted| Vec::from_iter(models().into_iter().filter(|path| is_riders(path, rider) == wanted));
        let mut candidates = among(Some(true));
        if candidates.is_empty() {
            candidates = among(None);
            candidates.first().inspect(|_| say!("warning: {rider} has no model, so one without a rider stands in"));
        }
        Ok(Self { candidates: Some(candidates), ..self.clone() })
    }

    /// The model that was named, if any.
    pub fn named(&self) -> Option<PathBuf> {
        self.model.clone().or(self.filename.as_deref().map(model_path))
    }

    /// The model that was named, or else the newest.
    pub fn choice(&self) -> Option<PathBuf> {
        self.named().or_else(|| self.candidates.clone().unwrap_or_else(models).into_iter().next())
    }

    /// The same, and says so if it is the newest.
    pub fn path(&self) -> Option<PathBuf> {
        self.named().or_else(|| self.choice().inspect(|path| say!("Using the newest model, {}", path.display())))
    }

    /// Loads the model at [`Self::path`].
    pub fn load(&self) -> Result<Model> {
        Ok(self.load_file()?.model())
    }

    /// The same, with all that its file knows.
    pub fn load_file(&self) -> Result<ModelFile> {
        load_and_warn(&self.required_path()?)
    }

    /// [`Self::path`], or why there is none.
    pub fn required_path(&self) -> Result<PathBuf> {
        let whose = if self.candidates.is_some() { " of this rider" } else { "" };
        let cure = "make one with mi-record and then mi-train, or name one with --model";
        self.path().with_context(|| format!("no model{whose} in models/; {cure}"))
    }
}

/// Loads a model, and warns if it is not above chance.
pub fn load_and_warn(path: &Path) -> Result<ModelFile> {
    let file = load_model_file(path)?;
    if let Some(warning) = model_warning(&file.model()) {
        say!("warning: {}: {warning}", path.display());
    }
    Ok(file)
}

/// The recording that `-f NAME` means.
pub fn recording_path(name: &str) -> PathBuf {
    Path::new(DATA_FOLDER).join(format!("{name}{RECORDING_SUFFIX}"))
}

/// The model that `-f NAME` means.
pub fn model_path(name: &str) -> PathBuf {
    Path::new(MODEL_FOLDER).join(format!("{name}{MODEL_SUFFIX}"))
}

/// The NAME that stands for a recording.
pub fn recording_name(path: &Path) -> String {
    let file = path.file_name().unwrap_or_default().to_string_lossy();
    file.strip_suffix(RECORDING_SUFFIX)
        .map_or(path.file_stem().unwrap_or_default().to_string_lossy(), Into::into)
        .into()
}

/// The newest recording in `data/`, which is said.
pub fn newest_recording() -> Option<PathBuf> {
    recordings().into_iter().next().inspect(|path| say!("Using the newest recording, {}", path.display()))
}

/// The recordings in `data/`, the newest first.
pub fn recordings() -> Vec<PathBuf> {
    newest_first(DATA_FOLDER, RECORDING_SUFFIX)
}

/// The models in `models/`, the newest first.
pub fn models() -> Vec<PathBuf> {
    newest_first(MODEL_FOLDER, MODEL_SUFFIX)
}

fn newest_first(folder: &str, suffix: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut found: Vec<_> = entries
        .filter(|entry| entry.file_name().to_string_lossy().ends_with(suffix))
        .filter_map(|entry| Some((entry.metadata().ok()?.modified().ok()?, entry.path())))
        .collect();
    found.sort();
    found.into_iter().rev().map(|(_, path)| path).collect()
}

/// Keeps the bytes of the model at `path` beside it, under a name that is free, and gives that.
pub fn keep_old_model(path: &Path, bytes: &[u8]) -> Result<PathBuf> {
    let mut copies = (1u64..).map(|number| PathBuf::from(format!("{}.{number}.old", path.display())));
    let copy = copies.find(|copy| copy.symlink_metadata().is_err()).expect("an endless range");
    write_atomically(&copy, bytes)?;
    Ok(copy)
}

/// Whether two riders' names differ only in letter case, Unicode form and the spaces around them.
pub fn is_same_name(one: &str, other: &str) -> bool {
    let folded = |name: &str| name.trim().nfkc().collect::<String>().to_lowercase().nfc().collect::<String>();
    folded(one) == folded(other)
}

/// Whether the model names this rider, if it names any. For a program that reads no history.
pub fn names_rider(path: &Path, rider: &str) -> Option<bool> {
    let pedigree = load_model_file(path).ok()?.pedigree;
    Some([pedigree.rider_id?].into_iter().chain(pedigree.rider_name).any(|known| is_same_name(&known, rider)))
}

/// Fails if the file is known not to be the rider's.
pub fn ensure_not_anothers(path: &Path, rider: &str, is_riders: Option<bool>) -> Result<()> {
    ensure!(is_riders != Some(false), "{} is another rider's; choose one of {rider}'s, or a new name", path.display());
    Ok(())
}

/// ` --rider=NAME`, as it would be typed, or nothing.
pub fn rider_flag(rider: Option<&str>) -> String {
    rider.map(|rider| format!(" --rider={}", quoted(rider))).unwrap_or_default()
}

/// One word of a shell command.
pub fn quoted(text: &str) -> String {
    mi_system::shell::word(text, "_-.,/")
}
