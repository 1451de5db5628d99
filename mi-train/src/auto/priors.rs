//! What is known before any calibration: how imagery moves the feature, and how faults do.

use std::{array, f32::consts::SQRT_2};

use mi_dsp::{
    adaptive::{BANK, Tangent},
    auto::{LANES, Lanes, Symmetric},
};
use mi_eeg::montage::same_electrode;

use super::rows::{Row, add_scaled, dot, scaled};

/// The electrodes over each hand area, nearest first.
const HAND_AREAS: [[&str; 5]; 2] = [["C3", "CP3", "FC3", "C1", "C5"], ["C4", "CP4", "FC4", "C2", "C6"]];
/// How much each band changes: in imagery, when the spectrum tilts, when a muscle tenses, and with the gain.
const IMAGERY: Lanes = Lanes([0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.5, 0.0]);
const TILT: Lanes = Lanes([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
const MUSCLE: Lanes = Lanes([0.0, 0.0, 0.0, 0.0, 0.0, 0.3, 0.7, 1.0]);
const GAIN: Lanes = Lanes([1.0; LANES]);

/// Directions among the features.
pub(super) struct Priors {
    /// How imagery should move them: one for each hand area that has an electrode, or one for all electrodes.
    pub(super) expected: Vec<Row>,
    /// How changes that no check calls a fault move them. Each has length one.
    pub(super) nuisances: Vec<Row>,
    channels: usize,
}

impl Priors {
    pub(super) fn new(feature: &Tangent, names: &[String]) -> Self {
        let (channels, reference) = (names.len(), &feature.reference);
        let place = |hand: &&str| names.iter().position(|name| same_electrode(name, hand));
        let hands = HAND_AREAS.iter().filter_map(|hand| hand.iter().find_map(place));
        let mut expected: Vec<Row> = hands.map(|hand| source_under(hand, reference)).collect();
        if expected.is_empty() {
            expected.push(everywhere(IMAGERY, channels));
        }
        let spectral =
            [everywhere(TILT, channels), everywhere(MUSCLE, channels), shifted(feature, 1), shifted(feature, -1)];
        let nuisances = (0..channels).map(|channel| gain_of(channel, reference)).chain(spectral);
        Self { expected, nuisances: nuisances.filter_map(|row| without_common_gain(row, channels)).collect(), channels }
    }

    /// One direction for imagery of any kind.
    pub(super) fn any_imagery(&self) -> Row {
        let mut sum = everywhere(IMAGERY, self.channels);
        self.expected.iter().for_each(|side| add_scaled(&mut sum, 1.0, side));
        sum
    }
}

/// Every channel loses so much in each band.
fn everywhere(bands: Lanes, channels: usize) -> Row {
    let diagonal = bands.map(|share| share / (channels as f32).sqrt());
    Symmetric::places(channels).map(|(row, column)| if row == column { diagonal } else { Lanes::ZERO }).collect()
}

/// The rhythms that only this channel sees lose power.
fn source_under(channel: usize, reference: &Symmetric) -> Row {
    let mut source = Symmetric::zeros(reference.channels());
    source.0[Symmetric::index(channel, channel)] = GAIN;
    let whitened = source.whitened_by(reference);
    as_row(&whitened).into_iter().map(|entry| entry * IMAGERY / whitened.trace()).collect()
}

/// This channel loses gain.
fn gain_of(channel: usize, reference: &Symmetric) -> Row {
    let loss = |((row, column), entry): (_, &Lanes)| {
        entry.map(|value| value * (f32::from(row == channel) + f32::from(column == channel)))
    };
    let change = Symmetric(Symmetric::places(reference.channels()).zip(&reference.0).map(loss).collect());
    as_row(&change.whitened_by(reference))
}

/// Every rhythm slows by a band, or with −1 quickens, as with drowsiness or a wrong sampling rate.
fn shifted(Tangent { reference, ridge, .. }: &Tangent, bands: isize) -> Row {
    let octaves = BANK.bands_hz.map(|[low_hz, high_hz]| (high_hz / low_hz).log2() as f32);
    let source = |band: usize| band.checked_add_signed(bands).filter(|&source| source < LANES);
    let moved = |entry: Lanes, band: usize| source(band).map(|from| entry.0[from] * octaves[band] / octaves[from]);
    // The outermost band has no source, and changes as its neighbour does.
    let (powers, neighbour) = (reference.trace(), if bands > 0 { LANES - 2 } else { 1 });
    let edge_gain = moved(powers, neighbour).map_or(1.0, |power| power / powers.0[neighbour]);
    let shift = |&entry: &Lanes| Lanes(array::from_fn(|band| moved(entry, band).unwrap_or(edge_gain * entry.0[band])));
    let mut whitened = Symmetric(reference.0.iter().map(shift).collect()).whitened_by(reference);
    whitened.scale(reference.channels() as f32 / whitened.trace().geometric_mean());
    whitened.add_to_diagonal(Lanes([*ridge; LANES]));
    whitened.invert();
    as_row(&whitened)
}

/// As in the feature, an entry off the diagonal stands for two.
fn as_row(matrix: &Symmetric) -> Row {
    let entry = |((row, column), &entry): (_, &Lanes)| if row == column { entry } else { entry.map(|x| SQRT_2 * x) };
    Symmetric::places(matrix.channels()).zip(&matrix.0).map(entry).collect()
}

/// What the feature keeps of a change, at length one. With one channel, nothing is left of that channel's gain.
fn without_common_gain(mut change: Row, channels: usize) -> Option<Row> {
    let common = everywhere(GAIN, channels);
    let share = dot(&change, &common) / dot(&common, &common);
    add_scaled(&mut change, -share, &common);
    let length = dot(&change, &change).sqrt();
    (length > 1e-3).then(|| scaled(1.0 / length, &change))
}
