//! A recording held in memory, with only the channels that are used.

use std::{ops::Range, time::Duration};

use mi_dsp::is_pause;

use crate::{Chunk, Error, Event, GAP_S, Marker, Result, Source, adapter::Adapter, file::limits, montage};

/// Samples and markers on one clock.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Recording {
    /// The file or device.
    pub name: String,
    /// The name of each channel of `samples`.
    pub channels: Vec<String>,
    /// The name of every column of the source, in order, and `""` for one that is not used.
    pub columns: Vec<String>,
    /// The nominal sampling rate.
    pub rate_hz: f64,
    /// The samples. Their stamps never step back.
    pub samples: Chunk,
    /// The index of each first sample after a gap.
    pub gaps: Vec<usize>,
    /// In the source's order.
    pub markers: Vec<Marker>,
}

impl Recording {
    /// Reads a source's default channels to its end, or for `duration_s`. Samples with an unknown value become gaps.
    ///
    /// # Errors
    /// As [`Self::read`].
    pub fn from_source(source: &mut dyn Source, duration_s: Option<f64>) -> Result<Self> {
        let (channels, _) = montage::apply(source.info(), None)?;
        let named = |at: usize| (at, channels[at].name.clone());
        let picks: Vec<_> = montage::default_columns(&channels).into_iter().map(named).collect();
        let recording = Self::read(source, &picks, duration_s, drop)?;
        let channels = recording.channels.clone();
        Ok(recording.select(&channels))
    }

    /// Reads these columns of a source, under these names, to its end or for `duration_s`. Unknown values stay NaN.
    ///
    /// # Errors
    /// If the source fails or changes, its time steps back, or the samples or markers are too many to hold.
    pub fn read(
        source: &mut dyn Source,
        picks: &[(usize, String)],
        duration_s: Option<f64>,
        mut on_notice: impl FnMut(String),
    ) -> Result<Self> {
        let info = source.info();
        let mut recording = Self {
            name: info.name.clone(),
            channels: picks.iter().map(|(_, name)| name.clone()).collect(),
            columns: vec![String::new(); info.channels.len()],
            rate_hz: info.rate_hz,
            ..Self::default()
        };
        // A little over what is expected, so that the samples need not be moved. If that fails, `append` grows them.
        let room = (1.1 * source.expected_length_s().min(duration_s.unwrap_or(f64::INFINITY)) * info.rate_hz) as usize;
        let _ = recording.samples.times_s.try_reserve_exact(room);
        let _ = recording.samples.values_uv.try_reserve_exact(room.saturating_mul(picks.len()));
        let columns: Vec<usize> = picks.iter().map(|(column, _)| *column).collect();
        picks.iter().for_each(|(column, name)| recording.columns[*column].clone_from(name));
        let name = recording.name.clone();
        let named = |error: Error| error.about(&name);
        let mut is_gap_next = false;
        while duration_s.is_none_or(|duration_s| recording.length_s() < duration_s) {
            match source.read(Duration::from_secs(1))? {
                Event::Samples(chunk) => {
                    recording.append(chunk, &columns, std::mem::take(&mut is_gap_next)).map_err(named)?;
                }
                Event::Marker(marker) => {
                    recording.markers.push(marker);
                    limits::check_markers(recording.markers.len()).map_err(named)?;
                }
                Event::Gap => is_gap_next = true,
                Event::Notice(notice) => on_notice(notice),
                Event::Changed => return Err(named(Error::format("its channels or rate changed; record again"))),
                Event::Idle => {}
                Event::Ended => break,
            }
        }
        Ok(recording)
    }

