use super::Cascade;

/// Filters `N` signals forwards and then backwards, in place, as SciPy's `filtfilt` does by default.
///
/// Each end is first continued by its odd reflection, for `3 · (order + 1)` samples.
pub fn zero_phase<const N: usize>(filter: &Cascade, signal: &mut [[f64; N]]) {
    let (Some(&first), Some(&last)) = (signal.first(), signal.last()) else { return };
    let padding = (3 * (filter.order() + 1)).min(signal.len() - 1);
    let reflect = |end: [f64; N], inner: &[f64; N]| core::array::from_fn(|i| 2.0 * end[i] - inner[i]);
    let mut head: Vec<_> = signal[1..=padding].iter().rev().map(|inner| reflect(first, inner)).collect();
    let mut tail: Vec<_> = signal.iter().rev().skip(1).take(padding).map(|inner| reflect(last, inner)).collect();
    one_way(filter, head.iter_mut().chain(signal.iter_mut()).chain(&mut tail));
    one_way(filter, signal.iter_mut().chain(&mut tail).rev());
}

fn one_way<'a, const N: usize>(filter: &Cascade, samples: impl Iterator<Item = &'a mut [f64; N]>) {
    let mut samples = samples.peekable();
    let Some(first) = samples.peek() else { return };
    let mut state = filter.settled(**first);
    samples.for_each(|sample| *sample = filter.process(&mut state, *sample));
}
