use core::array;

use super::{Cascade, CascadeState};

/// Filters `N` signals forwards and then backwards, in place, as SciPy's `filtfilt` does by default.
///
/// Each end is first continued by its odd reflection, for `3 · (order + 1)` samples.
pub fn zero_phase<const N: usize>(filter: &Cascade, signal: &mut [[f64; N]]) {
    let (Some(&first), Some(&last)) = (signal.first(), signal.last()) else { return };
    let padding = (3 * (filter.order() + 1)).min(signal.len() - 1);
    let reflect = |end: [f64; N], inner: &[f64; N]| array::from_fn(|i| 2.0 * end[i] - inner[i]);
    let mut before: Vec<_> = signal[1..=padding].iter().rev().map(|inner| reflect(first, inner)).collect();
    let mut after: Vec<_> = signal.iter().rev().skip(1).take(padding).map(|inner| reflect(last, inner)).collect();

    let mut state = filter.settled(*before.first().unwrap_or(&first));
    for part in [&mut before[..], signal, &mut after] {
        pass(filter, &mut state, part, false);
    }
    let mut state = filter.settled(*after.last().unwrap_or(&signal[0]));
    for part in [&mut after[..], signal] {
        pass(filter, &mut state, part, true);
    }
}

fn pass<const N: usize>(filter: &Cascade, state: &mut CascadeState<N>, signal: &mut [[f64; N]], is_backwards: bool) {
    #[cfg(target_arch = "x86_64")]
    if super::avx::pass(filter, state, signal, is_backwards) {
        return;
    }
    for step in 0..signal.len() {
        let at = if is_backwards { signal.len() - 1 - step } else { step };
        signal[at] = filter.process(state, signal[at]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filter::{Band, butterworth};

    #[test]
    fn four_signals_side_by_side_get_the_bits_that_each_gets_alone() {
        let (filter, mut rng) = (butterworth(4, Band::Stop(45.0, 55.0), 250.0).unwrap(), fastrand::Rng::with_seed(1));
        let mut together: Vec<[f64; 4]> = (0..500).map(|_| array::from_fn(|_| 68e3 + 20.0 * rng.f64())).collect();
        let mut alone: Vec<[f64; 1]> = together.iter().map(|sample| [sample[2]]).collect();
        zero_phase(&filter, &mut together);
        zero_phase(&filter, &mut alone);
        assert!(together.iter().zip(&alone).all(|(sample, [own])| sample[2] == *own));
    }
}
