use std::ops::Range;

/// Each channel's mean over each interval of samples, interval after interval.
pub fn interval_means(window: &[f64], channels: usize, intervals: &[Range<usize>]) -> Vec<f64> {
    intervals.iter().flat_map(|samples| means(window, channels, samples)).collect()
}

/// Subtracts from each channel its mean over an interval of samples.
pub fn subtract_baseline(window: &mut [f64], channels: usize, samples: &Range<usize>) {
    let means = means(window, channels, samples);
    window.iter_mut().zip(means.iter().cycle()).for_each(|(value, mean)| *value -= mean);
}

/// Each channel's variance, `Σ(x − mean)² / (n − 1)`, over a window of at least two samples.
pub fn variances(window: &[f64], channels: usize) -> Vec<f64> {
    let samples = window.len() / channels;
    let variance = |(channel, mean): (usize, f64)| {
        window[channel..].iter().step_by(channels).map(|value| (value - mean).powi(2)).sum::<f64>()
            / (samples - 1) as f64
    };
    means(window, channels, &(0..samples)).into_iter().enumerate().map(variance).collect()
}

fn means(window: &[f64], channels: usize, samples: &Range<usize>) -> Vec<f64> {
    let part = &window[samples.start * channels..samples.end * channels];
    (0..channels).map(|channel| part[channel..].iter().step_by(channels).sum::<f64>() / samples.len() as f64).collect()
}
