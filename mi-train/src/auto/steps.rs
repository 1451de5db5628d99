//! Runs the intake, and the decoder's sample checks and front end over a calibration, once.

use anyhow::{Context, Result};
use mi_dsp::{
    Admission, Status, Stepper,
    auto::{FilterBank, FrontEnd, Lanes, SidePowers, Symmetric},
};
use mi_eeg::intake::Sample;

use crate::{Calibration, Run, calibration::NO_BLOCKS, intake::run_intake, performance::SETTLE_S};

/// The rhythms, and the window over them, follow a cue after about this long: into rest, and into imagery.
const REACTION_S: [f64; 2] = [0.4, 0.8];

/// What the front end measured in one step of a period.
#[derive(Default)]
pub(crate) struct Measured {
    /// The number of its period, in the order of [`Calibration::trials`].
    pub(crate) period: usize,
    pub(crate) block: usize,
    pub(crate) run: usize,
    pub(crate) is_imagery: bool,
    pub(crate) after_cue_s: f64,
    /// Whether the step before it was left out.
    pub(crate) follows_break: bool,
    /// Whether a channel swung too far for EEG.
    pub(crate) is_artefact: bool,
    pub(crate) sides: SidePowers,
    /// The entries of a [`Symmetric`], which itself has room for every channel.
    pub(crate) covariance: Box<[Lanes]>,
}

impl Measured {
    /// Whether the rider has had time to follow the cue.
    pub(crate) fn is_cued(&self) -> bool {
        self.after_cue_s > REACTION_S[usize::from(self.is_imagery)]
    }

    pub(crate) fn is_settled_rest(&self) -> bool {
        !self.is_imagery && self.after_cue_s > SETTLE_S
    }

    /// One channel's power in each band.
    pub(crate) fn power(&self, channel: usize) -> Lanes {
        self.covariance[Symmetric::index(channel, channel)]
    }

    pub(crate) fn copy_covariance(&self, into: &mut Symmetric) {
        into.0.copy_from_slice(&self.covariance);
    }
}

/// Every step that lies in a period, and that the live decoder would not call a bad signal for its samples.
pub(crate) fn measure(calibration: &Calibration, bank: &FilterBank) -> Result<Vec<Measured>> {
    let (mut steps, limits) = (Vec::new(), calibration.limits(NO_BLOCKS));
    let trials = calibration.trials();
    for (run, Run { recording, .. }) in calibration.runs.iter().enumerate() {
        let mut trials = trials.iter().enumerate().filter(|(_, trial)| trial.run == run).peekable();
        let channels = recording.channels.len();
        let mut front = FrontEnd::new(bank, channels, recording.rate_hz)
            .with_context(|| format!("{}: the auto recipe cannot take this recording", recording.name))?;
        let (mut stepper, mut follows_break) = (Stepper::new(channels, recording.rate_hz, Some(&limits)), true);
        run_intake(recording, (0..channels).collect(), 0..usize::MAX, &mut |_, sample| {
            let Sample { time_s, values_uv: sample_uv, follows_gap, .. } = sample;
            if follows_gap {
                stepper.note_gap();
            }
            let admission = stepper.admit(time_s, sample_uv);
            if follows_gap || admission != Admission::Next {
                front.restart();
            }
            if admission != Admission::Unusable {
                front.push(sample_uv);
            }
            let Some(end) = stepper.finish_step() else { return };
            if end.must_restart {
                front.restart();
            }
            while trials.next_if(|(_, trial)| trial.period.end_s < time_s).is_some() {}
            let current = trials.peek().filter(|(_, trial)| trial.period.start_s < time_s);
            let step = front.finish_step(|covariance, sides| {
                let &(period, trial) = current.filter(|_| end.status != Status::BadSignal)?;
                Some(Measured {
                    period,
                    block: trial.block,
                    run,
                    is_imagery: trial.is_imagery(),
                    after_cue_s: time_s - trial.period.start_s,
                    follows_break,
                    is_artefact: end.status == Status::Artefact,
                    sides,
                    covariance: covariance.0[..].into(),
                })
            });
            follows_break = step.is_none();
            steps.extend(step);
        });
    }
    Ok(steps)
}
