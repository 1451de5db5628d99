//! Ordinary training on the most informative channels.

use std::ops::Range;

use anyhow::{Context, Result};
use mi_dsp::{auto::FilterBank, classic::ClassicSettings, compared::FeatureSet, model::Recipe};
use rayon::prelude::*;

use super::{
    data::{Data, narrowed},
    projection, ranking,
};
use crate::{
    Calibration, Confusion, Replay, Trained, auto,
    calibration::NO_BLOCKS,
    classic,
    held_out::{self, HeldOut, channel_names},
};

/// Trains on the `count` best channels. Each fold picks them without its own blocks. Fails if there are too few.
pub fn train_on_best_channels(
    calibration: &Calibration,
    count: usize,
    train: impl Fn(&Calibration) -> Result<Trained> + Sync,
) -> Result<Trained> {
    let Data { name, table, .. } = Data::measure(calibration, FeatureSet::Auto(FilterBank::default()))
        .or_else(|_| Data::measure(calibration, FeatureSet::Classic(ClassicSettings::default())))?;
    let train_without = |blocks: &Range<usize>| {
        train(&narrowed(calibration, &ranking::best(&table.without(blocks), count).context(name.clone())?))
    };
    let Trained { model, rejected, .. } = train_without(NO_BLOCKS)?;
    // Of a training on a fold's channels, only the model that was fitted without that fold is kept.
    let fold =
        |blocks: Range<usize>| train_without(&blocks).ok()?.replay.folds.0.into_iter().find(|fold| fold.0 == blocks);
    let folds = held_out::folds(calibration.blocks());
    let replay = Replay::new(HeldOut(folds.into_par_iter().filter_map(fold).collect()), calibration)?;
    let confusion = match model.recipe {
        Recipe::Classic(_) => classic_confusion(calibration, &replay.folds)?,
        _ => auto::confusion(calibration, &replay, &rejected),
    };
    // Tested on the chosen channels alone, noise would pass. Imagery should lower the powers.
    let chance = table.chance(&projection::standardised(&table.rows), -1.0);
    Ok(Trained::new(calibration, model, rejected, confusion, chance, replay))
}

fn classic_confusion(calibration: &Calibration, folds: &HeldOut) -> Result<Confusion> {
    let mut confusion = Confusion::default();
    for (blocks, model) in &folds.0 {
        let Recipe::Classic(recipe) = &model.recipe else { continue };
        for epoch in classic::epochs(&calibration.select(&channel_names(model)), &recipe.settings)? {
            if let (true, Ok(features)) = (blocks.contains(&epoch.block), &epoch.features) {
                confusion.add(epoch.is_imagery, recipe.log_odds(features) > 0.0);
            }
        }
    }
    Ok(confusion)
}
