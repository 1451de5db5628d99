//! A switch without threads.

use std::ops::Deref;

use mi_dsp::{
    Model,
    model::ModelFile,
    supervisor::{Guidance, Reading},
};
use mi_eeg::{Channel, Error, ErrorKind, Origin, Result, Setting, StreamInfo, model_file::check_fitness};

use crate::{
    about::About,
    black_box::Log,
    decider::Decider,
    gate::check_may_drive,
    handle::{Check, Handle},
    inlet::Inlet,
    options::{Options, check_pace},
    owner::Owner,
};

/// A switch that decides, on your thread, as you push samples. Only a log and outputs start threads.
pub struct Feed {
    pub(crate) inlet: Inlet,
    pub(crate) decider: Decider,
    pub(crate) owner: Owner,
    pub(crate) duration_s: Option<f64>,
    columns: Vec<String>,
}

impl Feed {
    /// A switch for live samples at `rate_hz`, with the channels of [`Options::montage`] or else those of the model.
    ///
    /// # Errors
    /// The channels or the rate do not fit the model, a setting is out of range, or the log cannot be opened.
    pub fn new(model: &Model, rate_hz: f64, mut options: Options) -> Result<Self> {
        let own = || model.montage.channels.iter().map(|electrode| electrode.name.to_string()).collect();
        let names = options.montage.take().unwrap_or_else(own);
        let channels = names.into_iter().map(|name| Channel { name, is_named: true }).collect();
        let info = StreamInfo::new("the pushed samples", Origin::Headset, channels, rate_hz);
        // Samples that are pushed in a fast run are not live, but their rate is checked as a headset's is.
        let origin = if options.fast { Origin::Recording } else { Origin::Headset };
        let fitness = check_fitness(&model.fitness(options.mode()), origin);
        Self::build(model, || model.to_bytes(), &info, fitness, options)
    }

    /// A switch for the samples of such a stream.
    ///
    /// # Errors
    /// As for [`Self::new`], or a headset is to run [fast](Options::fast).
    pub fn for_stream(model: &Model, info: &StreamInfo, options: Options) -> Result<Self> {
        check_pace(options.fast, info)?;
        let fitness = check_fitness(&model.fitness(options.mode()), info.origin);
        Self::build(model, || model.to_bytes(), info, fitness, options)
    }

    /// The same for a whole model file, whose provenance then explains a refusal and goes into the black box.
    ///
    /// # Errors
    /// As for [`Self::for_stream`].
    pub fn for_file(file: &ModelFile, info: &StreamInfo, options: Options) -> Result<Self> {
        check_pace(options.fast, info)?;
        let fitness = check_may_drive(file, info.origin, options.mode());
        Self::build(&file.model(), || file.to_bytes(), info, fitness, options)
    }

    fn build(
        model: &Model,
        model_bytes: impl FnOnce() -> Vec<u8>,
        info: &StreamInfo,
        fitness: Result<()>,
        mut options: Options,
    ) -> Result<Self> {
        options.steering.suit(model);
        let log = options.log.as_ref().map(|log| Log::open(log, model_bytes(), options.fast)).transpose()?;
        let owner = Owner::new(About::new(model, info), fitness, log, &options)?;
        let handle = &owner.handle;
        let inlet = Inlet::new(handle.clone(), info, &model.montage, options.montage)?;
        let decider = Decider::new(handle.clone(), model)?;
        let columns = info.channels.iter().map(|channel| channel.name.clone()).collect();
        Ok(Self { inlet, decider, owner, duration_s: options.duration_s, columns })
    }

    /// Takes one sample, stamped in seconds on any clock of yours. Gives the reading if it ends a step.
    ///
    /// # Errors
    /// The sample has too few or too many values. It counts as lost.
    pub fn push(&mut self, time_s: f64, sample_uv: &[f64]) -> Result<Option<Reading>> {
        let mut reading = None;
        self.push_chunk(&[time_s], sample_uv, |step, _| reading = Some(step))?;
        Ok(reading)
    }

    /// Takes a sample for each stamp, one after another in `samples_uv`. Calls `on_step` for each step that ends, with
    /// what the rider is shown.
    ///
    /// # Errors
    /// The samples have too few or too many values. They count as lost.
    pub fn push_chunk(
        &mut self,
        times_s: &[f64],
        samples_uv: &[f64],
        mut on_step: impl FnMut(Reading, Guidance),
    ) -> Result<()> {
        let width = self.columns.len();
        if samples_uv.len() != times_s.len() * width {
            self.note_gap();
            let (given, columns) = (samples_uv.len() as f64 / times_s.len() as f64, self.columns.join(", "));
            let message = format!("a sample has {given} values; give one each for {columns}, or set the montage");
            return Err(Error::of(ErrorKind::Mismatch, message).cured_by(Setting::Montage));
        }
        let mut has_decided = false;
        self.inlet.push(times_s.iter().copied().zip(samples_uv.chunks_exact(width)), |sample| {
            let check = if has_decided { Check::MidChunk } else { Check::Routine };
            if let Some(reading) = self.decider.push(sample, check) {
                has_decided = true;
                on_step(reading, self.owner.handle.guidance());
            }
        });
        if has_decided {
            self.inlet.publish_health();
        }
        Ok(())
    }

    /// Says that samples were lost before the next one.
    pub fn note_gap(&mut self) {
        self.inlet.note_gap();
    }
}

impl Deref for Feed {
    type Target = Handle;

    fn deref(&self) -> &Handle {
        &self.owner.handle
    }
}

#[cfg(test)]
mod tests {
    use mi_eeg::{recording::Recording, simulator::Simulator};

    use super::*;
    use crate::{DriveState, load_model};

    fn two_on_one_folder() -> ([Feed; 2], tempfile::TempDir) {
        let (model, folder) = (load_model("../tests/stored/v1-auto.model").unwrap(), tempfile::tempdir().unwrap());
        let mut options = Options::default();
        (options.fast, options.bench_test, options.state_folder) = (true, true, folder.path().into());
        ([(); 2].map(|()| Feed::new(&model, 250.0, options.clone()).unwrap()), folder)
    }

    #[test]
    fn a_stop_from_another_switch_reaches_the_middle_of_a_chunk() {
        let ([mut feed, other], _folder) = two_on_one_folder();
        feed.arm().unwrap();
        let samples = Recording::from_source(&mut Simulator::new(1), Some(5.0)).unwrap().samples;
        let mut are_stopped = Vec::new();
        let on_step = |reading: Reading, _| {
            are_stopped.push(reading.drive.state == DriveState::EmergencyStop);
            if are_stopped.len() == 20 {
                other.emergency_stop().unwrap();
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
        };
        feed.push_chunk(samples.times_s(), samples.values_uv(), on_step).unwrap();
        assert_eq!(are_stopped.iter().position(|&is_stopped| is_stopped), Some(20));
    }

    #[test]
    fn a_stop_that_is_lifted_between_two_steps_still_disarms_another_switch() {
        let ([mut feed, other], _folder) = two_on_one_folder();
        feed.arm().unwrap();
        other.emergency_stop().unwrap();
        other.rearm().unwrap();
        let samples = Recording::from_source(&mut Simulator::new(1), Some(1.0)).unwrap().samples;
        let mut states = Vec::new();
        feed.push_chunk(samples.times_s(), samples.values_uv(), |reading, _| states.push(reading.drive.state)).unwrap();
        assert_eq!(states, [DriveState::Disarmed; 10]);
    }
}
