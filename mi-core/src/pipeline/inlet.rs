//! A source inside a pipeline: its channels at its rate, and whether they can be trusted.

use mi_dsp::{MAX_CHANNELS, SignalCheck, SignalLimits, model::RATE_RANGE_HZ, step_samples};
use mi_eeg::{StreamInfo, adapter::Adapter, montage, recording::is_pause};

use super::description::Table;
use crate::{Result, Status};

/// No sensor gives more than this; the bound also keeps every square finite.
const POSSIBLE: f64 = 1e8;

pub(super) struct Inlet {
    pub(super) name: String,
    pub(super) info: StreamInfo,
    pub(super) channels: Vec<String>,
    /// The name of each of the stream's unnamed columns, or `-`.
    pub(super) montage: Vec<String>,
    pub(super) rate_hz: f64,
    /// What was assumed about it.
    pub(super) note: Option<String>,
    /// `None` while the stream does not fit.
    pub(super) adapter: Option<Adapter>,
    pub(super) check: Option<SignalCheck>,
    /// The samples that were usable.
    pub(super) count: i64,
    pub(super) steps: i64,
    pub(super) newest_s: Option<f64>,
    /// When the next sample is due, on the supervisor's clock.
    pub(super) due_at_s: f64,
    /// The usable samples of the present step, unfiltered.
    pub(super) step_uv: Vec<f64>,
    samples_in_step: usize,
    is_step_broken: bool,
    last_step: Status,
}

impl Inlet {
    /// `names` are what the command line calls the unnamed columns.
    pub(super) fn new(table: &Table, info: &StreamInfo, names: Option<&[String]>) -> Result<Self> {
        let (own_names, wanted): (Option<Vec<String>>, Option<Vec<String>>) =
            (table.get("montage")?, table.get("channels")?);
        let named = montage::apply(info, names.or(own_names.as_deref()));
        let (stream, note, columns) = match (named, wanted, &own_names) {
            (Ok((stream, note)), wanted, _) => {
                let columns = wanted.map_or(Ok((0..stream.len()).collect()), |wanted| montage::pick(&stream, &wanted));
                let cure = "name others, or name its columns with montage";
                (
                    stream,
                    note,
                    columns.map_err(|error| table.error("channels", format!("{}: {error}; {cure}", info.name)))?,
                )
            }
            // As with a model, a stream of just the wanted columns needs no montage.
            (Err(_), Some(wanted), Some(own_names)) => {
                let columns =
                    montage::locate(info, names, &wanted, own_names).map_err(|error| table.error("montage", error))?;
                let mut stream = info.channels.clone();
                columns.iter().zip(&wanted).for_each(|(&column, name)| stream[column] = montage::channel(name, column));
                (stream, None, columns)
            }
            (Err(error), ..) => return Err(table.error("montage", error)),
        };
        table.ensure(!columns.is_empty(), "channels", "the list is empty; name some, or leave the key out")?;
        let rate_hz = table.get("rate_hz")?.unwrap_or(info.rate_hz);
        let [lowest_hz, highest_hz] = [info.rate_hz / 1000.0, info.rate_hz * 100.0];
        let is_near = rate_hz > 0.0 && (lowest_hz..=highest_hz).contains(&rate_hz);
        table.ensure(is_near, "rate_hz", format!("give a rate from {lowest_hz} to {highest_hz} Hz"))?;
        let unnamed = stream.iter().zip(&info.channels).filter(|(_, original)| !original.is_named);
        Ok(Self {
            name: table.name().into(),
            info: info.clone(),
            channels: columns.iter().map(|&column| stream[column].name.clone()).collect(),
            montage: unnamed.map(|(channel, _)| if channel.is_named { &channel.name } else { "-" }.into()).collect(),
            rate_hz,
            note: note.filter(|_| names.is_some() || own_names.is_none()),
            check: signal_check(table, columns.len(), rate_hz)?,
            adapter: Some(Adapter::new(columns, info.rate_hz, rate_hz)),
            count: 0,
            steps: 0,
            newest_s: None,
            due_at_s: f64::MIN,
            step_uv: Vec::new(),
            samples_in_step: 0,
            is_step_broken: false,
            last_step: Status::Ok,
        })
    }

    /// Takes up a stream that has changed. Until it fits, its samples are ignored.
    pub(super) fn refit(&mut self, info: &StreamInfo) -> Result<()> {
        self.adapter = None;
        let columns = montage::locate(info, None, &self.channels, &self.montage)?;
        self.adapter = Some(Adapter::new(columns, info.rate_hz, self.rate_hz));
        Ok(())
    }

    /// Takes a sample. Tells whether it follows a gap, and whether it is usable.
    pub(super) fn admit(&mut self, time_s: f64, sample: &[f64]) -> (bool, bool) {
        let is_usable = time_s.is_finite() && sample.iter().all(|value| value.abs() < POSSIBLE);
        let has_paused = self.newest_s.is_some_and(|newest_s| is_pause((time_s - newest_s).abs(), self.rate_hz));
        self.newest_s = Some(time_s).filter(|time_s| time_s.is_finite()).or(self.newest_s);
        if self.samples_in_step == 0 {
            self.step_uv.clear();
        }
        if is_usable {
            self.count += 1;
            self.step_uv.extend_from_slice(sample);
            self.check.iter_mut().for_each(|check| check.push(sample));
        }
        self.samples_in_step += 1;
        (has_paused || !is_usable, is_usable)
    }

    pub(super) fn note_gap(&mut self) {
        self.is_step_broken = true;
    }

    /// Judges a step if the last sample ended one.
    pub(super) fn finish_step(&mut self) -> Option<Status> {
        if self.samples_in_step < step_samples(self.rate_hz) {
            return None;
        }
        (self.samples_in_step, self.steps) = (0, self.steps + 1);
        let signal = self.check.as_mut().map_or(Status::Ok, SignalCheck::finish_step);
        self.last_step = if std::mem::take(&mut self.is_step_broken) { Status::BadSignal } else { signal };
        Some(signal)
    }

    pub(super) fn status(&self) -> Status {
        if self.is_step_broken { Status::BadSignal } else { self.last_step }
    }
}

fn signal_check(table: &Table, channels: usize, rate_hz: f64) -> Result<Option<SignalCheck>> {
    let key = "usual_swing_uv";
    let Some(swings_uv) = table.get::<Vec<f64>>(key)? else { return Ok(None) };
    let fits = swings_uv.len() == channels && swings_uv.iter().all(|swing_uv| *swing_uv >= 0.0);
    table.ensure(fits, key, format!("give one number from 0 up for each of the {channels} channels"))?;
    let is_eeg = channels <= MAX_CHANNELS && RATE_RANGE_HZ.contains(&rate_hz);
    let cure = format!("it is for up to {MAX_CHANNELS} channels at {} Hz or more; leave it out", RATE_RANGE_HZ.start());
    table.ensure(is_eeg, key, cure)?;
    Ok(Some(SignalCheck::new(&SignalLimits { usual_swing_uv: swings_uv.into_iter().collect() })))
}
