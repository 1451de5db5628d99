//! `mi-record check`: tests a model on a few fresh blocks, before a ride.

use std::{
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use mi_cli::{ModelArgs, quoted, say};
use mi_core::{Model, Origin};
use mi_dsp::model::{DriveMode, ModelFile};
use mi_eeg::{
    adapter::Adapter,
    model_file::{load_model_file, save_model_file},
};
use mi_history::{Session, Time, kind};
use mi_train::{Loader, Run, performance::Performance, provenance, wording};

use crate::{
    connection::{Connection, ConnectionArgs},
    destination::{self, Destination},
    history_entry::HistoryEntry,
    history_writer::{HistoryArgs, set_switch_scores},
    model_check::ModelCheck,
    protocol::{self, Plan},
    review,
    session::{self, Outcome},
    session_args::CueArgs,
};

const BLOCKS: u32 = 3;

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct CheckArgs {
    #[command(flatten)]
    pub(crate) connection: ConnectionArgs,
    #[command(flatten)]
    model: ModelArgs,
    /// How many blocks of rest and imagery [default: 3, or all that a replayed recording has]
    #[arg(long, value_parser = clap::value_parser!(u32).range(2..))]
    blocks: Option<u32>,
    #[command(flatten)]
    cues: CueArgs,
    #[command(flatten)]
    history: HistoryArgs,
}

/// A model under test.
struct Check<'a> {
    args: &'a CheckArgs,
    path: PathBuf,
    file: ModelFile,
    /// A replay or the simulator, which changes no model.
    is_rehearsal: bool,
}

/// Fails unless the model fits in some mode, so that a script can go on to the ride.
pub(crate) fn run(args: &CheckArgs) -> Result<()> {
    args.history.check(&args.connection)?;
    // A check changes the model, so one that may be a stranger's is taken only if it is named.
    let path = mi_history::own_models(&args.model, args.history.rider(), false)?.required_path()?;
    let (file, name) = (mi_cli::load_and_warn(&path)?, path.display());
    ensure!(file.model().classes == Model::SWITCH_CLASSES, "{name}: only a model of rest and imagery can be checked");
    let connection = Connection::connect(&args.connection)?;
    let is_rehearsal = connection.acquisition.info.origin != Origin::Headset;
    let mut entry = HistoryEntry::new(&args.history, kind::CHECK, &connection, Some(&path));
    entry.is_simulated = is_rehearsal;
    let check = Check { args, path, file, is_rehearsal };
    let mut outcome = Outcome::default();
    let run = match check.replayed_blocks() {
        Some(run) => {
            entry.open(None);
            Ok(run)
        }
        None => check.record(connection, &mut entry, &mut outcome),
    };
    let verdict = run.and_then(|run| check.judge(run, entry.writer.as_mut().map(|writer| &mut writer.session)));
    if let Some(writer) = entry.writer {
        writer.finish(&outcome);
    }
    verdict
}

