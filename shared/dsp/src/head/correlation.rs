//! Whether the channels are related as usual, or better explained by a fault.
//!
//! The misfit of correlations `S` to a model `M` of `n` channels is `ln(tr(M⁻¹S) / n) + ln(det M / det S) / n`. It is
//! the Gaussian log-likelihood ratio per channel with the scale left free, and zero where they are equal. A large
//! misfit alone is no fault, since days differ. It is one if other leads, or no head, explain most of it.

use core::array;

use serde::{Deserialize, Serialize};

use crate::{
    Fault,
    auto::{Lanes, MAX_CHANNELS, Symmetric},
};

/// Correlations are shrunk by this factor, so that they can be inverted even after an average reference.
const SHRINK: f32 = 0.98;
/// A channel is detached if it keeps less than this share of its correlations,
const DETACHED_SHARE: f32 = 0.2;
/// provided that their mean square is usually above this.
const CLEAR_CORRELATION: f32 = 0.2;
/// Strong imagery quietens the rhythms and leaves what the channels share, which looks a little like no head.
const LEAST_OFF_HEAD_GAIN: f32 = 0.12;
/// On a head, fewer channels are too often equally correlated. So are more, on a day with a noisy reference.
const FEWEST_FOR_GEOGRAPHY: usize = 4;

/// What the usual correlations were measured on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Strictness {
    AnotherDay,
    SameRide,
}

impl Strictness {
    /// Whether a fault with this misfit explains the signal clearly better than no fault.
    fn prefers(self, fault_misfit: f32, misfit: f32) -> bool {
        let (least_gain, most_left) = if self == Self::SameRide { (0.08, 0.5) } else { (0.1, 0.3) };
        misfit - fault_misfit > least_gain && fault_misfit < most_left * misfit
    }
}

/// The channels' covariance over all bands, each scaled to a trace of one: free of gain, and bounded in an artefact.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Mixing(heapless::Vec<f32, { Symmetric::entries(MAX_CHANNELS) }>);

impl Mixing {
    pub(super) fn zeros(channels: usize) -> Self {
        Self((0..Symmetric::entries(channels.min(MAX_CHANNELS))).map(|_| 0.0).collect())
    }

    pub(super) fn of(covariance: &Symmetric) -> Self {
        let scale = Lanes::splat(1.0) / covariance.trace().map(|power| power.max(1e-20));
        Self(covariance.0.iter().map(|&entry| (entry * scale).total()).collect())
    }

    pub(super) fn move_towards(&mut self, other: &Self, gain: f32) {
        self.0.iter_mut().zip(&other.0).for_each(|(entry, other)| *entry += gain * (other - *entry));
    }

    /// A channel's part in the power.
    pub(super) fn share(&self, channel: usize) -> f32 {
        self.0[Symmetric::index(channel, channel)]
    }

    pub(super) fn fault(&self, usual: &Self, strictness: Strictness) -> Option<Fault> {
        let (recent, mut inverse) = (self.correlations(), usual.correlations());
        let n = recent.channels;
        let (recent_log_det, usual_log_det) = (recent.clone().invert(), inverse.invert());
        let misfit = |order: &Order| {
            libm::logf(inverse.dot(&recent, order) / n as f32) + (usual_log_det - recent_log_det) / n as f32
        };
        let as_wired = misfit(&array::from_fn(|channel| channel));
        if !strictness.prefers(0.0, as_wired) {
            return None;
        }
        // Off the head, the inputs share nothing, or only the noise of their reference, and all in equal measure.
        let can_tell_equal = n >= FEWEST_FOR_GEOGRAPHY && strictness == Strictness::SameRide;
        let shared = if can_tell_equal { recent.mean().max(0.0) } else { 0.0 };
        let others = (n - 1) as f32;
        let headless_log_det = others * libm::logf(1.0 - shared) + libm::logf(1.0 + others * shared);
        let off_head = (headless_log_det - recent_log_det) / n as f32;
        let (order, rewired) = best_order(n, misfit);
        let is_beyond_imagery = as_wired - off_head > LEAST_OFF_HEAD_GAIN;
        if strictness.prefers(off_head, as_wired) && is_beyond_imagery && off_head < rewired {
            return Some(Fault::OffHead);
        }
        if strictness.prefers(rewired, as_wired) {
            let mut moved = (0..n).filter(|&channel| order[channel] != channel).map(|channel| channel as u8);
            return Some(match (moved.next(), moved.next(), moved.next()) {
                (Some(one), Some(other), None) => Fault::Swapped(one, other),
                _ => Fault::Shuffled,
            });
        }
        let usual = usual.correlations();
        let detached = (0..n).find(|&channel| recent.has_lost(&usual, channel));
        detached.filter(|_| strictness == Strictness::SameRide).map(|channel| Fault::Detached(channel as u8))
    }

