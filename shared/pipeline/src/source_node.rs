//! A source inside a pipeline: the channels and rate that its intake gives, and the checks on each step.

use mi_dsp::{Admission, MAX_CHANNELS, SignalLimits, Status, StepEnd, Stepper, model::RATE_RANGE_HZ};
use mi_eeg::{Result, StreamInfo, adapter::Adapter, intake::Sample, montage};

use crate::{description::Table, sections};

pub(crate) struct SourceNode {
    pub(crate) name: String,
    pub(crate) info: StreamInfo,
    pub(crate) channels: Vec<String>,
    /// The name of each of the stream's unnamed columns, or `-`.
    pub(crate) montage: Vec<String>,
    pub(crate) rate_hz: f64,
    /// Which montage was assumed, if one was.
    pub(crate) note: Option<String>,
    pub(crate) adapter: Adapter,
    pub(crate) stepper: Stepper,
    /// Whether it can tell a dead, wild or repeating signal.
    pub(crate) has_limits: bool,
    /// The number of usable samples so far.
    pub(crate) count: i64,
    pub(crate) steps: i64,
    /// When the next sample is due, on the supervisor's clock.
    pub(crate) due_at_s: f64,
    /// The present step's samples: the time of each and whether it follows a gap, and their values.
    pub(crate) step_stamps: Vec<(f64, bool)>,
    pub(crate) step_uv: Vec<f64>,
    last_step: Status,
}

impl SourceNode {
    /// `names` for the unnamed columns take the place of the description's montage.
    pub(crate) fn new(
        own: &sections::Source,
        table: &Table,
        info: &StreamInfo,
        names: Option<&[String]>,
    ) -> Result<Self> {
        let (stream, note, columns) = match montage::apply(info, names.or(own.montage.as_deref())) {
            Ok((stream, note)) => {
                let all = Ok((0..stream.len()).collect());
                let picked = own.channels.as_ref().map_or(all, |wanted| montage::pick(&stream, wanted));
                let cure = "name others, or name its columns with montage";
                let missing = |error| table.error("channels", format!("{}: {error}; {cure}", info.name));
                (stream, note, picked.map_err(missing)?)
            }
            // As with a model, a stream of just the wanted columns needs no montage.
            Err(error) => {
                let stated = own.channels.as_ref().zip(own.montage.as_ref());
                let (wanted, own_names) = stated.ok_or_else(|| table.error("montage", error))?;
                let columns =
                    montage::locate(info, names, wanted, own_names).map_err(|error| table.error("montage", error))?;
                let mut stream = info.channels.clone();
                columns.iter().zip(wanted).for_each(|(&column, name)| stream[column] = montage::channel(name, column));
                (stream, None, columns)
            }
        };
        table.ensure(!columns.is_empty(), "channels", "the list is empty; name some, or leave the key out")?;
        let rate_hz = own.rate_hz.unwrap_or(info.rate_hz);
        let [lowest_hz, highest_hz] = [info.rate_hz / 1000.0, info.rate_hz * 100.0];
        let is_near = rate_hz > 0.0 && (lowest_hz..=highest_hz).contains(&rate_hz);
        table.ensure(is_near, "rate_hz", format!("give a rate from {lowest_hz} to {highest_hz} Hz"))?;
        let limits = signal_limits(own, table, columns.len(), rate_hz)?;
        let unnamed = stream.iter().zip(&info.channels).filter(|(_, original)| !original.is_named);
        Ok(Self {
            name: own.name.clone(),
            info: info.clone(),
            channels: columns.iter().map(|&column| stream[column].name.clone()).collect(),
            montage: unnamed.map(|(channel, _)| if channel.is_named { &channel.name } else { "-" }.into()).collect(),
            rate_hz,
            note: note.filter(|_| names.is_some() || own.montage.is_none()),
            stepper: Stepper::new(columns.len(), rate_hz, limits.as_ref()),
            has_limits: limits.is_some(),
            adapter: Adapter::new(columns, info.rate_hz, rate_hz),
            count: 0,
            steps: 0,
            due_at_s: f64::MIN,
            step_stamps: Vec::new(),
            step_uv: Vec::new(),
            last_step: Status::Ok,
        })
    }

    /// Finds its channels again in a stream that has changed.
    pub(crate) fn adapter_for(&self, info: &StreamInfo) -> Result<Adapter> {
        Ok(Adapter::new(montage::locate(info, None, &self.channels, &self.montage)?, info.rate_hz, self.rate_hz))
    }

    /// Checks a sample, and adds it to the present step.
    pub(crate) fn admit(&mut self, sample: Sample) -> Admission {
        if self.stepper.is_between_steps() {
            self.step_stamps.clear();
            self.step_uv.clear();
        }
        self.step_stamps.push((sample.time_s, sample.follows_gap));
        self.step_uv.extend_from_slice(sample.values_uv);
        self.due_at_s = sample.sampled_at_s + 1.0 / self.rate_hz.min(self.info.rate_hz);
        let admission = self.stepper.admit(sample.time_s, sample.values_uv);
        self.count += i64::from(admission != Admission::Unusable);
        admission
    }

    /// Judges a step if the last sample ended one.
    pub(crate) fn finish_step(&mut self) -> Option<StepEnd> {
        let step = self.stepper.finish_step()?;
        (self.steps, self.last_step) = (self.steps + 1, step.status);
        Some(step)
    }

    pub(crate) fn status(&self) -> Status {
        if self.stepper.is_step_broken() { Status::BadSignal } else { self.last_step }
    }
}

fn signal_limits(own: &sections::Source, table: &Table, channels: usize, rate_hz: f64) -> Result<Option<SignalLimits>> {
    let key = "usual_swing_uv";
    let Some(swings_uv) = own.usual_swing_uv.clone() else { return Ok(None) };
    let fits = swings_uv.len() == channels && swings_uv.iter().all(|swing_uv| *swing_uv >= 0.0);
    table.ensure(fits, key, format!("give one number from 0 up for each of the {channels} channels"))?;
    let is_eeg = channels <= MAX_CHANNELS && RATE_RANGE_HZ.contains(&rate_hz);
    let cure = format!("it is for up to {MAX_CHANNELS} channels at {} Hz or more; leave it out", RATE_RANGE_HZ.start());
    table.ensure(is_eeg, key, cure)?;
    Ok(Some(SignalLimits { usual_swing_uv: swings_uv.into_iter().collect() }))
}
