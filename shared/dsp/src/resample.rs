use std::{collections::VecDeque, f64::consts::PI};

/// The cut-off as a share of the lower rate: just under its Nyquist frequency.
const CUTOFF: f64 = 0.45;
/// How many samples of the lower rate the kernel reaches each way. The output lags by as much.
const REACH: f64 = 6.0;

/// Changes the rate of a stream by any ratio, with a Blackman-windowed sinc.
#[derive(Debug, Clone)]
pub struct Resampler {
    /// Input samples per output sample.
    stride: f64,
    /// Input samples per sample of the lower rate.
    stretch: f64,
    /// Where the next output lies, in input samples after the oldest one held.
    position: f64,
    times_s: VecDeque<f64>,
    values: VecDeque<f64>,
    output: Vec<f64>,
}

impl Resampler {
    /// A resampler between two positive rates.
    pub fn new(from_hz: f64, to_hz: f64, channels: usize) -> Self {
        let stride = from_hz / to_hz;
        let stretch = stride.max(1.0);
        let (times_s, values) = Default::default();
        Self { stride, stretch, position: REACH * stretch, times_s, values, output: vec![0.0; channels] }
    }

    /// Forgets all samples, so that none is mixed across a gap.
    pub fn restart(&mut self) {
        self.times_s.clear();
        self.values.clear();
        self.position = REACH * self.stretch;
    }

    /// Takes one sample, and gives `emit` the stamp and values of each output sample that it completes.
    pub fn push(&mut self, time_s: f64, sample: &[f64], mut emit: impl FnMut(f64, &[f64])) {
        self.times_s.push_back(time_s);
        self.values.extend(sample);
        let reach = REACH * self.stretch;
        while self.position + reach <= (self.times_s.len() - 1) as f64 {
            self.interpolate();
            let before = self.position as usize;
            let (earlier_s, later_s) = (self.times_s[before], self.times_s[before + 1]);
            emit(earlier_s + self.position.fract() * (later_s - earlier_s), &self.output);
            self.position += self.stride;
            let spent = (self.position - reach) as usize;
            self.times_s.drain(..spent);
            self.values.drain(..spent * self.output.len());
            self.position -= spent as f64;
        }
    }

    fn interpolate(&mut self) {
        let channels = self.output.len();
        let mut total_weight = 0.0;
        self.output.fill(0.0);
        for (i, sample) in self.values.make_contiguous().chunks_exact(channels).enumerate() {
            let weight = kernel((i as f64 - self.position) / self.stretch);
            total_weight += weight;
            self.output.iter_mut().zip(sample).for_each(|(sum, value)| *sum += weight * value);
        }
        // Weights that sum to exactly one keep an offset of millivolts from turning into ripple.
        self.output.iter_mut().for_each(|sum| *sum /= total_weight);
    }
}

fn kernel(distance: f64) -> f64 {
    let (phase, turn) = (2.0 * PI * CUTOFF * distance, PI * (distance / REACH).clamp(-1.0, 1.0));
    let sinc = if phase == 0.0 { 1.0 } else { libm::sin(phase) / phase };
    sinc * (0.42 + 0.5 * libm::cos(turn) + 0.08 * libm::cos(2.0 * turn))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rhythms_survive_on_an_offset_and_nothing_aliases() {
        let wanted = |t: f64| 68_000.0 + 10.0 * (2.0 * PI * 22.0 * t).sin();
        for (from_hz, to_hz) in [(125.0, 250.0), (160.0, 250.0), (512.0, 250.0), (2000.0, 160.0)] {
            let alias_uv = if from_hz > 2.0 * to_hz { 50.0 } else { 0.0 };
            let mut resampler = Resampler::new(from_hz, to_hz, 1);
            let mut count = 0.0;
            for t in (0..4 * from_hz as usize).map(|i| i as f64 / from_hz) {
                let value = wanted(t) + alias_uv * (2.0 * PI * (to_hz - 10.0) * t).sin();
                resampler.push(t, &[value], |t, sample| {
                    assert!((sample[0] - wanted(t)).abs() < 0.1, "{from_hz} to {to_hz} Hz");
                    count += 1.0;
                });
            }
            assert!((3.85..4.0).contains(&(count / to_hz)), "only the reach at each end is missing");
        }
    }
}
