//! `mi-record check`: tests a model on a few fresh blocks, before a ride.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use mi_cli::{ModelArgs, say};
use mi_core::{Model, Origin};
use mi_dsp::model::{DriveMode, ModelFile};
use mi_eeg::{
    adapter::Adapter,
    model_file::{load_model_file, save_model_file},
    spec::SourceSpec,
};
use mi_history::{Session, Time, kind};
use mi_train::{Loader, Run, performance::Performance};

use crate::{
    connection::{Connection, ConnectionArgs},
    destination::{self, Destination},
    history_entry::HistoryEntry,
    history_writer::HistoryArgs,
    model_check::{self, Verdict},
    protocol::{self, Plan},
    review,
    session::{self, CueArgs, Outcome},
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

/// Fails unless the model fits in the end, so that a script can go on to the ride.
pub(crate) fn run(args: &CheckArgs) -> Result<()> {
    args.history.check()?;
    let path = args.history.own_models(&args.model, &args.connection)?.required_path()?;
    let (model, file) = (mi_cli::load_and_warn(&path)?, load_model_file(&path)?);
    let name = path.display();
    ensure!(model.classes == Model::SWITCH_CLASSES, "{name}: only a model of rest and imagery can be checked");
    let connection = Connection::connect(&args.connection)?;
    let is_rehearsal = connection.acquisition.info.origin != Origin::Headset;
    let mut entry = HistoryEntry::new(&args.history, kind::CHECK, &connection, Some(&path));
    entry.is_simulated = is_rehearsal;
    let mut outcome = Outcome { has_recorded: false, blocks_done: 0, was_stopped: false, failure: None };
    let run = match own_blocks(&model, args) {
        Some(run) => {
            entry.open();
            Ok(run)
        }
        None => record(connection, &file, &mi_cli::recording_name(&path), args, &mut entry, &mut outcome),
    };
    let mut unkept = Session::default();
    let session = entry.writer.as_mut().map_or(&mut unkept, |writer| &mut writer.session);
    let verdict = run.and_then(|run| judge(&path, file, run, is_rehearsal, session));
    if let Some(writer) = entry.writer {
        writer.finish(&outcome);
    }
    verdict
}

/// Scores the model, notes the outcome in it and in the session, and tells it.
fn judge(path: &Path, file: ModelFile, run: Run, is_rehearsal: bool, session: &mut Session) -> Result<()> {
    let (model, name) = (file.model(), path.display());
    let verdict = Verdict::new(&model, &run)?;

    let mut report = format!("As it is:    {}\n", describe(&verdict.as_is));
    if let Some(recentred) = &verdict.recentred {
        report += &format!("Re-centred:  {}\n", describe(recentred));
    }
    let mut flaw = model_check::flaw(&verdict.as_is);
    if is_rehearsal {
        let advice = if verdict.recentring_helps() { "Re-centring would help, but only" } else { "Only" };
        report += &format!("{advice} a check on a live headset changes a model, or whether it may drive.\n");
    } else {
        ensure!(load_model_file(path)?.to_bytes() == file.to_bytes(), "{name} has changed meanwhile; check it again");
        let mut checked = file.clone();
        checked.record_check(flaw.is_none());
        if let Some(recentred) = verdict.recentred_file(&file, run)? {
            let old = replace(path, &checked, &recentred)?;
            report += &format!("The model is now re-centred. The old one is kept as {}.\n", old.display());
            flaw = None;
        } else if checked.has_failed_check() != file.has_failed_check() {
            let outcome = if flaw.is_some() { "failed, and must not be ridden with" } else { "passed" };
            save_model_file(&checked, path)
                .with_context(|| format!("the model {outcome}, but that cannot be noted"))?;
        }
    }
    let judged = load_model_file(path)?;
    note(session, path, &judged, &verdict.as_is, flaw);
    let modes = DriveMode::ALL.iter().filter(|&&mode| judged.fitness(mode).is_fit()).map(ToString::to_string);
    let modes = Some(modes.collect::<Vec<_>>().join(", ")).filter(|modes| !modes.is_empty());
    report += &format!("Modes in which it may drive: {}.\n", modes.as_deref().unwrap_or("none"));
    let Some(flaw) = flaw else { return Ok(writeln!(io::stdout(), "{report}{name} fits.")?) };
    // The verdict stands even if nobody reads the figures.
    let _ = io::stdout().write_all(report.as_bytes());
    let bar = if is_rehearsal { "" } else { " It may not drive until it passes a check." };
    bail!("{name} does not fit: {flaw}.{bar} Refit the electrodes and check again, or record and train anew")
}

fn note(session: &mut Session, path: &Path, file: &ModelFile, scored: &Performance, flaw: Option<&str>) {
    let scores = scored.scores();
    (session.hits, session.false_starts) = (Some(scored.hits as u32), Some(scored.false_starts as u32));
    (session.hit_rate, session.false_starts_per_min) = (scores.hit_rate, scores.false_starts_per_min);
    session.extra.insert("model".into(), path.file_name().unwrap_or_default().to_string_lossy().into());
    session.extra.insert("passed".into(), flaw.is_none().into());
    session.extra.insert("judged_at".into(), Time::now().to_string().into());
    for &mode in DriveMode::ALL {
        let fitness = file.fitness(mode);
        let why_not = flaw.map(String::from).or_else(|| (!fitness.is_fit()).then(|| fitness.to_string()));
        session.set_verdict(&mode.to_string(), why_not.as_deref().map_or(Ok(()), Err));
    }
}

/// The blocks of a replayed recording that has cues. Its rider followed those and no others.
fn own_blocks(model: &Model, args: &CheckArgs) -> Option<Run> {
    let source = &args.connection.source;
    let SourceSpec::File(path) = source.named()? else { return None };
    let mut loader = Loader::new(&drop);
    (loader.file, loader.montage) = (source.hints(), source.montage().map(Vec::from));
    let mut run = loader.load_for(model, &[path]).ok()?.runs.pop()?;
    let blocks = review::blocks(&run.periods).take(args.blocks.map_or(usize::MAX, |blocks| blocks as usize));
    run.periods = blocks.flatten().copied().collect();
    say!("{}: following its own cues", run.recording.name);
    Some(run)
}

/// Runs the blocks, and gives them as the model takes them.
fn record(
    connection: Connection,
    file: &ModelFile,
    name: &str,
    args: &CheckArgs,
    entry: &mut HistoryEntry,
    outcome: &mut Outcome,
) -> Result<Run> {
    let (model, blocks, mut cues) = (file.model(), args.blocks.unwrap_or(BLOCKS), args.cues.clone());
    cues.default_to(file.pedigree.instructions.clone());
    let adapter = Adapter::for_model(&connection.acquisition.info, args.connection.source.montage(), &model.montage)?;
    // In a folder of their own, so that a check is never taken for the newest calibration.
    let path = destination::first_free(|number| mi_cli::recording_path(&format!("checks/{name}-{number}")));
    let destination = Destination::new(path, connection.header.clone());
    let plan = Plan { blocks, rest_s: protocol::REST_S, imagery_s: protocol::IMAGERY_S };
    *outcome = session::run(connection, &destination, plan, &cues, entry)?;
    outcome.failure.iter().try_for_each(|failure| bail!("{}", mi_cli::explain(failure)))?;
    ensure!(outcome.blocks_done >= blocks, "the check was not finished, so the model is as it was; run it again");
    let recording = review::read(&destination.path)?;
    let periods = review::periods(&recording.markers, recording.end_s());
    let whole = review::blocks(&periods).filter(|block| review::is_whole(block, protocol::IMAGERY_S));
    let names: Vec<_> = model.montage.channels.iter().map(|electrode| electrode.name.to_string()).collect();
    Ok(Run { periods: whole.flatten().copied().collect(), recording: recording.adapt(adapter, &names) })
}

fn describe(performance: &Performance) -> String {
    let Performance { hits, intents, false_starts, .. } = performance;
    let [imagery, rest, ok] = [performance.go_share_in_imagery, performance.go_share_in_rest, performance.ok_share]
        .map(|share| (100.0 * share.unwrap_or(0.0)).round());
    format!(
        "{hits} of {intents} hits, {false_starts} false starts, go in {imagery} % of imagery and {rest} % of rest, {ok} % ok"
    )
}

/// Puts `new` at `path`, once `old` is safe on disk beside it, and gives the path of that copy.
fn replace(path: &Path, old: &ModelFile, new: &ModelFile) -> Result<PathBuf> {
    let copy = mi_cli::keep_old_model(path, &old.to_bytes())?;
    save_model_file(new, path)?;
    Ok(copy)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_older_model_is_ever_lost() {
        let folder = tempfile::tempdir().unwrap();
        let (path, first) = (folder.path().join("a.model"), &*model_check::tests::YESTERDAYS);
        let second = ModelFile::new(first.model(), None);
        let copies = [replace(&path, first, &second), replace(&path, &second, first)].map(Result::unwrap);
        assert_eq!(copies.map(|copy| load_model_file(copy).unwrap()), [first.clone(), second]);
        assert_eq!(&load_model_file(&path).unwrap(), first);
    }
}
