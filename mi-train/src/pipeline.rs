//! `--pipeline`: a description and recordings in, a description that is ready to run out.

use std::{
    fmt::Write as _,
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use mi_cli::say;
use mi_core::{
    SourceSpec,
    pipeline::{Description, Inputs, Stages},
};
use mi_train::{
    described::{self, Fitted, Material},
    wording,
};
use serde_json::{Value, json};

use crate::load::LoadArgs;

pub(crate) fn run(
    path: &Path,
    recordings: &[PathBuf],
    args: &LoadArgs,
    output: Option<&Path>,
    json: bool,
) -> Result<()> {
    ensure!(args.class_files().is_empty(), "--pipeline needs recordings with markers; leave out --class");
    let mut description = Description::load(path)?;
    for (key, value) in [("channels", json!(args.channels)), ("stream", json!(args.input.stream))] {
        if !value.is_null() {
            description.content["source"][0][key] = value;
        }
    }
    let runs = runs(&description, recordings, args)?;
    let default = || mi_cli::model_path(&mi_cli::recording_name(path)).with_extension("toml");
    let output = output.map_or_else(default, Path::to_owned);
    let mut files = runs.iter().flat_map(|run| run.named.iter().map(|(_, spec)| spec).chain(&run.first));
    let is_input = files.any(|spec| is_same_file(Path::new(&spec.to_string()), &output));
    ensure!(!is_input, "{}: the description would replace this recording; give -o another name", output.display());

    let material = Material { stages: &Stages::default(), runs: &runs, cues: &|all| args.codes.periods(all) };
    let fitted = described::fit(&description, &material)?;
    fitted.notes.iter().for_each(|note| say!("note: {note}"));
    mi_eeg::model_file::write_atomically(&output, fitted.description.to_string().as_bytes())?;
    let report = if json { summary(&fitted, &output).to_string() } else { text(&fitted, &output)? };
    Ok(writeln!(io::stdout(), "{report}")?)
}

/// Each recording is a run. `NAME=FILE` after it stands for another of the run's sources.
fn runs(description: &Description, recordings: &[PathBuf], args: &LoadArgs) -> Result<Vec<Inputs>> {
    let (sources, mut runs) = (description.all("source"), Vec::<Inputs>::new());
    for (index, path) in recordings.iter().enumerate() {
        let named = path.to_str().and_then(|text| text.split_once('=')).filter(|_| !path.exists());
        if let Some(((name, file), run)) = named.zip(runs.last_mut()) {
            run.named.push((name.into(), SourceSpec::File(file.into())));
            continue;
        }
        // Its copy would be in the training folds whenever it is held out.
        let is_repeated = recordings[..index].iter().any(|other| is_same_file(other, path));
        ensure!(!is_repeated, "{}: it is given twice; name it once", path.display());
        let mut run = Inputs::recording(path);
        (run.montage, run.rate_hz) = (args.input.montage.clone(), args.input.rate);
        runs.push(run);
    }
    for table in &sources[1..] {
        let is_named = runs.iter().all(|run| run.named.iter().any(|(name, _)| name == table.name()));
        let cure = format!("put {}=FILE after each recording, or give the source its stream in them", table.name());
        let is_recorded = is_named || table.has("stream") || (table.has("file") && runs.len() == 1);
        table.ensure(is_recorded, "name", format!("there is no recording of this source; {cure}"))?;
    }
    Ok(runs)
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    one.canonicalize().is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}

/// The keys that a model's summary has are those of the first classifier.
fn summary(fitted @ Fitted { scores, switch, .. }: &Fitted, output: &Path) -> Value {
    let mut object = json!({
        "recipe": "pipeline",
        "epochs": scores[0].trials,
        "rejected": scores[0].rejected,
        "accuracy": scores[0].accuracy,
        "above_chance": scores[0].above_chance,
        "classifiers": scores,
        "switch": switch.as_ref().map(|(_, performance)| performance),
        "model": output.to_string_lossy(),
    });
    wording::add_driving(&mut object, |mode| fitted.fitness(mode));
    object
}

fn text(fitted @ Fitted { scores, switch, .. }: &Fitted, output: &Path) -> Result<String> {
    let mut out = String::new();
    for described::Score { name, trials, rejected, folds, auc, accuracy, chance_level, above_chance } in scores {
        let verdict = if *above_chance { "above chance" } else { "NOT shown to be above chance" };
        writeln!(out, "{name}: held-out AUC {auc:.2}, {verdict}")?;
        let [accuracy, chance_level] = [accuracy, chance_level].map(|share| 100.0 * share);
        writeln!(out, "  {trials} trials in {folds} folds, {rejected} examples rejected")?;
        writeln!(out, "  accuracy {accuracy:.0} %; always naming the commoner class gives {chance_level:.0} %")?;
    }
    if let Some((name, performance)) = switch {
        let (hits, intents, scores) = (performance.hits, performance.intents, performance.scores());
        let [false_starts, stop_s] = [scores.false_starts_per_min, scores.median_stop_s]
            .map(|score| score.map_or("unknown".into(), |score| format!("{score:.1}")));
        writeln!(
            out,
            "{name}: held out, {hits} of {intents} hits, {false_starts} false starts a minute, stops in {stop_s} s"
        )?;
        writeln!(out, "{}", wording::driving(|mode| fitted.fitness(mode)).join("\n"))?;
    }
    write!(out, "\nWrote {0}\nNext, with your headset's --source or -n:\n  mi-core --pipeline {0}", output.display())?;
    Ok(out)
}
