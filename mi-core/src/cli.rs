//! What the four programs share on the command line. It is no part of the library's promise.

use std::{
    fs, io,
    path::{Path, PathBuf},
    process::ExitCode,
    sync::{Arc, atomic::AtomicBool},
};

use anyhow::{Context, Result};
use mi_eeg::{Source, file, spec::SourceSpec};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

use crate::{Model, Options, load_model, model_warning};
pub use crate::{store::write_atomically, switch::join_by};

const DATA_FOLDER: &str = "data";
const MODEL_FOLDER: &str = "models";
const RECORDING_SUFFIX: &str = "_ExG.csv";
const MODEL_SUFFIX: &str = ".model";

/// Prints a message on stderr. Unlike `eprintln!`, it does not panic if nobody listens.
#[macro_export]
#[doc(hidden)]
macro_rules! say {
    ($($message:tt)*) => {{
        use ::std::io::Write as _;
        let _ = writeln!(::std::io::stderr(), $($message)*);
    }};
}

/// Where the samples come from.
#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub struct SourceArgs {
    /// Replay this recording
    #[arg(short, long, value_name = "RECORDING", conflicts_with_all = ["name", "source"])]
    mockfilename: Option<PathBuf>,
    /// Connect to this Mentalab Explore, such as Explore_842F
    #[arg(short, long, value_name = "DEVICE", conflicts_with = "source")]
    name: Option<String>,
    /// sim, lsl[:NAME], explore:PORT, cyton:PORT or mindwave:PORT [default: sim]
    #[arg(long)]
    source: Option<SourceSpec>,
    /// Names for the source's unnamed columns, in order
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    montage: Option<Vec<String>>,
    /// The sampling rate of a recording that does not tell it
    #[arg(long, value_name = "HZ", value_parser = positive, requires = "mockfilename")]
    pub rate: Option<f64>,
}

impl SourceArgs {
    /// The source that was named, if any.
    pub fn named(&self) -> Option<SourceSpec> {
        let file = self.mockfilename.clone().map(SourceSpec::File);
        file.or(self.name.clone().map(SourceSpec::Device)).or(self.source.clone())
    }

    /// The source that was named, or else the simulator, which is said loudly.
    pub fn spec(&self) -> SourceSpec {
        self.named().unwrap_or_else(|| {
            say!("*** NO HEADSET: this is the SIMULATOR, not a brain. Name a source with --source, -n or -m. ***");
            SourceSpec::Simulator
        })
    }

    /// Opens [`Self::spec`].
    pub fn open(&self) -> mi_eeg::Result<Box<dyn Source>> {
        match self.spec() {
            SourceSpec::File(path) => file::open(&path, &file::Options { rate_hz: self.rate, ..Default::default() }),
            spec => spec.open(),
        }
    }

    /// What `--montage` gave.
    pub fn montage(&self) -> Option<&[String]> {
        self.montage.as_deref()
    }
}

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
        let cure = "no model in models/; make one with mi-record and then mi-train, or name one with --model";
        load_and_warn(&self.path().context(cure)?)
    }
}

/// Which running switch is meant.
#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub struct StateArgs {
    /// Where the control socket and the emergency stop are kept [default: $MI_CORE_STATE_DIR, or ~/.local/state/mi-core]
    #[arg(long, value_name = "FOLDER", global = true)]
    state_dir: Option<PathBuf>,
}

impl StateArgs {
    /// The folder that was named, or the default.
    pub fn folder(&self) -> PathBuf {
        self.state_dir.clone().unwrap_or_else(|| Options::default().state_folder)
    }
}

/// Loads a model, and warns if it is not above chance.
pub fn load_and_warn(path: &Path) -> Result<Model> {
    let model = load_model(path)?;
    if let Some(warning) = model_warning(&model) {
        say!("warning: {}: {warning}", path.display());
    }
    Ok(model)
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

/// Parses a flag's value that must be a number above zero.
pub fn positive(text: &str) -> Result<f64, String> {
    text.trim().parse().ok().filter(|value| (1e-9..1e9).contains(value)).ok_or("give a number above 0".into())
}

/// A flag that SIGINT, SIGTERM, SIGHUP and SIGQUIT raise instead of ending the process.
pub fn interrupted() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT] {
        // This fails only for signals that cannot be caught.
        let _ = signal_hook::flag::register(signal, Arc::clone(&flag));
    }
    flag
}

/// Runs a program's work, and turns a failure into one message and exit code 1. A reader that left is no failure.
pub fn run(work: impl FnOnce() -> Result<()>) -> ExitCode {
    match work() {
        Err(error)
            if error.downcast_ref().is_none_or(|error: &io::Error| error.kind() != io::ErrorKind::BrokenPipe) =>
        {
            say!("error: {error:#}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
