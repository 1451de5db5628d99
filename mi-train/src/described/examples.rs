//! A classifier's labelled examples, and the folds that keep neighbours together.

use std::ops::Range;

use anyhow::Result;
use mi_dsp::{STEP_S, Status, model::Provenance, stages::interval_means};
use mi_eeg::{cues, cues::Period, recording::Recording};
use mi_pipeline::{
    Codes, Description, Output, Pipeline, Shape, Table,
    sections::{Classifier, Control, Names},
};

use super::material::{Material, replay, without_outputs};
use crate::{held_out, load::ensure_distinct, provenance};

/// With one fold left out, a class still needs some.
const FEWEST_TRIALS_PER_CLASS: usize = 3;
/// Beyond this, a covariance takes minutes, and no calibration is long enough for it.
const MOST_WEIGHTS: usize = 2048;

pub(super) struct Example {
    pub(super) run: usize,
    pub(super) time_s: f64,
    /// The examples of one marker or one period share this number.
    pub(super) trial: usize,
    pub(super) is_second: bool,
    /// The features joined, before any averaging over intervals that are still to be picked.
    pub(super) values: Vec<f64>,
}

/// One of a classifier's features.
pub(super) struct Part {
    pub(super) feature: usize,
    /// Its place and shape in [`Example::values`].
    pub(super) columns: Range<usize>,
    pub(super) shape: Shape,
    /// How many intervals are to be picked.
    pub(super) picks: Option<usize>,
}

/// A stretch of a run that is held out as a whole.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Fold {
    pub(super) run: usize,
    pub(super) span_s: Range<f64>,
}

pub(super) struct Examples {
    pub(super) classifier: usize,
    pub(super) name: String,
    pub(super) parts: Vec<Part>,
    pub(super) all: Vec<Example>,
    /// Those that were lost to a gap, an artefact or an end of the recording.
    pub(super) rejected: usize,
    pub(super) folds: Vec<Fold>,
    /// Each run's periods, unless the classifier is evaluated on markers.
    pub(super) periods: Option<Vec<Vec<Period>>>,
    pub(super) provenance: Provenance,
    /// The earliest and the latest sample that an example sees, from its moment.
    reach_s: [f64; 2],
}

impl Examples {
    pub(super) fn collect(unfitted: &Description, classifier: usize, material: &Material) -> Result<Self> {
        let (table, features) = (&unfitted.all("classifier")[classifier], unfitted.all("feature"));
        let (probe, picks) = probe(unfitted, classifier)?;
        let probed = Pipeline::new(&probe, material.stages, &material.runs[0].open(&probe)?)?;
        let (mut parts, mut reach_s) = (Vec::<Part>::new(), [0.0f64; 2]);
        for (feature, picks) in table.links("features", "feature")?.into_iter().zip(picks) {
            let (start, shape) =
                (parts.last().map_or(0, |part| part.columns.end), probed.feature_shape(feature).clone());
            let has_samples = picks.is_none() || shape.first_sample.is_some();
            let cure = "pick needs samples; take out the stage that sums them up";
            features[feature].ensure(has_samples, "chain", cure)?;
            parts.push(Part { feature, columns: start..start + shape.size(), shape, picks });
            let [start_ms, end_ms]: [f64; 2] = features[feature].require("interval_ms")?;
            reach_s = [reach_s[0].min(start_ms / 1000.0), reach_s[1].max(end_ms / 1000.0)];
        }
        let size = |part: &Part| part.picks.map_or(part.shape.size(), |count| count * part.shape.channels.len());
        let size: usize = parts.iter().map(size).sum();
        let cure = format!("they have {size} values, and the limit is {MOST_WEIGHTS}; sum them up, as with `means`");
        table.ensure(size <= MOST_WEIGHTS, "features", cure)?;
        let replays = material.runs.iter().map(|run| replay(&probe, material.stages, run));
        let (outputs, recordings): (Vec<_>, Vec<_>) = replays.collect::<Result<Vec<_>>>()?.into_iter().unzip();

        let classes: Option<[Codes; 2]> = table.get("classes")?;
        let periods = match (probe.all("control")[0].has("markers"), &classes) {
            (true, Some(_)) => None,
            (true, None) => Err(table.error("classes", "list the markers of each class, as in [[1], [2]]"))?,
            (false, Some(classes)) => Some(recordings.iter().map(|recording| periods(classes, recording)).collect()),
            (false, None) => Some((material.cues)(&recordings)?),
        };
        let provenance = provenance::of(recordings.iter().zip(periods.iter().flatten().map(Vec::as_slice)));
        let (name, all, folds) = (table.name().into(), Vec::new(), Vec::new());
        let mut examples = Self { classifier, name, parts, all, rejected: 0, folds, periods, provenance, reach_s };
        outputs.into_iter().enumerate().for_each(|(run, outputs)| examples.label(run, outputs, classes.as_ref()));
        examples.check_classes(table, &recordings)?;
        ensure_distinct(&examples.with_features(&recordings))?;
        examples.folds = examples.make_folds(material.runs.len());
        Ok(examples)
    }

