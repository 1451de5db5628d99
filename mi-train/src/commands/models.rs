//! `mi-train models`, and what `inspect` says of a model.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
    time::UNIX_EPOCH,
};

use anyhow::Result;
use mi_cli::say;
use mi_dsp::model::{DriveMode, ModelFile};
use mi_eeg::model_file::load_model_file;
use mi_history::{FOLDER, History, Owners, Session, Time, kind};
use mi_train::wording;
use serde::Serialize;
use serde_json::{Map, Value};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Only this rider's: a name or a UUID
    #[arg(long)]
    rider: Option<String>,
    /// Print a JSON array
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Summary {
    file: PathBuf,
    rider: Option<String>,
    /// The file's date, which a check leaves as it is.
    trained: Time,
    recipe: &'static str,
    channels: Vec<String>,
    rate_hz: f64,
    fit_to_drive: Map<String, Value>,
    last_check: Option<Check>,
    instruction: Option<String>,
}

#[derive(Serialize)]
struct Check {
    time: Time,
    passed: bool,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let (owners, checks) = (Owners::load(FOLDER)?, checks()?);
    let is_wanted =
        |path: &PathBuf| args.rider.as_ref().is_none_or(|rider| owners.is_riders(path, rider) == Some(true));
    let mut summaries = Vec::new();
    for path in mi_cli::models().into_iter().filter(is_wanted) {
        match load_model_file(&path) {
            Ok(file) => summaries.push(Summary::of(&path, &file, &owners, &checks)?),
            Err(error) => say!("warning: {error}"),
        }
    }
    let text = if args.json {
        serde_json::to_string(&summaries)? + "\n"
    } else if summaries.is_empty() {
        let rider = mi_cli::rider_flag(args.rider.as_deref());
        format!("No models yet; make one with mi-record{rider} and mi-train{rider}\n")
    } else {
        let rows = summaries.iter().map(|summary| summary.cells().to_vec());
        wording::aligned(&[LABELS.map(String::from).to_vec()].into_iter().chain(rows).collect::<Vec<_>>())
    };
    Ok(io::stdout().write_all(text.as_bytes())?)
}

/// All that is known of one model.
pub(super) fn describe(path: &Path, file: &ModelFile, is_json: bool) -> Result<String> {
    let summary = Summary::of(path, file, &Owners::load(FOLDER)?, &checks()?)?;
    if is_json {
        return Ok(serde_json::to_string(&summary)? + "\n");
    }
    let mut rows: Vec<_> =
        LABELS.into_iter().zip(summary.cells()).map(|(label, cell)| vec![label.into(), cell]).collect();
    rows.push(vec!["Recipe".into(), format!("{}, at {} Hz", summary.recipe, summary.rate_hz)]);
    rows.extend(summary.instruction.map(|text| vec!["Instruction".into(), text]));
    Ok(format!("{}\n{}", wording::aligned(&rows), wording::driving(&|mode| file.fitness(mode), None)))
}

/// The checks on a live headset that came to a verdict, the oldest first.
fn checks() -> Result<Vec<Session>> {
    let mut sessions = if History::exists(FOLDER) { History::open(FOLDER)?.sessions(None)? } else { Vec::new() };
    sessions.retain(|session| session.kind == kind::CHECK && !session.is_simulated());
    Ok(sessions)
}

const LABELS: [&str; 6] = ["Model", "Rider", "Trained", "Electrodes", "May drive", "Last check"];

impl Summary {
    fn of(path: &Path, file: &ModelFile, owners: &Owners, checks: &[Session]) -> Result<Self> {
        let model = file.model();
        let trained = Time::from_unix_ms(path.metadata()?.modified()?.duration_since(UNIX_EPOCH)?.as_millis() as i64);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        // A check from before the training was of the model that this one replaced.
        let is_of_it = |check: &&Session| check.extra.get("model").is_some_and(|model| *model == *name);
        let last_check = checks.iter().rfind(is_of_it).and_then(|check| {
            let time = serde_json::from_value(check.extra.get("judged_at")?.clone()).ok()?;
            Some(Check { time, passed: check.extra.get("passed")?.as_bool()? }).filter(|_| time >= trained)
        });
        let verdicts = DriveMode::ALL.iter().map(|&mode| (mode.to_string(), file.fitness(mode).is_fit().into()));
        Ok(Self {
            file: path.into(),
            rider: owners.of(path).filter(|rider| !rider.is_default).map(|rider| rider.label().into()),
            trained,
            recipe: model.recipe_name(),
            channels: model.montage.channels.iter().map(|electrode| electrode.name.to_string()).collect(),
            rate_hz: model.montage.rate_hz,
            fit_to_drive: verdicts.collect(),
            last_check,
            instruction: file.pedigree.instructions[1].clone(),
        })
    }

    fn cells(&self) -> [String; LABELS.len()] {
        let modes: Vec<&str> =
            self.fit_to_drive.iter().filter(|(_, fit)| **fit == true).map(|(mode, _)| &**mode).collect();
        let check =
            |check: &Check| format!("{} {}", if check.passed { "passed" } else { "FAILED" }, check.time.local());
        [
            self.file.display().to_string(),
            self.rider.clone().unwrap_or("-".into()),
            self.trained.local(),
            self.channels.join(","),
            if modes.is_empty() { "no".into() } else { modes.join(", ") },
            self.last_check.as_ref().map_or("none".into(), check),
        ]
    }
}
