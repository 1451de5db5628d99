//! The switch on the simulator, with no set-up.

use anyhow::Result;
use mi_core::{Feed, Model, Source};
use mi_eeg::{cues::Codes, recording::Recording, simulator::Simulator};
use mi_train::{Calibration, Run};

/// Two sessions, so that what is shown is not what was trained on.
const CALIBRATION_SEED: u64 = 1;
pub(crate) const LIVE_SEED: u64 = 2;
/// About ten blocks.
const CALIBRATION_S: f64 = 190.0;
/// Long enough for the baseline to settle.
const OPENING_REST_S: f64 = 20.0;

pub(crate) fn calibrate() -> Result<Model> {
    let recording = Recording::from_source(&mut Simulator::new(CALIBRATION_SEED), Some(CALIBRATION_S))?;
    let periods = Codes::recognise(&recording.markers)?.periods(&recording.markers, recording.end_s());
    let class_names = Model::SWITCH_CLASSES.map(String::from);
    let calibration = Calibration { class_names, runs: vec![Run { recording, periods }] };
    Ok(mi_train::train(&calibration)?.model)
}

/// The switch starts only once it has seen rest, so show it some before anyone can press the space bar.
pub(crate) fn rest_first(feed: &mut Feed, simulator: &mut dyn Source) -> Result<()> {
    for (time_s, sample_uv) in Recording::from_source(simulator, Some(OPENING_REST_S))?.samples.samples() {
        feed.push(time_s, sample_uv)?;
    }
    Ok(())
}
