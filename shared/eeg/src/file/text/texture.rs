//! Tells signals of two sensors apart where both move by as much as EEG does.
//!
//! The channels of one amplifier are printed alike, have spectra of one kind, and share a reference. Each test only
//! compares columns with each other, since EEG from elsewhere may have been filtered, rounded or simulated.

use crate::stats::{differences, median_deviation};

/// Fewer rows say too little about a spectrum or a correlation.
const FEWEST_ROWS: usize = 500;
/// So many columns are compared on each side of a boundary.
const SIDE: usize = 8;
/// Correlations below the first are none, and above the second are clear.
const UNRELATED: f64 = 0.12;
const RELATED: f64 = 0.5;
/// A pulse or a tilt is smoother than EEG by more than this factor.
const SMOOTHER: f64 = 6.0;

/// What a moving column is like, apart from its size.
pub(super) struct Texture {
    /// The most decimals and significant digits of a value, up to where a float's own precision varies.
    decimals: usize,
    digits: usize,
    /// The strongest autocorrelation at lags of one to three rows. White noise has none.
    autocorrelation: f64,
    /// The typical second difference over the typical first one.
    roughness: f64,
    steps: Vec<f64>,
}

impl Texture {
    pub(super) fn of(values: &[f64]) -> Self {
        let (mut decimals, mut digits) = (0, 0);
        for text in values.iter().take(FEWEST_ROWS).map(|value| value.abs().to_string()) {
            decimals = decimals.max(text.split_once('.').map_or(0, |(_, fraction)| fraction.len().min(4)));
            digits = digits.max(text.replace('.', "").trim_start_matches('0').len().min(6));
        }
        let steps: Vec<f64> = differences(values).collect();
        // Rounding can make a deviation zero, and the roughness is then unknown.
        let deviation = |values: &[f64]| median_deviation(values).filter(|&mad| mad > 0.0).unwrap_or(f64::NAN);
        let roughness = deviation(&differences(&steps).collect::<Vec<_>>()) / deviation(&steps);
        let lagged = |lag: usize| correlation(values, values.get(lag..).unwrap_or_default()).abs();
        let autocorrelation = (1..=3).map(lagged).fold(0.0, f64::max);
        Self { decimals, digits, autocorrelation, roughness, steps }
    }

    /// Whether the two can hardly come from one amplifier.
    pub(super) fn is_unlike(&self, other: &Self) -> bool {
        let is_printed_otherwise = self.decimals != other.decimals && self.digits != other.digits;
        let is_whiter = |one: &Self, other: &Self| one.autocorrelation < UNRELATED && other.autocorrelation > RELATED;
        let is_smoother = |one: &Self, other: &Self| SMOOTHER * one.roughness < other.roughness;
        let either = |test: &dyn Fn(&Self, &Self) -> bool| test(self, other) || test(other, self);
        self.is_comparable(other) && (is_printed_otherwise || either(&is_whiter) || either(&is_smoother))
    }

    fn is_comparable(&self, other: &Self) -> bool {
        self.steps.len().min(other.steps.len()) >= FEWEST_ROWS
    }

    /// The size of the correlation of their first differences. NaN if their rows cannot be paired.
    fn step_correlation(&self, other: &Self) -> f64 {
        let are_paired = self.is_comparable(other) && self.steps.len() == other.steps.len();
        if are_paired { correlation(&self.steps, &other.steps).abs() } else { f64::NAN }
    }
}

/// Where a second sensor begins among neighbouring columns, if one does.
pub(super) fn boundary(textures: &[Texture]) -> Option<usize> {
    let sides = |at: usize| [&textures[at.saturating_sub(SIDE)..at], &textures[at..textures.len().min(at + SIDE)]];
    let across = |at: usize, test: fn(&Texture, &Texture) -> bool| {
        let [before, after] = sides(at);
        before.iter().all(|one| after.iter().all(|other| test(one, other)))
    };
    let is_coherent = |side: &[Texture]| side.windows(2).all(|pair| pair[0].step_correlation(&pair[1]) > RELATED);
    // A loose electrode or two may be unrelated to the rest, but three in a row are a sensor's axes.
    let splits_unrelated = |&at: &usize| {
        sides(at).iter().all(|side| side.len() >= 3)
            && across(at, |one, other| one.step_correlation(other) < UNRELATED)
            && sides(at).into_iter().any(is_coherent)
    };
    let mut places = 1..textures.len();
    places.clone().find(|&at| across(at, Texture::is_unlike)).or_else(|| places.find(splits_unrelated))
}

/// Pearson's, over the length of the shorter.
fn correlation(one: &[f64], other: &[f64]) -> f64 {
    let means = [one, other].map(|values| values.iter().sum::<f64>() / values.len() as f64);
    let centred = one.iter().zip(other).map(|(x, y)| (x - means[0], y - means[1]));
    let [xy, xx, yy] = centred.fold([0.0; 3], |[xy, xx, yy], (x, y)| [xy + x * y, xx + x * x, yy + y * y]);
    xy / (xx * yy).sqrt()
}
