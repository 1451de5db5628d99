//! Makes a source's samples fit a model: its channels in its order, at its rate.

use mi_dsp::{
    RepeatDetector, Resampler, is_gap,
    model::{Montage, RATE_RANGE_HZ},
};

use crate::{Error, Result, StreamInfo, montage};

/// Picks columns, and resamples if the nominal rates differ.
#[derive(Debug, Clone)]
pub struct Adapter {
    columns: Vec<usize>,
    picked_uv: Vec<f64>,
    /// The rate of the samples that it gives.
    pub(crate) rate_hz: f64,
    resampling: Option<Resampling>,
}

#[derive(Debug, Clone)]
struct Resampling {
    resampler: Resampler,
    /// Resampling hides a repeating packet from the decoder's own check.
    repeats: RepeatDetector,
    newest_s: Option<f64>,
}

impl Adapter {
    /// Takes these columns of a stream at `from_hz` to `to_hz`.
    pub fn new(columns: Vec<usize>, from_hz: f64, to_hz: f64) -> Self {
        let resampling = ((from_hz - to_hz).abs() > 1e-6 * to_hz).then(|| Resampling {
            resampler: Resampler::new(from_hz, to_hz, columns.len()),
            repeats: RepeatDetector::new(from_hz),
            newest_s: None,
        });
        Self { picked_uv: vec![0.0; columns.len()], columns, rate_hz: to_hz, resampling }
    }

    /// Fits a source to a model. `names` names the source's unnamed columns, as `--montage` does.
    ///
    /// # Errors
    /// If the source lacks a channel, or its rate is out of range.
    pub fn for_model(info: &StreamInfo, names: Option<&[String]>, model: &Montage) -> Result<Self> {
        if !RATE_RANGE_HZ.contains(&info.rate_hz) {
            let (name, rate_hz, (low, high)) = (&info.name, info.rate_hz, RATE_RANGE_HZ.into_inner());
            return Err(Error::new(format!("{name} runs at {rate_hz} Hz; set it to between {low} and {high} Hz")));
        }
        let wanted: Vec<String> = model.channels.iter().map(|electrode| electrode.name.to_string()).collect();
        let name_of = |column| model.channels.iter().find(|electrode| electrode.column == column);
        let trained_columns: Vec<String> = (0..model.recorded_columns)
            .map(|column| name_of(column).map(|electrode| electrode.name.to_string()).unwrap_or_default())
            .collect();
        Ok(Self::new(montage::locate(info, names, &wanted, &trained_columns)?, info.rate_hz, model.rate_hz))
    }

    /// Whether the rates differ.
    pub fn is_resampling(&self) -> bool {
        self.resampling.is_some()
    }

    /// Takes one sample of the source, and gives `emit` each fitted sample that it completes.
    #[inline]
    pub fn push(&mut self, time_s: f64, sample_uv: &[f64], mut emit: impl FnMut(f64, &[f64])) {
        for (picked, &column) in self.picked_uv.iter_mut().zip(&self.columns) {
            *picked = sample_uv.get(column).copied().unwrap_or(f64::NAN);
        }
        let Some(Resampling { resampler, repeats, newest_s }) = &mut self.resampling else {
            return emit(time_s, &self.picked_uv);
        };
        if newest_s.replace(time_s).is_some_and(|previous_s| is_gap(previous_s, time_s)) {
            resampler.restart();
        }
        repeats.push(&self.picked_uv);
        if repeats.is_repeating() {
            self.picked_uv.fill(f64::NAN);
        }
        resampler.push(time_s, &self.picked_uv, emit);
    }

    /// Says that samples were lost before the next one.
    pub fn note_gap(&mut self) {
        if let Some(resampling) = &mut self.resampling {
            resampling.resampler.restart();
        }
    }
}