impl Check<'_> {
    /// The blocks of a replayed recording that has cues. Its rider followed those and no others.
    fn replayed_blocks(&self) -> Option<Run> {
        let (source, model) = (&self.args.connection.source, self.file.model());
        let mut loader = Loader::new(&drop);
        (loader.file, loader.montage) = (source.hints(), source.montage().map(Vec::from));
        let mut run = loader.load_for(&model, &[self.args.connection.replayed()?]).ok()?.runs.pop()?;
        let blocks = review::blocks(&run.periods).take(self.args.blocks.map_or(usize::MAX, |blocks| blocks as usize));
        run.periods = blocks.flatten().copied().collect();
        say!("{}: following its own cues", run.recording.name);
        if provenance::is_among(&run.recording, &model, &self.file.pedigree.fingerprints) {
            say!("warning: the model was trained on it, so these scores flatter it");
        }
        Some(run)
    }

    /// Runs the blocks, and gives them as the model takes them.
    fn record(&self, connection: Connection, entry: &mut HistoryEntry, outcome: &mut Outcome) -> Result<Run> {
        let (montage, blocks) = (self.file.model().montage, self.args.blocks.unwrap_or(BLOCKS));
        let cues = self.args.cues.or_stored(&self.file.pedigree.instructions);
        let adapter =
            Adapter::for_model(&connection.acquisition.info, self.args.connection.source.montage(), &montage)?;
        // In a folder of their own, so that a check is never taken for the newest calibration.
        let name = mi_cli::recording_name(&self.path);
        let path = destination::first_free(|number| mi_cli::recording_path(&format!("checks/{name}-{number}")));
        let destination = Destination::new(path, connection.header.clone());
        let plan = Plan { blocks, rest_s: protocol::REST_S, imagery_s: protocol::IMAGERY_S };
        *outcome = session::run(connection, &destination, plan, &cues, entry)?;
        if let Some(failure) = &outcome.failure {
            bail!("{}", mi_cli::explain(failure));
        }
        ensure!(outcome.blocks_done >= blocks, "the check was not finished, so the model is as it was; run it again");
        let recording = review::read(&destination.path)?;
        let periods = review::periods(&recording.markers, recording.end_s());
        let whole = review::blocks(&periods).filter(|block| review::is_whole(block, protocol::IMAGERY_S));
        let names: Vec<_> = montage.channels.iter().map(|electrode| electrode.name.to_string()).collect();
        Ok(Run { periods: whole.flatten().copied().collect(), recording: recording.adapt(adapter, &names) })
    }

    /// Scores the model, stores the verdict in the model and the session, and prints it.
    fn judge(&self, run: Run, session: Option<&mut Session>) -> Result<()> {
        let verdict = ModelCheck::new(&self.file, &run)?;
        let mut report = format!("As it is:    {}\n", describe(&verdict.as_is));
        report.extend(verdict.recentred.iter().map(|recentred| format!("Re-centred:  {}\n", describe(recentred))));
        let (mut file, mut scored) = (verdict.checked_file(self.file.clone()), &verdict.as_is);
        if self.is_rehearsal {
            let advice = if verdict.improvement().is_some() { "Re-centring would help, but only" } else { "Only" };
            report += &format!("{advice} a check on a live headset changes a model, or whether it may drive.\n");
        } else {
            let recentred = verdict.recentred_file(&file, run)?;
            if let Some(old) = self.store(&file, recentred.as_ref())? {
                report += &format!("The model is now re-centred. The old one is kept as {}.\n", old.display());
            }
            (file, scored) = recentred.zip(verdict.improvement()).unwrap_or((file, scored));
        }

        let why_not = |mode| {
            let fitness = file.fitness(mode);
            verdict.flaw(scored, mode).map(String::from).or_else(|| (!fitness.is_fit()).then(|| fitness.to_string()))
        };
        let row = |mode| {
            let (answer, reason) = why_not(mode).map_or(("yes", String::new()), |reason| ("NO", reason));
            vec![format!("{mode} mode"), answer.into(), reason]
        };
        report += &format!("May this rider drive?\n{}", wording::aligned(&wording::MODES.map(row)));
        // Passing in ask mode is of no use to a recipe that cannot follow prompts.
        let easiest = if file.model().recipe_name() == "auto" { DriveMode::Ask } else { DriveMode::Hold };
        let flaw = verdict.flaw(scored, easiest);
        if let Some(session) = session {
            self.write_session(session, scored, flaw.is_none(), why_not);
        }
        let name = self.path.display();
        if let Some(flaw) = flaw {
            // The verdict stands even if nobody reads the figures.
            let _ = io::stdout().write_all(report.as_bytes());
            let bar = if self.is_rehearsal { "" } else { " It may not drive until it passes a check." };
            bail!("{name} does not fit: {flaw}.{bar} Refit the electrodes and check again, or record and train anew");
        }
        report += &format!("{name} fits.\n");
        if let Some(mode) = wording::MODES.into_iter().find(|&mode| why_not(mode).is_none() && !self.is_rehearsal) {
            let flags = self.args.connection.flags() + &self.args.history.flags();
            let model = quoted(&name.to_string());
            report += &format!("Next, with your chair's --output: mi-core {flags} --model {model} --mode {mode}\n");
        }
        Ok(io::stdout().write_all(report.as_bytes())?)
    }

    /// Writes the verdict into the model. A re-centred one takes its place, and then this gives the old one's path.
    fn store(&self, checked: &ModelFile, recentred: Option<&ModelFile>) -> Result<Option<PathBuf>> {
        let (path, is_same) = (&self.path, load_model_file(&self.path)?.to_bytes() == self.file.to_bytes());
        ensure!(is_same, "{} has changed meanwhile; check it again", path.display());
        let old = recentred.map(|_| mi_cli::keep_old_model(path, &checked.to_bytes())).transpose()?;
        let new = recentred.unwrap_or(checked);
        if *new != self.file {
            save_keeping_date(new, path).context("the verdict cannot be noted in the model, so do not ride with it")?;
        }
        Ok(old)
    }

    fn write_session(
        &self,
        session: &mut Session,
        scored: &Performance,
        fits: bool,
        why_not: impl Fn(DriveMode) -> Option<String>,
    ) {
        set_switch_scores(session, scored);
        session.extra.insert("model".into(), self.path.file_name().unwrap_or_default().to_string_lossy().into());
        session.extra.insert("passed".into(), fits.into());
        session.extra.insert("judged_at".into(), Time::now().to_string().into());
        for &mode in DriveMode::ALL {
            session.set_verdict(&mode.to_string(), why_not(mode).as_deref().map_or(Ok(()), Err));
        }
    }
}

/// The date tells which model is the newest, and a check must not change that.
fn save_keeping_date(file: &ModelFile, path: &Path) -> Result<()> {
    let trained = path.metadata()?.modified()?;
    save_model_file(file, path)?;
    // Not every file system can do this.
    let _ = File::options().write(true).open(path).and_then(|saved| saved.set_modified(trained));
    Ok(())
}

fn describe(performance: &Performance) -> String {
    let Performance { hits, intents, false_starts, .. } = performance;
    let [imagery, rest, ok] = [performance.go_share_in_imagery, performance.go_share_in_rest, performance.ok_share]
        .map(|share| (100.0 * share.unwrap_or(0.0)).floor());
    let auc = performance.auc.unwrap_or(0.5);
    format!(
        "{hits} of {intents} hits, {false_starts} false starts, go in {imagery} % of imagery and {rest} % of rest, \
         AUC {auc:.2}, {ok} % ok"
    )
}
