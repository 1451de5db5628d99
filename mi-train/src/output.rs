//! Prints the library's notes, and writes and prints what training gave.

use std::{
    fs,
    io::{self, IsTerminal, Write},
    path::{Path, PathBuf},
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use anyhow::{Result, ensure};
use mi_cli::{quoted, say};
use mi_dsp::model::{DriveMode, ModelFile};
use mi_eeg::model_file::{load_model_file, write_atomically};
use mi_history::Rider;
use mi_train::{NextStep, Note, Outcome};
use serde_json::json;

use crate::riders;

/// On a terminal, progress is one line that any other note erases. Elsewhere it is a line for each tenth.
pub(crate) fn print_note(note: Note) {
    static TENTHS: AtomicU32 = AtomicU32::new(0);
    let is_terminal = io::stderr().is_terminal();
    if is_terminal {
        let _ = write!(io::stderr(), "\r\x1b[K");
    }
    match note {
        Note::Choice(text) => say!("{text}"),
        Note::Warning(text) => say!("warning: {text}"),
        Note::Remark(text, setting) => match setting.and_then(mi_cli::flag) {
            Some(flag) => say!("note: {text} ({flag})"),
            None => say!("note: {text}"),
        },
        Note::Progress(task, share) if share < 1.0 => {
            let percent = (100.0 * share) as u32;
            if is_terminal {
                let _ = write!(io::stderr(), "{task:.60}: {percent} %");
            } else if percent / 10 > TENTHS.swap(percent / 10, Relaxed) {
                say!("{task}: {percent} %");
            }
        }
        _ => {}
    }
}

/// Fails if writing to `output` would replace one of these files.
pub(crate) fn ensure_spared(files: &[PathBuf], output: &Path, flag: &str) -> Result<()> {
    let is_needed = files.iter().any(|file| is_same_file(file, output));
    ensure!(!is_needed, "{}: this would replace a recording or the model; give {flag} another name", output.display());
    Ok(())
}

/// Whether two paths name one file, which need not exist.
fn is_same_file(one: &Path, other: &Path) -> bool {
    let resolved = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    resolved(one) == resolved(other)
}

/// Where the outcome of a training goes.
pub(crate) struct Destination<'a> {
    /// The files that are trained on.
    pub(crate) inputs: &'a [PathBuf],
    pub(crate) model: Option<&'a Path>,
    pub(crate) report: Option<&'a Path>,
    pub(crate) rider: Option<&'a str>,
    pub(crate) is_json: bool,
}

impl Destination<'_> {
    /// Fails if the model or the report would replace an input, each other, or another rider's file.
    pub(crate) fn checked(self) -> Result<Self> {
        let mut needed = self.inputs.to_vec();
        for (output, flag) in [(self.model, "-o"), (self.report, "--report")] {
            if let Some(output) = output {
                ensure_spared(&needed, output, flag)?;
                needed.push(output.into());
            }
        }
        mi_history::ensure_theirs(self.model.into_iter().chain(self.report), self.rider)?;
        Ok(self)
    }

    /// Saves a model under its rider's name, and prints its scores and the commands to run next.
    pub(crate) fn save_model(&self, outcome: &dyn Outcome) -> Result<()> {
        let Some(path) = self.model else { return self.write(outcome, &[], &[]) };
        let mut file = ModelFile::from_bytes(&outcome.to_bytes()?)?;
        let owner = riders::owner(self.inputs, self.rider)?;
        let rider = mi_cli::rider_flag(owner.as_ref().map(Rider::label));
        (file.pedigree.rider_id, file.pedigree.rider_name) =
            owner.map_or((None, None), |owner| (Some(owner.id), owner.name));
        if load_model_file(path).is_ok_and(|old| old.has_failed_check(DriveMode::Ask)) {
            say!("warning: the model that this one replaces failed its last check; check this one before a ride");
        }
        let model = format!("--model {}{rider}", quoted(&path.to_string_lossy()));
        let own_name = self.inputs.first().map(|path| mi_cli::recording_name(path));
        let own_name = own_name.filter(|name| is_same_file(&mi_cli::recording_path(name), &self.inputs[0]));
        let next = match (outcome.next_step(), own_name) {
            (NextStep::Ride(mode), _) => {
                vec![format!("mi-record check {model}"), format!("mi-core --mode {mode} {model}")]
            }
            (NextStep::AddBlocks(blocks), Some(name)) => {
                vec![format!("mi-record --filename={} --append --blocks {blocks}{rider}", quoted(&name))]
            }
            _ => vec![format!("mi-diagnostic {model}")],
        };
        self.write(outcome, &file.to_bytes(), &next)
    }

    /// Writes `bytes` as the model, and the report. Prints the scores, and the commands to run `next`.
    pub(crate) fn write(&self, outcome: &dyn Outcome, bytes: &[u8], next: &[String]) -> Result<()> {
        let mut text = outcome.text() + "\n";
        if let Some(path) = self.report {
            write_atomically(path, outcome.html()?.as_bytes())?;
            text += &format!("Wrote {}\n", path.display());
        }
        if let Some(path) = self.model {
            if let Some(old) = path.is_file().then(|| fs::read(path).ok()).flatten().filter(|old| old != bytes) {
                text += &format!("Kept the old one as {}\n", mi_cli::keep_old_model(path, &old)?.display());
            }
            write_atomically(path, bytes)?;
            text += &format!("Wrote {}\nNext, with your headset's --source or -n:", path.display());
            text.extend(next.iter().map(|command| format!("\n  {command}")));
        } else {
            text += "-o MODEL saves the winner, or the one that --classifiers names";
        }
        if self.is_json {
            let mut object = outcome.json();
            object["model"] = json!(self.model.map(Path::to_string_lossy));
            object["report"] = json!(self.report.map(Path::to_string_lossy));
            text = object.to_string();
        }
        Ok(writeln!(io::stdout(), "{text}")?)
    }
}
