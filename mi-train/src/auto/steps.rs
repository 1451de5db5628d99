//! Runs the decoder's front end over a calibration, once.

use anyhow::{Context, Result};
use mi_dsp::{
    auto::{FilterBank, FrontEnd, Lanes, SidePowers, Symmetric},
    step_samples,
};

use crate::Calibration;

/// The rhythms, and the window over them, follow a cue after about this long.
const REACTION_S: f64 = 0.6;

/// What the front end measured in one step of a period.
pub(crate) struct Measured {
    /// The number of its period, in the order of [`Calibration::periods`].
    pub(crate) period: usize,
    pub(crate) block: usize,
    pub(crate) is_imagery: bool,
    pub(crate) after_cue_s: f64,
    /// Whether it does not follow on from the step before it.
    pub(crate) is_fresh: bool,
    pub(crate) sides: SidePowers,
    /// The entries of a [`Symmetric`], which itself has room for every channel.
    pub(crate) covariance: Box<[Lanes]>,
}

impl Measured {
    /// Whether the rider has had time to follow the cue.
    pub(crate) fn is_cued(&self) -> bool {
        self.after_cue_s > REACTION_S
    }

    pub(crate) fn copy_covariance(&self, into: &mut Symmetric) {
        into.0.copy_from_slice(&self.covariance);
    }
}

/// Every step that lies in a period.
pub(crate) fn measure(calibration: &Calibration, bank: &FilterBank) -> Result<Vec<Measured>> {
    let mut steps = Vec::new();
    let mut periods = calibration.periods().enumerate().peekable();
    for run in &calibration.runs {
        let recording = &run.recording;
        let mut front = FrontEnd::new(bank, recording.channels.len(), recording.rate_hz)
            .with_context(|| format!("{}: the auto recipe cannot take this recording", recording.name))?;
        let (step_samples, mut is_fresh) = (step_samples(recording.rate_hz), true);
        let is_of_run = |of| std::ptr::eq(of, run);
        for (index, (time_s, sample_uv)) in recording.samples.samples().enumerate() {
            if recording.gaps.binary_search(&index).is_ok() {
                front.restart();
                is_fresh = true;
            }
            front.push(sample_uv);
            if (index + 1) % step_samples != 0 {
                continue;
            }
            while periods.next_if(|(_, (of, cue, _))| is_of_run(*of) && cue.end_s < time_s).is_some() {}
            let current = periods.peek().filter(|(_, (of, cue, _))| is_of_run(*of) && cue.start_s < time_s);
            let step = front.finish_step(|covariance, sides| {
                let &(period, (_, cue, block)) = current.filter(|_| covariance.trace().total().is_finite())?;
                let (is_imagery, after_cue_s, covariance) =
                    (cue.class != 0, time_s - cue.start_s, covariance.0[..].into());
                Some(Measured { period, block, is_imagery, after_cue_s, is_fresh, sides, covariance })
            });
            is_fresh = step.is_none();
            steps.extend(step);
        }
        while periods.next_if(|(_, (of, ..))| is_of_run(*of)).is_some() {}
    }
    Ok(steps)
}
