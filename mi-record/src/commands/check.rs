//! `mi-record check`: tests a model on a few fresh blocks, before a ride.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use mi_cli::ModelArgs;
use mi_core::{Model, Origin};
use mi_dsp::model::ModelFile;
use mi_eeg::{
    adapter::Adapter,
    model_file::{load_model_file, save_model_file},
};
use mi_train::{Run, performance::Performance};

use crate::{
    connection::{Connection, ConnectionArgs},
    destination::{self, Destination},
    model_check::{self, Verdict},
    protocol::{self, Plan},
    review,
    session::{self, CueArgs},
};

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct CheckArgs {
    #[command(flatten)]
    pub(crate) connection: ConnectionArgs,
    #[command(flatten)]
    model: ModelArgs,
    /// How many blocks of rest and imagery
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(2..))]
    blocks: u32,
    #[command(flatten)]
    cues: CueArgs,
}

/// Fails unless the model fits in the end, so that a script can go on to the ride.
pub(crate) fn run(args: &CheckArgs) -> Result<()> {
    let path = args.model.path().context("no model in models/; make one with mi-record and then mi-train")?;
    let (model, file) = (mi_cli::load_and_warn(&path)?, load_model_file(&path)?);
    let name = path.display();
    ensure!(model.classes == Model::SWITCH_CLASSES, "{name}: only a model of rest and imagery can be checked");
    let connection = Connection::connect(&args.connection)?;
    let is_rehearsal = connection.acquisition.info.origin != Origin::Headset;
    let run = record(connection, &model, &mi_cli::recording_name(&path), args)?;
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
        ensure!(load_model_file(&path)?.to_bytes() == file.to_bytes(), "{name} has changed meanwhile; check it again");
        let mut checked = file.clone();
        checked.record_check(flaw.is_none());
        if let Some(recentred) = verdict.recentred_file(&file, run)? {
            let old = replace(&path, &checked, &recentred)?;
            report += &format!("The model is now re-centred. The old one is kept as {}.\n", old.display());
            flaw = None;
        } else if checked.has_failed_check() != file.has_failed_check() {
            let outcome = if flaw.is_some() { "failed, and must not be ridden with" } else { "passed" };
            save_model_file(&checked, &path)
                .with_context(|| format!("the model {outcome}, but that cannot be noted"))?;
        }
    }
    let Some(flaw) = flaw else { return Ok(writeln!(io::stdout(), "{report}{name} fits.")?) };
    // The verdict stands even if nobody reads the figures.
    let _ = io::stdout().write_all(report.as_bytes());
    let bar = if is_rehearsal { "" } else { " It may not drive until it passes a check." };
    bail!("{name} does not fit: {flaw}.{bar} Refit the electrodes and check again, or record and train anew")
}

/// Runs the blocks, and gives them as the model takes them.
fn record(connection: Connection, model: &Model, name: &str, args: &CheckArgs) -> Result<Run> {
    let adapter = Adapter::for_model(&connection.acquisition.info, args.connection.source.montage(), &model.montage)?;
    // In a folder of their own, so that a check is never taken for the newest calibration.
    let path = destination::first_free(|number| mi_cli::recording_path(&format!("checks/{name}-{number}")));
    let destination = Destination::new(path, connection.header.clone());
    let plan = Plan { blocks: args.blocks, rest_s: protocol::REST_S, imagery_s: protocol::IMAGERY_S };
    let outcome = session::run(connection, &destination, plan, &args.cues, &mut ())?;
    outcome.failure.map_or(Ok(()), Err)?;
    ensure!(outcome.blocks_done == args.blocks, "the check was not finished, so the model is as it was; run it again");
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
    let mut copies = (1u64..).map(|number| PathBuf::from(format!("{}.{number}.old", path.display())));
    let copy = copies.find(|copy| copy.symlink_metadata().is_err()).expect("an endless range");
    save_model_file(old, &copy)?;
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
