use serde::{Deserialize, Serialize};

use super::{
    CleanSample, GROUPS, LANES, Lanes, MAX_CHANNELS, Symmetric,
    band_pass::{BandPass, BandPassState},
    step_gain,
};
use crate::{Fault, STEP_S, Status, model::ModelError, step_samples};

/// Blinks and motion show below the rhythms, and muscle above. Alpha, however strong, is in neither.
const BANDS_HZ: [[f64; 2]; 2] = [[1.0, 5.0], [30.0, 45.0]];
const WINDOW_S: f64 = 0.2;
/// So many steps in a row must be faint, since one step's power varies widely.
const FAINT_STEPS: u8 = 3;

/// A power in µV² for each channel: below the rhythms, and above them.
pub type SidePowers = [heapless::Vec<f32, MAX_CHANNELS>; 2];

/// What is not the rider's EEG: too much power beside the rhythms, or too little within them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Guard {
    /// More than this is an artefact.
    pub limits_uv2: SidePowers,
    /// How long an artefact is held after it has passed.
    pub hold_s: f64,
    /// A channel, or the difference of two, with less than this share of its usual beta power has lost contact or is
    /// bridged. That would look like the strongest imagery.
    pub faint_share: f32,
}

/// Measures the [`SidePowers`].
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SideMeter {
    channels: usize,
    step_samples: f32,
    gain: f32,
    sides: [Side; 2],
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Side {
    filter: BandPass,
    groups: [Group; GROUPS],
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Group {
    state: BandPassState,
    energy: Lanes,
    power_uv2: Lanes,
}

impl SideMeter {
    /// A meter that has seen no sample. Fails if the rate is too low for its bands.
    pub fn new(channels: usize, rate_hz: f64) -> Result<Self, ModelError> {
        let side = |band_hz| {
            let filter = BandPass::new([band_hz; LANES], rate_hz).ok_or(ModelError::Invalid("sampling rate"))?;
            Ok(Side { filter, groups: Default::default() })
        };
        Ok(Self {
            channels: channels.min(MAX_CHANNELS),
            step_samples: step_samples(rate_hz) as f32,
            gain: step_gain(WINDOW_S) as f32,
            sides: [side(BANDS_HZ[0])?, side(BANDS_HZ[1])?],
        })
    }

    /// Takes one sample.
    #[inline]
    pub fn push(&mut self, sample: &CleanSample) {
        for Side { filter, groups } in &mut self.sides {
            for (group, &x) in groups.iter_mut().zip(&sample.0).take(self.channels.div_ceil(LANES)) {
                let y = filter.process(&mut group.state, x);
                group.energy = group.energy + y * y;
            }
        }
    }

    /// The recent powers. Begins the next step.
    pub fn finish_step(&mut self) -> SidePowers {
        self.sides.each_mut().map(|side| {
            for group in &mut side.groups {
                let power_uv2 = core::mem::take(&mut group.energy) / Lanes::splat(self.step_samples);
                group.power_uv2 = group.power_uv2 + Lanes::splat(self.gain) * (power_uv2 - group.power_uv2);
            }
            side.groups.iter().flat_map(|group| group.power_uv2.0).take(self.channels).collect()
        })
    }

    /// Forgets all samples.
    pub fn restart(&mut self) {
        self.sides.iter_mut().for_each(|side| side.groups = Default::default());
    }
}

/// What a [`Guard`] remembers between steps.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct GuardState {
    hold_left_s: f64,
    faint: FaintCheck,
}

impl GuardState {
    /// Why the last step was a bad signal.
    pub(crate) fn fault(&self) -> Option<Fault> {
        self.faint.last
    }
}

impl Guard {
    /// Judges a step by its side powers, and by its covariance beside the rider's usual one.
    pub fn step(
        &self,
        state: &mut GuardState,
        sides: &SidePowers,
        covariance: &Symmetric,
        usual: &Symmetric,
    ) -> Status {
        let exceeds = |side: usize| sides[side].iter().zip(&self.limits_uv2[side]).any(|(power, limit)| power > limit);
        state.hold_left_s = if exceeds(0) || exceeds(1) { self.hold_s + STEP_S } else { state.hold_left_s - STEP_S };
        if state.faint.step(covariance, usual, self.faint_share).is_some() {
            Status::BadSignal
        } else if state.hold_left_s > STEP_S / 2.0 {
            Status::Artefact
        } else {
            Status::Ok
        }
    }

    /// Whether it can judge so many channels.
    pub fn fits(&self, channels: usize) -> bool {
        let fits = |limits: &[f32]| limits.len() == channels && limits.iter().all(|limit| *limit > 0.0);
        self.limits_uv2.iter().all(|limits| fits(limits)) && self.hold_s >= 0.0 && self.faint_share >= 0.0
    }
}

/// Finds a channel, or a difference of two, that has next to none of its usual beta power.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct FaintCheck {
    faint_steps: u8,
    last: Option<Fault>,
}

impl FaintCheck {
    /// Judges a step's covariance, of which less than this share of the usual one is faint.
    pub(crate) fn step(&mut self, covariance: &Symmetric, usual: &Symmetric, share: f32) -> Option<Fault> {
        let is_faint = |&(row, column): &(usize, usize)| {
            let power = |matrix: &Symmetric| {
                let at = |row, column| matrix.0[Symmetric::index(row, column)];
                let across = at(row, column);
                if row == column { across } else { at(row, row) + at(column, column) - across - across }
            };
            // The upper bands are wide, so their filters fall silent soonest.
            let shares = &(power(covariance) / power(usual)).0[LANES / 2..];
            shares.iter().sum::<f32>() < share * shares.len() as f32
        };
        let place = Symmetric::places(usual.channels()).find(is_faint).map(|(row, column)| (column as u8, row as u8));
        self.faint_steps = if place.is_some() { self.faint_steps.saturating_add(1) } else { 0 };
        self.last = place
            .filter(|_| self.faint_steps >= FAINT_STEPS)
            .map(|(one, other)| if one == other { Fault::Faded(one) } else { Fault::Bridged(one, other) });
        self.last
    }
}
