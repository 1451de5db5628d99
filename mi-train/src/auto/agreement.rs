//! How well the blocks agree on what imagery does, and whether each recording agrees with the others.

use mi_dsp::auto::Lanes;

use super::{
    examples::BlockChange,
    rows::{Row, add_scaled, dot, mean_and_spread, scaled},
};

/// A recording is odd if it shows less than this share of the others' change, by so many standard errors.
const LEAST_SHARE: f64 = 0.4;
const STANDARD_ERRORS: f64 = 3.0;
/// With fewer blocks, in it or beside it, nothing can be said.
const FEWEST_BLOCKS: usize = 4;

/// The recordings whose blocks clearly do not change as those of the others do.
pub(super) fn odd_runs(blocks: &[BlockChange]) -> Vec<usize> {
    let (total, total_squares) = (sum(blocks), squares(blocks));
    let is_odd = |own: &&[BlockChange]| {
        let count = blocks.len() - own.len();
        if count.min(own.len()) < FEWEST_BLOCKS {
            return false;
        }
        let mut others = total.clone();
        own.iter().for_each(|block| add_scaled(&mut others, -1.0, &block.change));
        // The mean product of two different blocks, which their noise does not inflate.
        let expected = f64::from(dot(&others, &others) - total_squares + squares(own)) / (count * (count - 1)) as f64;
        let others = scaled(1.0 / count as f32, &others);
        let along_others = own.iter().map(|block| f64::from(dot(&block.change, &others)));
        let (shown, spread) = mean_and_spread(along_others).unwrap_or_default();
        expected > 0.0 && shown + STANDARD_ERRORS * spread / ((own.len() - 1) as f64).sqrt() < LEAST_SHARE * expected
    };
    blocks.chunk_by(|one, other| one.run == other.run).filter(is_odd).map(|own| own[0].run).collect()
}

/// The share of the mean change's squared length that different blocks have in common. The rest is noise.
pub(super) fn signal_share(blocks: &[BlockChange]) -> f64 {
    let (total, count) = (sum(blocks), blocks.len() as f64);
    let share = (1.0 - f64::from(squares(blocks) / dot(&total, &total))) * count / (count - 1.0);
    if share > 0.0 { share.min(1.0) } else { 0.0 }
}

fn sum(blocks: &[BlockChange]) -> Row {
    let mut sum = vec![Lanes::ZERO; blocks.first().map_or(0, |block| block.change.len())];
    blocks.iter().for_each(|block| add_scaled(&mut sum, 1.0, &block.change));
    sum
}

fn squares(blocks: &[BlockChange]) -> f32 {
    blocks.iter().map(|block| dot(&block.change, &block.change)).sum()
}