    fn correlations(&self) -> Square {
        let channels = (2 * self.0.len()).isqrt();
        let mut square = Square { channels, rows: [[0.0; MAX_CHANNELS]; MAX_CHANNELS] };
        let mut scales = [0.0; MAX_CHANNELS];
        (0..channels).for_each(|channel| scales[channel] = 1.0 / libm::sqrtf(self.share(channel).max(1e-20)));
        for ((row, column), entry) in Symmetric::places(channels).zip(&self.0) {
            let correlation = if row == column { 1.0 } else { SHRINK * entry * scales[row] * scales[column] };
            (square.rows[row][column], square.rows[column][row]) = (correlation, correlation);
        }
        square
    }
}

/// For each electrode, the channel that it is taken to be on.
type Order = [usize; MAX_CHANNELS];

/// The order with the least misfit: the best rotation or reversal of the leads, then improved swap by swap.
fn best_order(channels: usize, misfit: impl Fn(&Order) -> f32) -> (Order, f32) {
    let mut best = ([0; MAX_CHANNELS], f32::MAX);
    let consider = |best: &mut (Order, f32), order: Order| {
        let misfit = misfit(&order);
        *best = if misfit < best.1 { (order, misfit) } else { *best };
    };
    for shift in 0..channels {
        consider(&mut best, array::from_fn(|channel| (channel + shift) % channels));
    }
    consider(&mut best, array::from_fn(|channel| channels - 1 - channel % channels));
    for _ in 0..channels / 2 {
        let start = best.0;
        for (one, other) in Symmetric::places(channels).filter(|(one, other)| one != other) {
            let mut order = start;
            order.swap(one, other);
            consider(&mut best, order);
        }
        if best.0 == start {
            break;
        }
    }
    best
}

#[derive(Clone)]
struct Square {
    channels: usize,
    rows: [[f32; MAX_CHANNELS]; MAX_CHANNELS],
}

impl Square {
    /// Inverts in place by Gauss-Jordan elimination, and gives the logarithm of the determinant.
    fn invert(&mut self) -> f32 {
        let (n, mut determinant) = (self.channels, 1.0);
        for pivot in 0..n {
            let (above, rest) = self.rows[..n].split_at_mut(pivot);
            let Some((pivot_row, below)) = rest.split_first_mut() else { break };
            let size = core::mem::replace(&mut pivot_row[pivot], 1.0);
            determinant *= size;
            pivot_row[..n].iter_mut().for_each(|entry| *entry /= size);
            for row in above.iter_mut().chain(below) {
                let factor = core::mem::take(&mut row[pivot]);
                row[..n].iter_mut().zip(&*pivot_row).for_each(|(entry, value)| *entry -= factor * value);
            }
        }
        libm::logf(determinant)
    }

    /// The sum of the products of the entries, with those of `other` in this order.
    fn dot(&self, other: &Self, order: &Order) -> f32 {
        let order = &order[..self.channels];
        let row_sum = |(row, &from): (&[f32; MAX_CHANNELS], &usize)| {
            row.iter().zip(order).map(|(entry, &column)| entry * other.rows[from][column]).sum::<f32>()
        };
        self.rows.iter().zip(order).map(row_sum).sum()
    }

    /// The mean off the diagonal.
    fn mean(&self) -> f32 {
        let n = self.channels as f32;
        (self.rows.as_flattened().iter().sum::<f32>() - n) / (n * (n - 1.0))
    }

    fn has_lost(&self, usual: &Self, channel: usize) -> bool {
        let with_usual =
            |of: &Self| of.rows[channel].iter().zip(&usual.rows[channel]).map(|(a, b)| a * b).sum::<f32>() - 1.0;
        let is_clear = with_usual(usual) > CLEAR_CORRELATION * (self.channels - 1) as f32;
        is_clear && with_usual(self) < DETACHED_SHARE * with_usual(usual)
    }
}
