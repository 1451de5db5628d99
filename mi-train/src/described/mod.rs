//! Fits the classifiers of a described pipeline, and scores them on blocks that the fit has not seen.
//!
//! Features come from the very loop that runs live: a copy of the description is cut short after them, and replayed.

mod examples;
mod intervals;
mod score;
mod switch;

use anyhow::{Context, Result, ensure};
use linfa_linalg::cholesky::SolveCInplace;
use mi_core::pipeline::{Description, Inputs, Output, Pipeline, Report, Stages};
use mi_dsp::{
    Model,
    model::{DriveMode, Fitness},
};
use mi_eeg::{cues::Period, recording::Recording};
use ndarray::{Array2, Axis};
pub use score::Score;
use serde_json::{Value, json};

use self::examples::{Example, Examples};
use crate::{lda, performance::Performance};

/// What a description is fitted to.
pub struct Material<'a> {
    /// The stages that it may name.
    pub stages: &'a Stages,
    /// The recordings that stand for its sources, run by run.
    pub runs: &'a [Inputs],
    /// Finds the periods of rest and imagery, for a classifier that names no `classes`. The recordings that it is
    /// given have all markers, but only the first and last stamp.
    pub cues: &'a dyn Fn(&[Recording]) -> Result<PeriodsByRun>,
}

type PeriodsByRun = Vec<Vec<Period>>;

/// A description that is ready to run, and the evidence on it.
pub struct Fitted {
    /// Fitted to all runs.
    pub description: Description,
    /// How each fitted classifier did on held-out blocks.
    pub scores: Vec<Score>,
    /// The name of the first control that is a switch and whose classifiers were all fitted, and how it did.
    pub switch: Option<(String, Performance)>,
    /// What was assumed about the recordings.
    pub notes: Vec<String>,
}

impl Fitted {
    /// Whether its switch may drive in this mode, by the scores in the description.
    pub fn fitness(&self, mode: DriveMode) -> Fitness {
        let stored = &self.description.content["scores"];
        let scores = serde_json::from_value(stored.clone()).ok().filter(|_| self.switch.is_some());
        Fitness::of_scores(&scores.unwrap_or_default(), stored["classes"] == json!(Model::SWITCH_CLASSES), mode)
    }
}

/// Fits every classifier that does not say `fit = false`.
pub fn fit(description: &Description, material: &Material) -> Result<Fitted> {
    let (mut blank, mut wanted) = (description.clone(), Vec::new());
    for (index, table) in description.all("classifier").iter().enumerate() {
        if table.get("fit")? != Some(false) {
            blank.content["classifier"][index]["weights"].take();
            wanted.push(index);
        }
    }
    ensure!(!wanted.is_empty(), "{}: every classifier says fit = false; leave that out", description.path().display());
    for index in 0..description.all("adaptation").len() {
        if wanted.contains(&description.all("adaptation")[index].link("classifier")?) {
            blank.content["adaptation"][index]["means"].take();
        }
    }
    let first = material.runs.first().context("there is no recording to fit to")?;
    let pipeline = Pipeline::new(&blank, material.stages, &first.open(&blank)?)?;
    // From here on, all runs are brought to the first one's channels and rate.
    let blank = pipeline.described();

    let collect = |&classifier: &usize| Examples::collect(&blank, classifier, material);
    let all: Vec<Examples> = wanted.iter().map(collect).collect::<Result<_>>()?;
    let scores: Vec<Score> = all.iter().map(|examples| Score::of(examples, &blank)).collect::<Result<_>>()?;
    let mut description = blank.clone();
    for examples in &all {
        Solution::of(examples, examples.all.iter().collect())?.write(examples, &mut description)?;
    }
    let switch = switch::score(&mut description, &pipeline, &all, &scores, material)?;
    Pipeline::new(&description, material.stages, &first.open(&description)?)?.check_fitted()?;
    Ok(Fitted { description, scores, switch, notes: pipeline.notes() })
}

