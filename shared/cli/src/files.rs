//! The flags that choose a model or a recording, and where those are kept.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use mi_dsp::{Model, model::ModelFile};
use mi_eeg::model_file::{load_model_file, model_warning};

use crate::say;

const DATA_FOLDER: &str = "data";
const MODEL_FOLDER: &str = "models";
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
}

impl ModelArgs {
    /// The model that was named, if any.
    pub fn named(&self) -> Option<PathBuf> {
        self.model.clone().or(self.filename.as_deref().map(model_path))
    }

    /// The model that was named, or else the newest, which is said.
    pub fn path(&self) -> Option<PathBuf> {
        self.named().or_else(|| newest(MODEL_FOLDER, MODEL_SUFFIX, "model"))
    }

    /// Loads the model at [`Self::path`].
    pub fn load(&self) -> Result<Model> {
        Ok(self.load_file()?.model())
    }

    /// The same, with all that its file knows.
    pub fn load_file(&self) -> Result<ModelFile> {
        let cure = "no model in models/; make one with mi-record and then mi-train, or name one with --model";
        load_file_and_warn(&self.path().context(cure)?)
    }
}

/// Loads a model, and warns if it is not above chance.
pub fn load_and_warn(path: &Path) -> Result<Model> {
    Ok(load_file_and_warn(path)?.model())
}

fn load_file_and_warn(path: &Path) -> Result<ModelFile> {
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
    newest(DATA_FOLDER, RECORDING_SUFFIX, "recording")
}

fn newest(folder: &str, suffix: &str, kind: &str) -> Option<PathBuf> {
    let entries = fs::read_dir(folder).ok()?.flatten();
    let (_, path) = entries
        .filter(|entry| entry.file_name().to_string_lossy().ends_with(suffix))
        .filter_map(|entry| Some((entry.metadata().ok()?.modified().ok()?, entry.path())))
        .max()?;
    say!("Using the newest {kind}, {}", path.display());
    Some(path)
}
