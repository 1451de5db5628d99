use serde::{Deserialize, Serialize};

use crate::{Fault, MAX_CHANNELS, RepeatDetector, Status};

/// A channel is dead below this share of its usual swing, and never above `DEAD_BELOW_UV`.
const DEAD_SHARE: f64 = 0.125;
const DEAD_BELOW_UV: f64 = 3.0;
const DEAD_STEPS: u8 = 2;
/// A channel is wild above this multiple of its usual swing plus a margin that clears blinks and strong alpha.
const WILD_FACTOR: f64 = 4.0;
const WILD_MARGIN_UV: f64 = 600.0;
/// Wild for longer is no passing artefact, but an electrode that has come off.
const WILD_STEPS: u8 = 10;

/// What the unfiltered signal was like in calibration.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SignalLimits {
    /// Each channel's median swing, peak to peak, within one step.
    pub usual_swing_uv: heapless::Vec<f64, MAX_CHANNELS>,
}

/// Tells EEG from what a broken link or a loose electrode sends, before any filter can hide the difference.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct SignalCheck {
    channels: heapless::Vec<ChannelCheck, MAX_CHANNELS>,
    repeats: RepeatDetector,
    wild_steps: u8,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct ChannelCheck {
    lowest_uv: f64,
    highest_uv: f64,
    dead_below_uv: f32,
    wild_above_uv: f32,
    dead_steps: u8,
}

impl SignalCheck {
    /// A check that has seen no sample.
    pub(crate) fn new(limits: &SignalLimits, rate_hz: f64) -> Self {
        let check = |usual_uv: &f64| ChannelCheck {
            lowest_uv: f64::MAX,
            highest_uv: f64::MIN,
            dead_below_uv: (DEAD_SHARE * usual_uv).min(DEAD_BELOW_UV) as f32,
            wild_above_uv: (WILD_FACTOR * usual_uv + WILD_MARGIN_UV) as f32,
            dead_steps: 0,
        };
        Self {
            channels: limits.usual_swing_uv.iter().map(check).collect(),
            repeats: RepeatDetector::new(rate_hz),
            wild_steps: 0,
        }
    }

    /// Takes one sample.
    #[inline]
    pub(crate) fn push(&mut self, sample_uv: &[f64]) {
        self.repeats.push(sample_uv);
        for (channel, &value) in self.channels.iter_mut().zip(sample_uv) {
            // Unlike `min` and `max`, these compile to one instruction each.
            channel.lowest_uv = if value < channel.lowest_uv { value } else { channel.lowest_uv };
            channel.highest_uv = if value > channel.highest_uv { value } else { channel.highest_uv };
        }
    }

    /// Judges the samples since the last step: `Ok`, `Artefact`, or a fault.
    pub(crate) fn finish_step(&mut self) -> Result<Status, Fault> {
        let (mut dead, mut wild) = (None, None);
        for (index, channel) in (0..).zip(&mut self.channels) {
            let swing_uv = (channel.highest_uv - channel.lowest_uv) as f32;
            (channel.lowest_uv, channel.highest_uv) = (f64::MAX, f64::MIN);
            channel.dead_steps =
                if swing_uv <= channel.dead_below_uv { channel.dead_steps.saturating_add(1) } else { 0 };
            dead = dead.or((channel.dead_steps >= DEAD_STEPS).then_some(index));
            wild = wild.or((swing_uv > channel.wild_above_uv).then_some(index));
        }
        self.wild_steps = if wild.is_some() { self.wild_steps.saturating_add(1) } else { 0 };
        match (dead, wild) {
            (Some(channel), _) => Err(Fault::Flat(channel)),
            (_, Some(channel)) if self.wild_steps > WILD_STEPS => Err(Fault::Wild(channel)),
            _ if self.repeats.is_repeating() => Err(Fault::Repeating),
            (_, Some(_)) => Ok(Status::Artefact),
            _ => Ok(Status::Ok),
        }
    }
}