/// One classifier, fitted to some of its examples.
struct Solution {
    /// For each of its features, the rows that were picked for averaging, if any were to be.
    picks: Vec<Option<Vec<std::ops::Range<usize>>>>,
    features: Array2<f64>,
    labels: Vec<bool>,
    linear: lda::Linear,
}

impl Solution {
    fn of(examples: &Examples, chosen: Vec<&Example>) -> Result<Self> {
        let picks: Vec<_> = examples.parts.iter().map(|part| intervals::pick(part, &chosen)).collect();
        let values: Vec<f64> = chosen.iter().flat_map(|example| examples.features(example, &picks)).collect();
        let features = Array2::from_shape_vec((chosen.len(), values.len() / chosen.len().max(1)), values)?;
        let labels: Vec<bool> = chosen.iter().map(|example| example.is_second).collect();
        let linear = lda::fit(features.view(), &labels).with_context(|| format!("cannot fit `{}`", examples.name))?;
        Ok(Self { picks, features, labels, linear })
    }

    fn output(&self, examples: &Examples, example: &Example) -> f64 {
        self.linear.bias + self.linear.weights.dot(&ndarray::aview1(&examples.features(example, &self.picks)))
    }

    /// Puts the weights, the picked intervals and what adaptation starts from into a description.
    fn write(&self, examples: &Examples, description: &mut Description) -> Result<()> {
        let lda::Linear { weights, bias } = &self.linear;
        let table = &mut description.content["classifier"][examples.classifier];
        (table["weights"], table["bias"]) = (json!(weights.to_vec()), json!(bias));
        for (part, rows) in examples.parts.iter().zip(&self.picks) {
            let chain = description.content["feature"][part.feature]["chain"].as_array_mut();
            if let Some((means, rows)) = chain.and_then(|chain| chain.last_mut()).zip(rows.as_ref()) {
                means["intervals_ms"] = json!(intervals::in_ms(rows, &part.shape));
            }
        }
        for index in 0..description.all("adaptation").len() {
            let is_own = description.all("adaptation")[index].link("classifier")? == examples.classifier;
            let table = &mut description.content["adaptation"][index];
            if is_own && table["kind"] == "class-means" {
                let (mut covariance, classes) = lda::pooled(self.features.view(), &self.labels)?;
                let inverse = covariance.solvec_into(Array2::eye(weights.len()))?;
                let precision: Vec<_> = inverse.rows().into_iter().map(|row| row.to_vec()).collect();
                (table["means"], table["precision"]) =
                    (json!(classes.map(|(mean, _)| mean.to_vec())), json!(precision));
            } else if is_own {
                table["centre"] = json!(self.features.mean_axis(Axis(0)).map(|mean| bias + weights.dot(&mean)));
            }
        }
        Ok(())
    }
}

/// A copy of a description that only decides: it tells nobody, and runs to the end.
fn silenced(description: &Description) -> Description {
    let mut copy = description.clone();
    for section in ["feedback", "log", "quit", "scores"] {
        copy.content[section] = Value::Null;
    }
    copy
}

/// A run's outputs, and its markers with the first and last stamp of those outputs.
fn replay(description: &Description, stages: &Stages, run: &Inputs) -> Result<(Vec<Output>, Recording)> {
    let sources = run.open(description)?;
    let (mut outputs, name) = (Vec::new(), sources.streams[0].info().name.clone());
    let mut recording = Recording { name, ..Recording::default() };
    Pipeline::new(description, stages, &sources)?.replay(sources, |report| match report {
        Report::Output(output) => outputs.push(output),
        Report::Marker(marker) => recording.markers.push(marker),
        _ => {}
    })?;
    outputs.first().into_iter().chain(outputs.last()).for_each(|output| recording.samples.push(output.time_s, []));
    Ok((outputs, recording))
}
