//! The switch on the simulator, with no set-up.

use anyhow::Result;
use mi_core::{Feed, Model, Source};
use mi_eeg::{
    cues::Codes,
    recording::Recording,
    simulator::{Intent, Simulator},
};
use mi_train::{Calibration, Run};

/// Two sessions, so that what is shown is not what was trained on.
const CALIBRATION_SEED: u64 = 1;
pub(crate) const LIVE_SEED: u64 = 2;
/// About ten blocks.
const CALIBRATION_S: f64 = 190.0;
/// Long enough for the baseline to settle.
const OPENING_REST_S: f64 = 20.0;
/// A held key first repeats within this time.
const REPEAT_S: f64 = 0.7;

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

/// The simulated rider's imagery. A terminal reports no key releases, so a tap toggles and repeats mean a held key.
pub(crate) struct SpaceBar {
    intent: Intent,
    is_imagining: bool,
    is_held: bool,
    last_press_s: f64,
}

impl SpaceBar {
    pub(crate) fn new(intent: Intent) -> Self {
        Self { intent, is_imagining: false, is_held: false, last_press_s: f64::NEG_INFINITY }
    }

    /// Tells the simulator, and says whether its rider imagines now.
    pub(crate) fn update(&mut self, is_pressed: bool, now_s: f64) -> bool {
        let is_recent = now_s - self.last_press_s < REPEAT_S;
        if is_pressed {
            (self.is_imagining, self.is_held, self.last_press_s) = (is_recent || !self.is_imagining, is_recent, now_s);
        } else if self.is_held && !is_recent {
            (self.is_imagining, self.is_held) = (false, false);
        }
        self.intent.set(self.is_imagining);
        self.is_imagining
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tap_toggles_and_a_hold_lasts_until_its_release() {
        let mut space_bar = SpaceBar::new(Intent::default());
        let taps = [(true, 0.0, true), (false, 5.0, true), (true, 6.0, false), (false, 9.0, false)];
        let hold =
            [(true, 10.0, true), (true, 10.5, true), (true, 10.6, true), (false, 11.0, true), (false, 11.4, false)];
        for (is_pressed, now_s, is_imagining) in taps.into_iter().chain(hold) {
            assert_eq!(space_bar.update(is_pressed, now_s), is_imagining, "at {now_s} s");
        }
    }
}
