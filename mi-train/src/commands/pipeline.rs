//! `--pipeline`: a description and recordings in, a description that is ready to run out.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use mi_eeg::{recording::Recording, spec::SourceSpec};
use mi_pipeline::{Description, Inputs, Stages};
use mi_train::{Outcome, Trainer, described::Material, load};

use crate::{
    args::LoadArgs,
    output::{Destination, print_note},
};

pub(crate) fn run(
    path: &Path,
    recordings: &[PathBuf],
    args: &LoadArgs,
    output: Option<&Path>,
    is_json: bool,
) -> Result<()> {
    ensure!(args.classes.is_empty(), "--pipeline needs recordings with markers; leave out --class");
    let mut description = Description::load(path)?;
    description.edit(|sections| {
        let first = &mut sections.source[0];
        first.channels = args.channels.clone().or(first.channels.take());
        first.stream = args.input.stream.clone().or(first.stream.take());
    })?;
    let runs = runs(&description, recordings, args)?;
    let default = || mi_cli::model_path(&mi_cli::recording_name(path)).with_extension("toml");
    let output = output.map_or_else(default, Path::to_owned);
    let specs = runs.iter().flat_map(|run| run.named.iter().map(|(_, spec)| spec).chain(&run.first));
    let inputs: Vec<PathBuf> = specs.map(|spec| spec.to_string().into()).collect();
    let (model, rider) = (Some(&*output), args.rider.as_deref());
    let destination = Destination { inputs: &inputs, model, report: None, rider, is_json }.checked()?;

    let cues = |recordings: &[Recording]| Ok(load::periods(recordings, &args.codes(), &print_note)?);
    let material = Material { stages: &Stages::default(), runs: &runs, cues: &cues };
    let fitted = description.train(&material, &print_note)?;
    let next = format!("mi-core --pipeline {}", mi_cli::quoted(&output.to_string_lossy()));
    destination.write(&fitted, &fitted.to_bytes()?, &[next])
}

/// Each recording is a run. `NAME=FILE` after it stands for another of the run's sources.
fn runs(description: &Description, recordings: &[PathBuf], args: &LoadArgs) -> Result<Vec<Inputs>> {
    let (sources, mut runs) = (description.all("source"), Vec::<Inputs>::new());
    for path in recordings {
        let named = path.to_str().and_then(|text| text.split_once('=')).filter(|_| !path.exists());
        if let Some(((name, file), run)) = named.zip(runs.last_mut()) {
            run.named.push((name.into(), SourceSpec::File(file.into())));
            continue;
        }
        let mut run = Inputs::recording(path);
        (run.montage, run.rate_hz) = (args.input.montage.clone(), args.input.rate);
        run.eeg_columns = args.input.eeg_columns.clone();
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
