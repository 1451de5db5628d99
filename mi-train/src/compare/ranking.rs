//! Ranks channels by the features that need no other channel.

use anyhow::Result;
use ndarray::{ArrayView1, Axis};
use serde::Serialize;

use super::{
    projection,
    table::{FeatureTable, channels_of},
};
use crate::estimate::mean;

/// The ranking by PCA looks at so many components.
const LEADING_COMPONENTS: usize = 3;

/// How much one channel tells.
#[derive(Debug, Clone, Serialize)]
pub struct ChannelRank {
    /// The channel.
    pub name: String,
    /// In bits, of the best threshold on its best feature.
    pub information_gain: f64,
    /// That feature.
    pub best_feature: String,
    /// The class in which that feature is higher.
    pub higher_in: String,
    /// Its share of the variance in the leading principal components, which know nothing of the classes.
    pub pca_share: f64,
    /// Its place by that share, from 1.
    pub pca_rank: usize,
}

/// All channels, the most informative first.
pub(super) fn rank(table: &FeatureTable) -> Result<Vec<ChannelRank>> {
    let table = table.columns(|channels| channels.len() == 1);
    if table.features.is_empty() {
        return Ok(Vec::new());
    }
    let pca = projection::principal(&table.rows, LEADING_COMPONENTS)?;
    let variances = projection::apply(&pca, &table.rows).var_axis(Axis(0), 0.0);
    let mut ranks = by_information_gain(&table);
    for rank in &mut ranks {
        let columns = (0..table.features.len()).filter(|&at| channels_of(&table.features[at]) == [&rank.name]);
        let loadings = columns.flat_map(|at| pca.components.iter().map(move |weights| weights[at]).zip(&variances));
        rank.pca_share = loadings.map(|(weight, variance)| weight * weight * variance).sum::<f64>() / variances.sum();
    }
    let shares: Vec<f64> = ranks.iter().map(|rank| rank.pca_share).collect();
    ranks.iter_mut().for_each(|rank| rank.pca_rank += shares.iter().filter(|&&share| share > rank.pca_share).count());
    Ok(ranks)
}

/// The names of the most informative channels.
pub(super) fn best(table: &FeatureTable, count: usize) -> Result<Vec<String>> {
    let ranks = by_information_gain(&table.columns(|channels| channels.len() == 1));
    let all = ranks.len();
    require!(count <= all, Invalid[BestChannels], "there are {all} channels to choose from; ask for fewer");
    Ok(ranks.into_iter().take(count).map(|rank| rank.name).collect())
}

fn by_information_gain(table: &FeatureTable) -> Vec<ChannelRank> {
    let rank = |(feature, values): (&String, ArrayView1<f64>)| {
        let level = |class| mean(values.iter().zip(&table.labels).filter(|row| *row.1 == class).map(|row| *row.0));
        ChannelRank {
            name: channels_of(feature)[0].into(),
            information_gain: information_gain(values, &table.labels),
            best_feature: feature.clone(),
            higher_in: table.classes[usize::from(level(true) > level(false))].clone(),
            pca_share: 0.0,
            pca_rank: 1,
        }
    };
    let mut ranks: Vec<_> = table.features.iter().zip(table.rows.columns()).map(rank).collect();
    ranks.sort_by(|one, other| other.information_gain.total_cmp(&one.information_gain));
    let mut seen = std::collections::HashSet::new();
    ranks.retain(|rank| seen.insert(rank.name.clone()));
    ranks
}

fn information_gain(values: ArrayView1<f64>, labels: &[bool]) -> f64 {
    let mut rows: Vec<(f64, bool)> = values.iter().copied().zip(labels.iter().copied()).collect();
    rows.sort_by(|one, other| one.0.total_cmp(&other.0));
    let (mut below, mut above) = ([0.0; 2], [0.0; 2]);
    labels.iter().for_each(|&label| above[usize::from(label)] += 1.0);
    let (whole, mut least) = (bits(above), bits(above));
    for equal in rows.chunk_by(|one, other| one.0 == other.0) {
        for &(_, label) in equal {
            below[usize::from(label)] += 1.0;
            above[usize::from(label)] -= 1.0;
        }
        least = least.min(bits(below) + bits(above));
    }
    (whole - least) / rows.len() as f64
}

/// The entropy of the classes in bits, times the number of rows.
fn bits(counts: [f64; 2]) -> f64 {
    counts.iter().filter(|&&count| count > 0.0).map(|count| count * ((counts[0] + counts[1]) / count).log2()).sum()
}

#[cfg(test)]
mod tests {
    use ndarray::aview1;

    use super::*;

    #[test]
    fn a_clean_split_gains_a_bit_and_equal_values_none() {
        let gain = |values: [f64; 4]| information_gain(aview1(&values), &[false, false, true, true]);
        assert_eq!([gain([1.0, 2.0, 3.0, 4.0]), gain([5.0; 4])], [1.0, 0.0]);
        assert!((gain([1.0, 3.0, 2.0, 4.0]) - 0.311).abs() < 1e-3);
    }
}
