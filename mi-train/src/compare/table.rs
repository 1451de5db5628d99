//! Labelled features: one row for each window.

use std::ops::Range;

use anyhow::{Context, Result, ensure};
use mi_dsp::{
    Model, SignalLimits,
    classic::ClassicSettings,
    compared::{Classifier, ComparedRecipe, FeatureExtractor, FeatureSet, WINDOW_S},
    model::{ModelFile, Montage, Name, Provenance, Recipe, Scores},
};
use ndarray::{Array2, Axis};
use serde::{Deserialize, Serialize};

use super::windows::{MARGIN_S, Window};
use crate::{
    Calibration,
    calibration::{NO_BLOCKS, short_name},
    chance::Chance,
};

/// The windows of a calibration, block after block.
#[derive(Debug, Clone, PartialEq)]
pub struct FeatureTable {
    /// The names of the two classes.
    pub classes: [String; 2],
    /// The name of each column: see [`FeatureSet::names`].
    pub features: Vec<String>,
    /// The features.
    pub rows: Array2<f64>,
    /// For each row, whether its class is the second.
    pub labels: Vec<bool>,
    /// For each row, the number of its block.
    pub blocks: Vec<usize>,
}

/// What a model needs besides a classifier.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Setup {
    pub(super) classes: [Name; 2],
    pub(super) montage: Montage,
    pub(super) limits: SignalLimits,
    pub(super) features: FeatureSet,
    /// Exports of release 1 do not say.
    provenance: Option<Provenance>,
}

impl FeatureTable {
    /// Computes the features of these channels in each window.
    pub(super) fn measure(
        calibration: &Calibration,
        windows: &[Window],
        set: &FeatureSet,
        channels: &[usize],
    ) -> Result<Self> {
        let first = &calibration.runs.first().context("there is no recording")?.recording;
        let mut extractor = FeatureExtractor::new(set, channels.len(), first.rate_hz).map_err(|_| {
            error!(Mismatch[Features], "{} Hz is too slow for these features; choose others", first.rate_hz)
        })?;
        let (width, mut values) = (first.channels.len(), Vec::new());
        for Window { trial, samples } in windows {
            let window =
                trial.recording.samples.values_uv()[samples.start * width..samples.end * width].chunks_exact(width);
            let window_uv: Vec<f64> = window.flat_map(|sample| channels.iter().map(|&at| sample[at])).collect();
            values.extend(extractor.extract(&window_uv));
        }
        let (labels, blocks): (Vec<_>, _) =
            windows.iter().map(|Window { trial, .. }| (trial.is_imagery(), trial.block)).unzip();
        ensure!(!labels.is_empty(), "no period has {} s of unbroken EEG; record longer ones", MARGIN_S + WINDOW_S);
        let names: Vec<String> = channels.iter().map(|&at| plain(&first.channels[at])).collect();
        let features = set.names(&names, first.rate_hz);
        let rows = Array2::from_shape_vec((labels.len(), features.len()), values)?;
        Ok(Self { classes: calibration.class_names.clone(), features, rows, labels, blocks })
    }

    /// The numbers of the blocks that have rows.
    pub fn block_numbers(&self) -> Vec<usize> {
        self.blocks.chunk_by(|one, other| one == other).map(|same| same[0]).collect()
    }

    /// The rows outside some blocks.
    pub(super) fn without(&self, blocks: &Range<usize>) -> Self {
        let kept: Vec<usize> = (0..self.labels.len()).filter(|&row| !blocks.contains(&self.blocks[row])).collect();
        Self {
            classes: self.classes.clone(),
            features: self.features.clone(),
            rows: self.rows.select(Axis(0), &kept),
            labels: kept.iter().map(|&row| self.labels[row]).collect(),
            blocks: kept.iter().map(|&row| self.blocks[row]).collect(),
        }
    }

    /// The columns for whose channels this holds.
    pub(super) fn columns(&self, keeps: impl Fn(&[&str]) -> bool) -> Self {
        let is_kept = |&column: &usize| keeps(&channels_of(&self.features[column]));
        let kept: Vec<usize> = (0..self.features.len()).filter(is_kept).collect();
        let features = kept.iter().map(|&column| self.features[column].clone()).collect();
        Self { features, rows: self.rows.select(Axis(1), &kept), ..self.clone() }
    }

    /// [`Chance::of_rows`] with this table's labels and blocks.
    pub(super) fn chance(&self, rows: &Array2<f64>, expected: f64) -> Chance {
        Chance::of_rows(rows, &self.labels, &self.blocks, expected)
    }
}

impl Setup {
    pub(super) fn new(calibration: &Calibration, features: FeatureSet) -> Result<Self> {
        let (montage, limits) = (calibration.montage()?, calibration.limits(NO_BLOCKS));
        let [first, second] = calibration.class_names.each_ref().map(|name| short_name(name));
        Ok(Self { classes: [first?, second?], montage, limits, features, provenance: Some(calibration.provenance()) })
    }

    /// The names of the features that a model computes.
    pub(super) fn feature_names(&self) -> Vec<String> {
        let channels: Vec<String> = self.montage.channels.iter().map(|electrode| plain(&electrode.name)).collect();
        self.features.names(&channels, self.montage.rate_hz)
    }

    /// The same for some of the channels, and the reference if there is one.
    pub(super) fn narrowed(&self, names: &[String]) -> Self {
        let (mut narrowed, reference) = (self.clone(), self.features.reference());
        let is_kept = |&at: &usize| Some(at) == reference || names.contains(&plain(&self.montage.channels[at].name));
        let kept: Vec<usize> = (0..self.montage.channels.len()).filter(is_kept).collect();
        narrowed.montage.channels = kept.iter().map(|&at| self.montage.channels[at].clone()).collect();
        narrowed.limits.usual_swing_uv =
            kept.iter().filter_map(|&at| self.limits.usual_swing_uv.get(at)).copied().collect();
        if let FeatureSet::Classic(settings) = &mut narrowed.features {
            settings.reference = kept.iter().position(|&at| Some(at) == reference);
        }
        narrowed
    }

    pub(super) fn model(self, classifier: Classifier, scores: Scores) -> ModelFile {
        let (Self { classes, montage, limits, features, provenance }, usual) = (self, ClassicSettings::default());
        let recipe = ComparedRecipe { features, classifier, smoothing: usual.smoothing, threshold: usual.threshold };
        let (classes, recipe) = (classes.into_iter().collect(), Recipe::Compared(recipe));
        ModelFile::new(Model { montage, classes, limits, recipe, scores }, provenance)
    }
}

/// The one or two channels that a feature comes from.
pub(super) fn channels_of(feature: &str) -> Vec<&str> {
    feature.split(':').next().unwrap_or(feature).split('~').collect()
}

/// A name that needs no quotes in CSV or ARFF, and that no spreadsheet takes for a formula.
pub(super) fn plain(name: &str) -> String {
    let is_plain = |at: usize, letter: char| letter.is_ascii_alphanumeric() || (at > 0 && "-.".contains(letter));
    name.char_indices().map(|(at, letter)| if is_plain(at, letter) { letter } else { '_' }).collect()
}
