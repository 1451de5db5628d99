//! A switch without threads.

use std::ops::Deref;

use mi_eeg::{Channel, StreamInfo};

use crate::{Error, Handle, Model, Options, Origin, Reading, Result, decider::Decider, intake::Intake};

/// A switch that decides, on your thread, as you push samples. Only a log starts a thread.
pub struct Feed {
    pub(crate) intake: Intake,
    pub(crate) decider: Decider,
    pub(crate) owner: Owner,
    pub(crate) duration_s: Option<f64>,
    columns: Vec<String>,
}

/// Ends the run when dropped, by a panic too.
pub(crate) struct Owner(pub(crate) Handle);

impl Drop for Owner {
    fn drop(&mut self) {
        self.0.end();
    }
}

impl Feed {
    /// A switch for live samples at `rate_hz`, with the channels of [`Options::montage`] or else those of the model.
    pub fn new(model: &Model, rate_hz: f64, mut options: Options) -> Result<Self> {
        let own = || model.montage.channels.iter().map(|electrode| electrode.name.to_string()).collect();
        let names = options.montage.take().unwrap_or_else(own);
        let info = StreamInfo {
            name: "the pushed samples".into(),
            origin: if options.fast { Origin::Recording } else { Origin::Headset },
            channels: names.into_iter().map(|name| Channel { name, is_named: true }).collect(),
            rate_hz,
            is_explore: false,
            clock_s: None,
        };
        Self::for_stream(model, &info, options)
    }

    /// A switch for the samples of such a stream.
    pub fn for_stream(model: &Model, info: &StreamInfo, options: Options) -> Result<Self> {
        let handle = Handle::new(model, info, &options)?;
        let mut intake = Intake::new(handle.clone(), &model.montage, options.montage);
        intake.fit(info)?;
        let decider = Decider::new(handle.clone(), model)?;
        let columns = info.channels.iter().map(|channel| channel.name.clone()).collect();
        Ok(Self { intake, decider, owner: Owner(handle), duration_s: options.duration_s, columns })
    }

    /// Takes one sample, stamped in seconds on any clock of yours. Gives the reading if it ends a step.
    ///
    /// A sample with too few or too many values is an error, and counts as lost.
    pub fn push(&mut self, time_s: f64, sample_uv: &[f64]) -> Result<Option<Reading>> {
        if sample_uv.len() != self.columns.len() {
            self.note_gap();
            let (given, columns) = (sample_uv.len(), self.columns.join(", "));
            return Err(Error::new(format!(
                "a sample has {given} values; give one each for {columns}, or set the montage"
            )));
        }
        let mut reading = None;
        self.intake.push([(time_s, sample_uv)].into_iter(), |sample| reading = self.decider.push(sample).or(reading));
        if reading.is_some() {
            self.owner.0.publish_health(&self.intake.health);
        }
        Ok(reading)
    }

    /// Says that samples were lost before the next one.
    pub fn note_gap(&mut self) {
        self.intake.note_gap();
    }
}

impl Deref for Feed {
    type Target = Handle;

    fn deref(&self) -> &Handle {
        &self.owner.0
    }
}
