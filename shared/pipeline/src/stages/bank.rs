//! The filter bank of [`mi_dsp::auto`] and the stages that follow it, for use on their own. Their keys are the fields of
//! their settings there. A whole model needs none of them: see [`crate::model`].

use mi_dsp::Status;
use mi_dsp::auto::{
    Control, ControlState, Detectors, FilterBank, FrontEnd, Guard, GuardState, LANES, Lanes, Precision, PrecisionState,
    SidePowers, Symmetric,
};
use mi_eeg::Result;
use serde::{Deserialize, Serialize};

use super::checks::require_one_value;
use crate::{
    description::Table,
    stage::{Frame, Shape, Stage, StageResult, numbered, stateful, stateless},
};

/// Gives each step's covariances, and then each channel's power below and above the bands.
pub(super) fn filter_bank(table: &Table, shape: &mut Shape) -> StageResult {
    struct Bank(FrontEnd);

    impl Stage for Bank {
        fn process(&mut self, frame: &mut Frame) {
            self.0.push(&frame.values);
            frame.values.clear();
        }

        fn finish_step(&mut self, frame: &mut Frame) {
            self.0.finish_step(|covariance, sides| {
                pack(covariance, frame);
                frame.values.extend(sides.iter().flatten().map(|&power| f64::from(power)));
            });
        }

        fn restart(&mut self) {
            self.0.restart();
        }
    }

    table.ensure(!shape.is_stepped, "stage", "it needs every sample; use it once")?;
    let bank: FilterBank = if table.has("bands_hz") {
        table.settings()?
    } else {
        table.allow(&["stage", "bands_hz"]).map(|()| FilterBank::default())?
    };
    let (channels, nyquist_hz) = (shape.channels.len(), shape.rate_hz / 2.0);
    let cure =
        format!("give it up to 16 channels at over 90 Hz, and rising bands below Nyquist, which is {nyquist_hz} Hz");
    let front = FrontEnd::new(&bank, channels, shape.rate_hz).map_err(|_| table.error("bands_hz", cure))?;
    shape.channels = numbered("c", covariance_size(channels) + 2 * channels);
    shape.once_per_step();
    Ok(Box::new(Bank(front)))
}

/// Checks a step of the filter bank for artefacts, and leaves its values as they are.
pub(super) fn guard(table: &Table, shape: &mut Shape) -> StageResult {
    #[derive(Serialize, Deserialize)]
    struct Settings {
        #[serde(flatten)]
        guard: Guard,
        reference: Symmetric,
    }

    let (Settings { guard, reference }, channels) = (table.settings()?, bank_channels(table, shape)?);
    table.ensure(guard.fits(channels) && reference.fits(channels), "stage", misfit(channels))?;
    stateful(GuardState::default(), move |state, frame| {
        let powers = |side: usize| frame.values[covariance_size(channels) + side * channels..].iter().take(channels);
        let sides: SidePowers = [0, 1].map(|side| powers(side).map(|&power| power as f32).collect());
        frame.doubt(guard.step(state, &sides, &unpack(frame, channels), &reference));
    })
}

pub(super) fn precision(table: &Table, shape: &mut Shape) -> StageResult {
    let (settings, channels): (Precision, _) = (table.settings()?, bank_channels(table, shape)?);
    let fresh = PrecisionState::new(&settings, channels).map_err(|_| table.error("stage", misfit(channels)))?;
    shape.channels.truncate(covariance_size(channels));
    stateful(fresh, move |state, frame| match state.step(&settings, &mut unpack(frame, channels)) {
        Some(feature) => pack(feature, frame),
        None => (frame.values, frame.status) = (Vec::new(), Status::WarmingUp),
    })
}

pub(super) fn detectors(table: &Table, shape: &mut Shape) -> StageResult {
    let (classifier, channels): (Detectors, _) = (table.settings()?, (2 * shape.size() / LANES).isqrt());
    let fits = covariance_size(channels) == shape.size() && classifier.fits(channels);
    let cure = "its weights do not fit; give it the one `precision` feature that they were made for";
    table.ensure(fits, "stage", cure)?;
    shape.channels = vec!["evidence".into()];
    stateless(move |frame| frame.values = vec![classifier.evidence(&unpack(frame, channels))])
}

pub(super) fn accumulate(table: &Table, shape: &mut Shape) -> StageResult {
    struct Accumulator(Control, ControlState);

    impl Stage for Accumulator {
        fn process(&mut self, frame: &mut Frame) {
            let decision = self.1.step(&self.0, frame.values[0], frame.status);
            (frame.values[0], frame.decision) = (decision.smoothed, Some(decision));
        }

        fn restart(&mut self) {
            self.1.restart();
        }
    }

    require_one_value(table, shape)?;
    let is_brief = table.allow(&["stage", "start"]).is_ok();
    let control = if is_brief { Control::starting_at(table.require("start")?) } else { table.settings()? };
    let cure = "its levels must rise from clip's first through 0, release and start to clip's second; give only start";
    let state = ControlState::new(&control).map_err(|_| table.error("stage", cure))?;
    (shape.threshold, shape.channels) = (Some(control.probability(control.start)), vec!["smoothed".into()]);
    Ok(Box::new(Accumulator(control, state)))
}

/// The number of values in all bands' covariances.
fn covariance_size(channels: usize) -> usize {
    Symmetric::entries(channels) * LANES
}

/// The number of channels that went into the filter bank.
fn bank_channels(table: &Table, shape: &Shape) -> Result<usize> {
    let fits = |&channels: &usize| shape.is_stepped && shape.size() == covariance_size(channels) + 2 * channels;
    let cure = "it takes one step of a `filter-bank` signal; give its feature interval_ms = [-100, 0]";
    (1..=mi_dsp::auto::MAX_CHANNELS).find(fits).ok_or_else(|| table.error("stage", cure))
}

fn misfit(channels: usize) -> String {
    format!("its settings do not fit {channels} channels; give it the channels that they were made for")
}

/// Unpacks the covariances at the start of a frame. They were `f32`, so nothing is rounded.
fn unpack(frame: &Frame, channels: usize) -> Symmetric {
    let (entries, _) = frame.values[..covariance_size(channels)].as_chunks::<LANES>();
    Symmetric(entries.iter().map(|entry| Lanes(entry.map(|value| value as f32))).collect())
}

fn pack(matrices: &Symmetric, frame: &mut Frame) {
    frame.values = matrices.0.iter().flat_map(|entry| entry.0.map(f64::from)).collect();
}
