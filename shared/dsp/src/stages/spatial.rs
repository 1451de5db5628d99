use super::dot;

/// Gives one channel for each row of `weights`: the weighted sum of the window's `channels`.
pub fn map_channels(window: &[f64], channels: usize, weights: &[Vec<f64>]) -> Vec<f64> {
    window.chunks_exact(channels).flat_map(|sample| weights.iter().map(|row| dot(row, sample))).collect()
}

/// Subtracts one channel from the others and drops it. Without a `reference`, subtracts the mean of all from each.
pub fn rereference(window: &[f64], channels: usize, reference: Option<usize>) -> Vec<f64> {
    let mut out = Vec::with_capacity(window.len());
    for sample in window.chunks_exact(channels) {
        let zero = reference.map_or_else(|| sample.iter().sum::<f64>() / channels as f64, |channel| sample[channel]);
        out.extend((0..channels).filter(|&channel| Some(channel) != reference).map(|channel| sample[channel] - zero));
    }
    out
}
