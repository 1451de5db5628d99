//! Runs the intake, and the decoder's sample checks and front end over a calibration, once.

use anyhow::{Context, Result};
use mi_dsp::{
    Admission, Status, Stepper,
    auto::{FilterBank, FrontEnd, Lanes, SidePowers, Symmetric},
};
use mi_eeg::intake::Sample;

use crate::{Calibration, intake::take_in, performance::SETTLE_S};

/// The rhythms, and the window over them, follow a cue after about this long: into rest, and into imagery.
const REACTION_S: [f64; 2] = [0.4, 0.8];

/// What the front end measured in one step of a period.
pub(crate) struct Measured {
    /// The number of its period, in the order of [`Calibration::periods`].
    pub(crate) period: usize,
    pub(crate) block: usize,
    pub(crate) run: usize,
    pub(crate) is_imagery: bool,
    pub(crate) after_cue_s: f64,
    /// Whether it does not follow on from the step before it.
    pub(crate) is_fresh: bool,
    /// Whether a channel swung too far for EEG.
    pub(crate) is_wild: bool,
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
    let (mut steps, limits) = (Vec::new(), calibration.limits(&(0..0)));
    let mut periods = calibration.periods().enumerate().peekable();
    for (run, this) in calibration.runs.iter().enumerate() {
        let (recording, channels) = (&this.recording, this.recording.channels.len());
        let mut front = FrontEnd::new(bank, channels, recording.rate_hz)
            .with_context(|| format!("{}: the auto recipe cannot take this recording", recording.name))?;
        let (mut stepper, mut is_fresh) = (Stepper::new(channels, recording.rate_hz, Some(&limits)), true);
        let is_of_run = |of| std::ptr::eq(of, this);
        take_in(recording, (0..channels).collect(), 0..usize::MAX, |_, sample| {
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
            while periods.next_if(|(_, (of, cue, _))| is_of_run(*of) && cue.end_s < time_s).is_some() {}
            let current = periods.peek().filter(|(_, (of, cue, _))| is_of_run(*of) && cue.start_s < time_s);
            let step = front.finish_step(|covariance, sides| {
                let &(period, (_, cue, block)) = current.filter(|_| end.status != Status::BadSignal)?;
                Some(Measured {
                    period,
                    block,
                    run,
                    is_imagery: cue.class != 0,
                    after_cue_s: time_s - cue.start_s,
                    is_fresh,
                    is_wild: end.status == Status::Artefact,
                    sides,
                    covariance: covariance.0[..].into(),
                })
            });
            is_fresh = step.is_none();
            steps.extend(step);
        });
        while periods.next_if(|(_, (of, ..))| is_of_run(*of)).is_some() {}
    }
    Ok(steps)
}
