//! Each request, as the commands of `mi-train` would carry it out.

use std::path::PathBuf;

use anyhow::{Context, Result};
use mi_dsp::model::ModelFile;
use mi_eeg::{
    Error, ErrorKind,
    cues::Codes,
    model_file::{load_model_file, write_atomically},
};
use mi_train::{Evaluation, Loader, Note, OnNote, Outcome, RecipeSettings, Trainer, auto::epochs::EpochModel, wording};
use ndarray::Array3;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::recordings::{self, Given};

/// A JSON object, and arrays.
type Answer = (Value, Vec<Vec<u8>>);

/// A call that takes a model has it as its last array.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Request {
    Read { load: Load },
    Train { load: Load, recipe: RecipeSettings },
    Evaluate { load: Load },
    LoadModel { path: PathBuf },
    SaveModel { path: PathBuf },
    FitEpochs { shape: [usize; 3], labels: Vec<bool>, rate_hz: f64 },
    ScoreEpochs { shape: [usize; 3] },
}

#[derive(Deserialize)]
struct Load {
    recordings: Vec<Given>,
    montage: Option<Vec<String>>,
    rate_hz: Option<f64>,
    stream: Option<String>,
    eeg_columns: Option<Vec<String>>,
    channels: Option<Vec<String>>,
    rest_codes: Option<Vec<String>>,
    imagery_codes: Option<Vec<String>>,
}

pub(crate) fn run(request: &[&[u8]], on_note: OnNote) -> Result<Answer> {
    let (text, arrays) = request.split_first().context("the request is empty")?;
    let model = arrays.last().copied().unwrap_or_default();
    match serde_json::from_slice(text)? {
        Request::Read { load } => {
            let given = load.recordings.first().context("name a recording")?;
            let mut source = given.open(arrays, &load.loader(on_note))?;
            recordings::read(&mut *source, |notice| on_note(Note::Remark(notice, None)))
        }
        Request::Train { load, recipe } => train(&load, &recipe, arrays, on_note),
        Request::Evaluate { load } => evaluate(&ModelFile::from_bytes(model)?, &load, arrays, on_note),
        Request::LoadModel { path } => Ok(describe(&load_model_file(path)?)),
        Request::SaveModel { path } => {
            if path.metadata().is_ok_and(|old| old.len() > 0) && load_model_file(&path).is_err() {
                let why = "it exists and is no model; choose another name";
                return Err(Error::of(ErrorKind::Invalid, why).about(path.display()).into());
            }
            write_atomically(&path, model)?;
            Ok((json!({}), Vec::new()))
        }
        Request::FitEpochs { shape, labels, rate_hz } => {
            let fitted = EpochModel::fit(epochs(shape, arrays)?.view(), &labels, rate_hz)?;
            Ok((json!({}), vec![postcard::to_extend(&fitted, Vec::new())?]))
        }
        Request::ScoreEpochs { shape } => {
            let log_odds = postcard::from_bytes::<EpochModel>(model)?.log_odds(epochs(shape, arrays)?.view())?;
            Ok((json!({}), vec![recordings::bytes(&log_odds)]))
        }
    }
}

impl Load {
    fn loader<'a>(&self, on_note: OnNote<'a>) -> Loader<'a> {
        let mut loader = Loader::new(on_note);
        (loader.file.rate_hz, loader.file.stream) = (self.rate_hz, self.stream.clone());
        loader.file.eeg_columns = self.eeg_columns.clone().unwrap_or_default();
        (loader.montage, loader.channels) = (self.montage.clone(), self.channels.clone());
        loader.codes = Codes([&self.rest_codes, &self.imagery_codes].map(|codes| codes.clone().unwrap_or_default()));
        loader
    }
}

fn train(load: &Load, settings: &RecipeSettings, arrays: &[&[u8]], on_note: OnNote) -> Result<Answer> {
    let loader = load.loader(on_note);
    let sources = load.recordings.iter().map(|given| given.open(arrays, &loader));
    let recordings = loader.read(&mut sources.collect::<Result<Vec<_>>>()?)?;
    let outcome = settings.train(loader.label(recordings)?, on_note)?;
    Ok((json!({"report": outcome.json(), "text": outcome.text(), "html": outcome.html()?}), vec![outcome.to_bytes()?]))
}

fn evaluate(file: &ModelFile, load: &Load, arrays: &[&[u8]], on_note: OnNote) -> Result<Answer> {
    let (loader, model) = (load.loader(on_note), file.model());
    let read = |given: &Given| Ok(loader.read_for(&model, &mut *given.open_unnamed(arrays, &loader)?)?);
    let recordings = load.recordings.iter().map(read).collect::<Result<_>>()?;
    let evaluation = Evaluation::new(file, loader.label(recordings)?)?;
    evaluation.warning().into_iter().for_each(|warning| on_note(Note::Warning(warning)));
    Ok((json!({"report": evaluation.json(), "text": evaluation.text(), "html": evaluation.html()}), Vec::new()))
}

/// What a model's file keeps of its report.
fn describe(file: &ModelFile) -> Answer {
    let (model, scores) = (file.model(), file.measured_scores());
    let recipe = model.recipe_name();
    let channels: Vec<&str> = model.montage.channels.iter().map(|electrode| electrode.name.as_str()).collect();
    let report = json!({
        "recipe": recipe,
        "channels": channels,
        "blocks": scores.blocks,
        "accuracy": scores.accuracy,
        "above_chance": scores.above_chance,
    });
    let fitness = |mode| file.fitness(mode);
    let (report, verdicts) = (mi_train::with_verdicts(report, &fitness), wording::driving(&fitness, None));
    let text = format!("Recipe: {recipe}\nChannels: {}\nMay this rider drive?\n{verdicts}", channels.join(", "));
    (json!({"report": report, "text": text, "html": null}), vec![file.to_bytes()])
}

fn epochs(shape: [usize; 3], arrays: &[&[u8]]) -> Result<Array3<f64>> {
    let values = arrays.first().context("the epochs are missing")?.as_chunks().0;
    Ok(Array3::from_shape_vec(shape, values.iter().copied().map(f64::from_ne_bytes).collect())?)
}
