//! The space bar as the simulated rider's imagery.

use mi_eeg::simulator::Intent;

/// A held key first repeats within this time.
const FIRST_REPEAT_S: f64 = 0.7;
/// A key that has stopped repeating for so long is released.
const RELEASE_S: f64 = 0.3;

/// A terminal reports no key releases, so a tap toggles the imagery, and repeats mean a held key.
pub struct SpaceBar {
    intent: Intent,
    is_imagining: bool,
    is_held: bool,
    last_press_s: f64,
}

impl SpaceBar {
    /// The rider rests at first.
    pub fn new(intent: Intent) -> Self {
        Self { intent, is_imagining: false, is_held: false, last_press_s: f64::NEG_INFINITY }
    }

    /// Tells the simulator, and says whether its rider imagines now.
    pub fn update(&mut self, is_pressed: bool, now_s: f64) -> bool {
        let quiet_s = now_s - self.last_press_s;
        if is_pressed {
            self.is_held = quiet_s < FIRST_REPEAT_S;
            (self.is_imagining, self.last_press_s) = (self.is_held || !self.is_imagining, now_s);
        } else if self.is_held && quiet_s > RELEASE_S {
            (self.is_imagining, self.is_held, self.last_press_s) = (false, false, f64::NEG_INFINITY);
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
            [(true, 10.0, true), (true, 10.5, true), (true, 10.6, true), (false, 10.8, true), (false, 11.0, false)];
        for (is_pressed, now_s, is_imagining) in taps.into_iter().chain(hold) {
            assert_eq!(space_bar.update(is_pressed, now_s), is_imagining, "at {now_s} s");
        }
    }
}
