//! Goertzel's recurrence for a group of bins side by side, an even and an odd one to each vector.

use std::array;

use wide::f64x2;

/// The pairs of bins in a group.
pub(super) const PAIRS: usize = 12;
/// As many vectors run side by side as the registers hold.
const VECTORS: usize = 6;

/// Adds the squared size of each of a group of bins.
pub(super) fn add_powers(inputs: &[f64x2], feedbacks: &[f64x2; PAIRS], powers: &mut [[f64; 2]; PAIRS]) {
    let [newer, older] = last_states(inputs, feedbacks);
    for (i, power) in powers.iter_mut().enumerate() {
        let own = newer[i] * newer[i] + older[i] * older[i] - feedbacks[i] * newer[i] * older[i];
        *power = (f64x2::from_array(*power) + own.abs()).to_array();
    }
}

#[allow(unsafe_code)]
fn last_states(inputs: &[f64x2], feedbacks: &[f64x2; PAIRS]) -> [[f64x2; PAIRS]; 2] {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx") {
        // SAFETY: this processor has AVX.
        return unsafe { with_avx(inputs, feedbacks) };
    }
    on_any_processor(inputs, feedbacks)
}

fn on_any_processor(inputs: &[f64x2], feedbacks: &[f64x2; PAIRS]) -> [[f64x2; PAIRS]; 2] {
    let step = |feedback, newer, older, input: f64x2| feedback * newer + (input - older);
    let halves = [0, 1].map(|half| recur(inputs, feedbacks.as_chunks().0[half], step));
    [0, 1].map(|age| array::from_fn(|i| halves[i / VECTORS][age][i % VECTORS]))
}

/// The same operations on vectors twice as wide, so every bit of the result is the same.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx")]
fn with_avx(inputs: &[f64x2], feedbacks: &[f64x2; PAIRS]) -> [[f64x2; PAIRS]; 2] {
    use std::arch::x86_64::{
        _mm256_add_pd as add, _mm256_mul_pd as mul, _mm256_set_m128d as join, _mm256_sub_pd as sub,
    };

    use wide::bytemuck::cast;

    let step = |feedback, newer, older, input| add(mul(feedback, newer), sub(join(cast(input), cast(input)), older));
    cast(recur(inputs, cast(*feedbacks), step))
}

/// The newer and the older state after all inputs.
#[inline(always)]
fn recur<V: wide::bytemuck::Pod>(
    inputs: &[f64x2],
    feedbacks: [V; VECTORS],
    step: impl Fn(V, V, V, f64x2) -> V,
) -> [[V; VECTORS]; 2] {
    let [mut newer, mut older] = [[V::zeroed(); VECTORS]; 2];
    // Two at a time, so that the two states need not change places.
    let (odd_one, pairs) = inputs.as_rchunks();
    if let [input] = *odd_one {
        newer = [step(V::zeroed(), V::zeroed(), V::zeroed(), input); VECTORS];
    }
    for &[first, second] in pairs {
        for i in 0..VECTORS {
            older[i] = step(feedbacks[i], newer[i], older[i], first);
            newer[i] = step(feedbacks[i], older[i], newer[i], second);
        }
    }
    [newer, older]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn this_processor_gets_the_bits_that_any_gets() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut random = || f64x2::from_array([rng.f64(), -rng.f64()]);
        let feedbacks = array::from_fn(|_| random());
        for length in [0, 1, 124, 125] {
            let inputs: Vec<_> = (0..length).map(|_| random()).collect();
            assert_eq!(last_states(&inputs, &feedbacks), on_any_processor(&inputs, &feedbacks));
        }
    }
}