    fn append(&mut self, chunk: &Chunk, columns: &[usize], mut follows_gap: bool) -> Result<()> {
        let first = self.samples.len();
        let Chunk { times_s, values_uv } = &mut self.samples;
        if times_s.try_reserve(chunk.len()).is_err() || values_uv.try_reserve(chunk.len() * columns.len()).is_err() {
            let cure = "use fewer channels or a shorter recording, or close other programs";
            return Err(Error::too_large(format!("the memory ran out after {:.0} s of it; {cure}", self.length_s())));
        }
        if columns.iter().copied().eq(0..self.columns.len()) {
            self.samples.extend(chunk.times_s(), chunk.values_uv());
        } else {
            for (time_s, sample_uv) in chunk.samples() {
                self.samples.push(time_s, columns.iter().map(|&column| sample_uv[column]));
            }
        }
        let times_s = &mut self.samples.times_s;
        for index in first..times_s.len() {
            let (last_s, time_s) = (times_s[index.saturating_sub(1)], times_s[index]);
            if time_s < last_s - GAP_S {
                let cure = "split it there, or sort its rows by time";
                return Err(Error::format(format!("time steps back from {last_s:.3} to {time_s:.3} s; {cure}")));
            }
            if (std::mem::take(&mut follows_gap) && index > 0) || is_pause(time_s - last_s, self.rate_hz) {
                self.gaps.push(index);
            }
            if time_s < last_s || time_s.is_nan() {
                times_s[index] = last_s;
            }
        }
        Ok(())
    }

    /// The time from the first sample to the last.
    pub fn length_s(&self) -> f64 {
        self.end_s() - self.samples.times_s().first().unwrap_or(&0.0)
    }

    /// The time of the last sample.
    pub fn end_s(&self) -> f64 {
        self.samples.times_s().last().copied().unwrap_or(0.0)
    }

    /// The indices of the samples in a span of time.
    #[doc(hidden)]
    pub fn samples_in(&self, span_s: Range<f64>) -> Range<usize> {
        let index = |at_s: f64| self.samples.times_s().partition_point(|&time_s| time_s < at_s);
        index(span_s.start)..index(span_s.end)
    }

    /// One channel's values.
    pub fn channel(&self, index: usize) -> impl Iterator<Item = f64> + Clone {
        self.samples.values_uv().iter().skip(index).step_by(self.channels.len()).copied()
    }

    /// The recording as it comes out of an adapter, just as live, with these names for its channels.
    pub fn adapt(&self, mut adapter: Adapter, channels: &[String]) -> Self {
        let (mut samples, mut gaps) = (Chunk::default(), Vec::new());
        for (index, (time_s, sample_uv)) in self.samples.samples().enumerate() {
            if self.gaps.binary_search(&index).is_ok() {
                adapter.note_gap();
                gaps.push(samples.len());
            }
            adapter.push(time_s, sample_uv, |time_s, sample_uv| samples.push(time_s, sample_uv.iter().copied()));
        }
        gaps.dedup();
        gaps.retain(|gap| (1..samples.len()).contains(gap));
        let (name, columns, markers) = (self.name.clone(), self.columns.clone(), self.markers.clone());
        // Selecting turns the values that the adapter has refused into gaps.
        Self { name, channels: channels.into(), columns, rate_hz: adapter.rate_hz, samples, gaps, markers }
            .select(channels)
    }

    /// Keeps those of `channels` that it has, in their order. Samples with an unknown value in them become gaps.
    pub fn select(mut self, channels: &[String]) -> Self {
        let place = |name: &String| self.channels.iter().position(|own| montage::same_electrode(own, name));
        let (places, names): (Vec<usize>, Vec<String>) =
            channels.iter().filter_map(|name| Some((place(name)?, name.clone()))).unzip();
        for column in &mut self.columns {
            *column = names.iter().find(|name| montage::same_electrode(name, column)).cloned().unwrap_or_default();
        }
        let keeps_all = places.iter().copied().eq(0..self.channels.len());
        self.channels = names;
        if keeps_all && self.samples.values_uv().iter().all(|value| value.is_finite()) {
            return self;
        }
        let (mut samples, mut gaps, mut is_gap_next) = (Chunk::default(), Vec::new(), false);
        let mut old_gaps = self.gaps.iter().peekable();
        for (index, (time_s, sample)) in self.samples.samples().enumerate() {
            let is_known = places.iter().all(|&place| sample[place].is_finite());
            is_gap_next |= old_gaps.next_if_eq(&&index).is_some() || !is_known;
            if is_known {
                gaps.extend((std::mem::take(&mut is_gap_next) && !samples.is_empty()).then_some(samples.len()));
                samples.push(time_s, places.iter().map(|&place| sample[place]));
            }
        }
        Self { samples, gaps, ..self }
    }
}
