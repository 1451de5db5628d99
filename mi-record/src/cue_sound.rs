//! The cues as tunes and speech, for a rider who cannot watch the screen.

use std::{process::Child, thread, time::Duration};

use mi_cli::say;
use mi_sound::{Beeps, Speaker, Tune};

use crate::protocol::Phase;

const BEEP_S: f64 = 0.12;
/// Enough for the closing tune.
const CLOSING: Duration = Duration::from_millis(700);

pub(crate) struct CueSound {
    speaker: Option<Speaker<Beeps>>,
    speech: Option<Child>,
}

impl CueSound {
    pub(crate) fn find() -> Self {
        let speaker = Speaker::find(Beeps::default());
        let speaker = speaker.inspect_err(|error| say!("warning: every cue rings the same bell: {error:#}"));
        Self { speaker: speaker.ok(), speech: None }
    }

    /// Plays and speaks the cue, in the rider's own words if there are any. Returns whether the terminal's bell
    /// must ring instead.
    pub(crate) fn play(&mut self, phase: Phase, [rest, imagery]: &[Option<String>; 2]) -> bool {
        // Rest falls and go rises through the same notes, so that neither is the more striking.
        let (pitches_hz, words): (&[f64], _) = match phase {
            Phase::Rest => (&[880.0, 587.0], rest.as_deref().unwrap_or("Rest")),
            Phase::Imagery => (&[587.0, 880.0], imagery.as_deref().unwrap_or("Go")),
            Phase::Closing => (&[523.0, 659.0, 784.0, 1047.0], "Done"),
            Phase::Waiting => (&[392.0; 3], "Paused"),
            _ => return false,
        };
        let tune = Tune { pitches_hz: pitches_hz.into(), beep_s: BEEP_S };
        let has_played = self.speaker.as_mut().is_some_and(|speaker| speaker.play(tune).is_ok());
        self.speak(words);
        !has_played && phase != Phase::Waiting
    }

    /// Tells a rider with closed eyes that the session has ended early, and lets the tune play out.
    pub(crate) fn close(&mut self) {
        self.play(Phase::Closing, &[None, None]);
        thread::sleep(CLOSING);
    }

    fn speak(&mut self, words: &str) {
        if let Some(mut last) = self.speech.take() {
            // This fails only if it is gone already.
            let _ = last.kill().and_then(|()| last.wait());
        }
        self.speech = mi_sound::speak(words);
    }
}
