use core::array;

use super::{Biquad, Cascade};

/// Sections that run in one pass, with their state in registers.
const GROUP: usize = 2;

/// Filters `N` signals forwards and then backwards, in place, as SciPy's `filtfilt` does by default.
///
/// Each end is first continued by its odd reflection, for `3 · (order + 1)` samples.
pub fn zero_phase<const N: usize>(filter: &Cascade, signal: &mut [[f64; N]]) {
    let (Some(&first), Some(&last)) = (signal.first(), signal.last()) else { return };
    let padding = (3 * (filter.order() + 1)).min(signal.len() - 1);
    let reflect = |end: [f64; N], inner: &[f64; N]| array::from_fn(|i| 2.0 * end[i] - inner[i]);
    let mut padded = Vec::with_capacity(signal.len() + 2 * padding);
    padded.extend(signal[1..=padding].iter().rev().map(|inner| reflect(first, inner)));
    padded.extend_from_slice(signal);
    padded.extend(signal.iter().rev().skip(1).take(padding).map(|inner| reflect(last, inner)));
    for is_backwards in [false, true] {
        let (groups, others) = filter.0.as_chunks::<GROUP>();
        groups.iter().for_each(|group| pass(group, &mut padded, is_backwards));
        others.iter().for_each(|section| pass(&[*section], &mut padded, is_backwards));
    }
    signal.copy_from_slice(&padded[padding..padding + signal.len()]);
}

#[inline(never)]
fn pass<const N: usize, const SECTIONS: usize>(
    sections: &[Biquad; SECTIONS],
    signal: &mut [[f64; N]],
    is_backwards: bool,
) {
    let last = signal.len() - 1;
    let at = |step: usize| if is_backwards { last - step } else { step };
    let mut level = signal[at(0)];
    let mut states = sections.map(|section| {
        let (state, output) = section.settled(level);
        level = output;
        state
    });
    for step in 0..signal.len() {
        let sample = &mut signal[at(step)];
        *sample = sections.iter().zip(&mut states).fold(*sample, |x, (section, state)| section.process(state, x));
    }
}