    /// An example in a period counts once its whole interval lies within that period.
    fn label(&mut self, run: usize, outputs: Vec<Output>, classes: Option<&[Codes; 2]>) {
        let first_trial = self.all.last().map_or(0, |example| example.trial + 1);
        for (index, Output { time_s, marker, values, status, .. }) in outputs.into_iter().enumerate() {
            let holds = |period: &Period| period.start_s <= time_s + self.reach_s[0] && time_s < period.end_s;
            let label = match (&self.periods, classes.zip(marker)) {
                (Some(periods), _) => periods[run].iter().position(holds).map(|at| (at, periods[run][at].class)),
                (None, listed) => listed.and_then(|(classes, code)| Some((index, class_of(classes, &code)?))),
            };
            match label {
                Some((trial, class)) if status == Status::Ok => {
                    self.all.push(Example { run, time_s, trial: first_trial + trial, is_second: class == 1, values });
                }
                Some(_) => self.rejected += 1,
                None => {}
            }
        }
    }

    /// Each run's recording and features, which stand in for its samples.
    fn with_features<'a>(&'a self, recordings: &'a [Recording]) -> Vec<(&'a Recording, Vec<&'a [f64]>)> {
        let runs = self.all.chunk_by(|one, other| one.run == other.run);
        runs.map(|run| (&recordings[run[0].run], run.iter().map(|own| &*own.values).collect())).collect()
    }

    fn check_classes(&self, table: &Table, recordings: &[Recording]) -> Result<()> {
        let trials = || self.all.chunk_by(|one, other| one.trial == other.trial);
        let [first, second] = [false, true].map(|class| trials().filter(|trial| trial[0].is_second == class).count());
        let markers: Vec<_> = recordings.iter().flat_map(|recording| recording.markers.clone()).collect();
        let found = if markers.is_empty() { "none".into() } else { cues::describe(&markers) };
        let cure = format!(
            "they have {first} and {second} usable trials, and each needs {FEWEST_TRIALS_PER_CLASS}; check that the \
             features' intervals fit in a trial, and that these are among the recordings' markers: {found}"
        );
        Ok(table.ensure(first.min(second) >= FEWEST_TRIALS_PER_CLASS, "classes", cure)?)
    }

    /// Each of several runs is a fold. A single run is cut between blocks, or else between markers.
    fn make_folds(&self, runs: usize) -> Vec<Fold> {
        if runs > 1 {
            return (0..runs).map(|run| Fold { run, span_s: f64::MIN..f64::MAX }).collect();
        }
        let starts_s: Vec<f64> = match &self.periods {
            Some(periods) => {
                let blocks = periods[0].chunk_by(|one, next| one.class <= next.class);
                blocks.map(|block| block[0].start_s).collect()
            }
            None => self.all.iter().map(|example| example.time_s).collect(),
        };
        let start_s = |block: usize| starts_s.get(block).copied().unwrap_or(f64::MAX);
        let fold = |blocks: Range<usize>| Fold { run: 0, span_s: start_s(blocks.start)..start_s(blocks.end) };
        held_out::folds(starts_s.len()).into_iter().map(fold).collect()
    }

    pub(super) fn within(&self, fold: &Fold) -> Vec<&Example> {
        self.all.iter().filter(|example| example.run == fold.run && fold.span_s.contains(&example.time_s)).collect()
    }

    /// The examples that share no sample with a fold's, if they hold both classes.
    pub(super) fn apart_from(&self, fold: &Fold) -> Option<Vec<&Example>> {
        let length_s = self.reach_s[1] - self.reach_s[0];
        let near_s = fold.span_s.start - length_s..fold.span_s.end + length_s;
        let rest: Vec<_> = self.all.iter().filter(|own| own.run != fold.run || !near_s.contains(&own.time_s)).collect();
        [false, true].iter().all(|&class| rest.iter().any(|example| example.is_second == class)).then_some(rest)
    }

    /// What the weights are applied to, given each part's picked intervals.
    pub(super) fn features(&self, example: &Example, picks: &[Option<Vec<Range<usize>>>]) -> Vec<f64> {
        if picks.iter().all(Option::is_none) {
            return example.values.clone();
        }
        let own = |(part, rows): (&Part, &Option<Vec<Range<usize>>>)| {
            let values = &example.values[part.columns.clone()];
            rows.as_ref()
                .map_or_else(|| values.to_vec(), |rows| interval_means(values, part.shape.channels.len(), rows))
        };
        self.parts.iter().zip(picks).flat_map(own).collect()
    }
}

