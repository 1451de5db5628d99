//! Compares classifiers and channels on held-out blocks. `docs/compare.md` gives the method.

mod best_channels;
mod candidate;
mod data;
mod file;
mod learners;
mod outcome;
mod projection;
mod ranking;
mod scores;
mod spatial;
mod table;
mod windows;
pub mod wording;

use std::{
    ops::Range,
    sync::atomic::{AtomicUsize, Ordering},
};

use anyhow::{Context, Result, ensure};
pub use best_channels::train_on_best_channels;
pub use candidate::Candidate;
pub use data::Data;
pub use file::{is_table, setup_path};
pub use learners::Learner;
use mi_dsp::{
    Decoder, Model,
    compared::{Classifier, Projection},
    model::{ModelFile, Scores},
};
pub use ranking::ChannelRank;
use rayon::prelude::*;
pub use scores::{ClassScore, Lead, Score};
use serde::Serialize;
pub use table::{FeatureTable, FeatureTable as Table};
pub use windows::windows_path;

use crate::{Confusion, calibration::NO_BLOCKS, held_out};

const FOLDS: usize = 10;

/// What to compare.
#[derive(Debug, Clone)]
pub struct Settings {
    /// Of two that do equally well, the earlier wins.
    pub candidates: Vec<Candidate>,
    /// How many components PCA keeps.
    pub components: usize,
    /// How many channels each fold picks, or `None` for all.
    pub best_channels: Option<usize>,
    /// For the resampling of the ensembles.
    pub seed: u64,
}

/// The result of a comparison.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The names of the classes.
    pub classes: [String; 2],
    /// The number of windows.
    pub windows: usize,
    /// The number of blocks.
    pub blocks: usize,
    /// What was held out in turn.
    pub folds: Vec<Fold>,
    /// The accuracy of always naming the commoner class.
    pub chance_level: f64,
    /// The p-value of the features' difference between the classes, if there are enough blocks.
    pub p_value: Option<f64>,
    /// The most accurate first.
    pub classifiers: Vec<Score>,
    /// The winner against the runner-up.
    pub lead: Option<Lead>,
    /// Ranked on all blocks, which no score depends on.
    pub channels: Vec<ChannelRank>,
}

/// Blocks that are held out together.
#[derive(Debug, Clone, Serialize)]
pub struct Fold {
    /// Their numbers.
    pub blocks: Vec<usize>,
    /// The best channels in the other blocks, if they were asked for.
    pub channels: Option<Vec<String>>,
}

/// Cross-validates every candidate on all cores. Calls `progress` with the fits that are done, and their total.
///
/// Fails if a fold leaves too little of a class, or a candidate cannot be fitted to these features.
pub fn compare(data: &Data, settings: &Settings, progress: impl Fn(usize, usize) + Sync) -> Result<Comparison> {
    for candidate in settings.candidates.iter().filter(|candidate| candidate.learner.is_spatial()) {
        let why = "needs the auto features, which hold the covariances; use those, or leave it out";
        require!(data.has_covariances(), Invalid[Features, Classifiers], "{}: {candidate} {why}", data.name);
    }
    let (table, numbers) = (&data.table, data.table.block_numbers());
    let folds = held_out::folds_of(&numbers, FOLDS);
    let (done, fits) = (AtomicUsize::new(0), folds.len() * settings.candidates.len());
    let score_fold = |held_out: &Range<usize>| {
        let fitting = Fitting::new(data, settings, held_out)?;
        let answer = |&candidate: &Candidate| {
            let classifier = fitting.fit(candidate, settings.seed)?;
            progress(done.fetch_add(1, Ordering::Relaxed) + 1, fits);
            let rows = fitting.all.rows.rows().into_iter().zip(&table.blocks);
            Ok(rows.filter(|row| held_out.contains(row.1)).map(|row| classifier.log_odds(&row.0.to_vec())).collect())
        };
        let answers: Vec<Vec<f64>> = settings.candidates.par_iter().map(answer).collect::<Result<_>>()?;
        let blocks = numbers.iter().copied().filter(|block| held_out.contains(block)).collect();
        Ok((Fold { blocks, channels: fitting.channels }, answers))
    };
    let scored = folds.par_iter().map(score_fold).collect::<Result<Vec<_>>>().context(data.name.clone())?;

    let difference = table.chance(&projection::standardised(&table.rows), 0.0);
    let score = |(at, &candidate): (usize, &Candidate)| {
        Score::new(candidate, scored.iter().flat_map(|(_, answers)| answers[at].clone()).collect(), table, difference)
    };
    let mut classifiers: Vec<Score> = settings.candidates.iter().enumerate().map(score).collect();
    classifiers.sort_by(|one, other| other.accuracy.total_cmp(&one.accuracy));
    Ok(Comparison {
        classes: table.classes.clone(),
        windows: table.labels.len(),
        blocks: numbers.len(),
        folds: scored.into_iter().map(|(fold, _)| fold).collect(),
        chance_level: Confusion(classifiers.first().context("there is no classifier")?.confusion).chance_level(),
        p_value: difference.p_value,
        lead: classifiers.get(1).map(|second| classifiers[0].lead_over(second, table)),
        classifiers,
        channels: ranking::rank(table).context(data.name.clone())?,
    })
}