/// A description whose one control gives a classifier's inputs, when the first control that uses it is evaluated.
/// Also how many intervals each of its features is to have picked: that stage is left out.
fn probe(unfitted: &Description, classifier: usize) -> Result<(Description, Vec<Option<usize>>)> {
    let (classifiers, controls, mut probe) =
        (unfitted.all("classifier"), unfitted.all("control"), without_outputs(unfitted)?);
    let table = &classifiers[classifier];
    let uses = |table: &Table, key, section, place| table.links(key, section).is_ok_and(|own| own.contains(&place));
    let is_user = |control: &Table| !control.has("signal") && uses(control, "classifiers", "classifier", classifier);
    let user = controls.iter().position(is_user);
    let user = user.ok_or_else(|| table.error("name", "no control uses it; wire it to one, or say fit = false"))?;
    probe.edit(|sections| {
        let (markers, classifiers) = (sections.control[user].markers.take(), Some(Names::One(table.name().into())));
        let every_ms = markers.is_none().then_some(STEP_S * 1000.0);
        sections.control = vec![Control { classifiers, markers, every_ms, ..Control::default() }];
        sections.classifier = vec![Classifier { fit: Some(false), ..sections.classifier.swap_remove(classifier) }];
        sections.adaptation.clear();
    })?;

    let mut picks = Vec::new();
    for feature in table.links("features", "feature")? {
        let (chain, mut count) = (unfitted.all("feature")[feature].items("chain"), None);
        for (place, stage) in chain.iter().enumerate().filter(|(_, stage)| stage.has("pick")) {
            // Otherwise one classifier's labels would shape what another is scored on.
            let users = classifiers.iter().filter(|other| uses(other, "features", "feature", feature)).count();
            let can_pick = place + 1 == chain.len() && users == 1 && !table.has("chain");
            let cure = "it must end a feature that one classifier uses, and that one with no chain";
            stage.ensure(can_pick, "pick", cure)?;
            count = stage.get("pick")?;
            probe.edit(|sections| sections.feature[feature].chain.truncate(place))?;
        }
        picks.push(count);
    }
    Ok((probe, picks))
}

fn class_of(classes: &[Codes; 2], code: &str) -> Option<usize> {
    classes.iter().position(|codes| codes.contains(code))
}

fn periods(classes: &[Codes; 2], recording: &Recording) -> Vec<Period> {
    let mut codes = cues::Codes::default();
    for (code, _) in cues::count(&recording.markers) {
        class_of(classes, code).into_iter().for_each(|class| codes.0[class].push(code.into()));
    }
    codes.periods(&recording.markers, recording.end_s())
}