impl Comparison {
    /// The most accurate classifier.
    pub fn winner(&self) -> &Score {
        &self.classifiers[0]
    }

    /// The winner, fitted to all blocks. It has no scores as a switch, so it may not drive a chair. Fails for an
    /// exported table that has lost its setup or some columns.
    pub fn model(&self, data: &Data, settings: &Settings) -> Result<Model> {
        Ok(self.model_file(data, settings)?.model())
    }

    /// The same with its provenance.
    fn model_file(&self, data: &Data, settings: &Settings) -> Result<ModelFile> {
        let &Score { candidate, accuracy, above_chance, .. } = self.winner();
        let fitting = Fitting::new(data, settings, NO_BLOCKS)?;
        let setup = data.setup(fitting.channels.as_deref())?;
        let is_whole = setup.feature_names() == fitting.all.features;
        ensure!(is_whole, "{}: its columns are not those that a model computes; export them again", data.name);
        let scores = Scores { blocks: self.blocks as u32, accuracy, above_chance, ..Scores::default() };
        let file = setup.model(fitting.fit(candidate, settings.seed)?, scores);
        Decoder::new(&file.model()).context(data.name.clone())?;
        Ok(file)
    }
}

/// What the candidates of a fold share. Only `all` holds anything of the held-out blocks.
struct Fitting {
    channels: Option<Vec<String>>,
    all: FeatureTable,
    training: FeatureTable,
    /// Without PCA, and with it if any candidate asks.
    projections: Vec<Projection>,
}

impl Fitting {
    fn new(data: &Data, settings: &Settings, held_out: &Range<usize>) -> Result<Self> {
        let others = data.table.without(held_out);
        for (name, class) in others.classes.iter().zip([false, true]) {
            let is_left = others.labels.iter().filter(|&&label| label == class).count() >= 2;
            ensure!(is_left, "with a block held out, too little of {name} is left to learn from; record more blocks");
        }
        let channels = settings.best_channels.map(|count| ranking::best(&others, count)).transpose()?;
        let all = data.table_of(channels.as_deref())?;
        let training = all.without(held_out);
        let varies = training.rows.rows().into_iter().any(|row| row != training.rows.row(0));
        ensure!(varies, "the features do not vary; check the electrodes");
        let mut projections = vec![projection::standardising(&training.rows)];
        if settings.candidates.iter().any(|candidate| candidate.has_pca) {
            projections.push(projection::principal(&training.rows, settings.components)?);
        }
        Ok(Self { channels, all, training, projections })
    }

    fn fit(&self, candidate: Candidate, seed: u64) -> Result<Classifier> {
        let projection = match candidate.learner.is_spatial() {
            true => Projection { scales: vec![[0.0, 1.0]; self.training.features.len()], components: Vec::new() },
            false => self.projections[usize::from(candidate.has_pca)].clone(),
        };
        let points = projection::apply(&projection, &self.training.rows);
        let rule = candidate.learner.fit(&points, &self.training.labels, seed);
        let rule = rule.map_err(|why| error!(Invalid[Classifiers], "{candidate} fails: {why:#}; leave it out"))?;
        Ok(Classifier { projection, rule })
    }
}
