//! The classic recipe's usual case, four sections on four signals, in 256-bit vectors. Without this, the recipe misses
//! its speed target. It does the operations of [`Biquad::process`] in the same order, so the result is bit-identical.
#![allow(unsafe_code)]

use std::{
    arch::x86_64::{
        __m256d, _mm256_add_pd as add, _mm256_mul_pd as mul, _mm256_set1_pd as splat, _mm256_sub_pd as sub,
    },
    array,
};

use wide::bytemuck::{cast, cast_slice_mut};

use super::{Biquad, Cascade, CascadeState};

const SECTIONS: usize = 4;

/// Filters in place. False if the case or the processor is another.
pub(super) fn pass<const N: usize>(
    filter: &Cascade,
    state: &mut CascadeState<N>,
    signal: &mut [[f64; N]],
    is_backwards: bool,
) -> bool {
    let Ok(sections) = filter.0[..].try_into() else { return false };
    let applies = N == 4 && is_x86_feature_detected!("avx");
    if applies {
        let (states, signal) = (state.0[..SECTIONS].as_flattened_mut().as_flattened_mut(), signal.as_flattened_mut());
        // SAFETY: this processor has AVX.
        unsafe { with_avx(sections, cast_slice_mut(states), cast_slice_mut(signal), is_backwards) };
    }
    applies
}

#[target_feature(enable = "avx")]
fn with_avx(sections: &[Biquad; SECTIONS], stored: &mut [[f64; 8]], signal: &mut [[f64; 4]], is_backwards: bool) {
    let mut states: [[__m256d; 2]; SECTIONS] = array::from_fn(|index| cast(stored[index]));
    for step in 0..signal.len() {
        let at = if is_backwards { signal.len() - 1 - step } else { step };
        let mut x = cast(signal[at]);
        for (Biquad { b, a }, [near, far]) in sections.iter().zip(&mut states) {
            let y = add(mul(splat(b[0]), x), *near);
            *near = sub(add(mul(splat(b[1]), x), *far), mul(splat(a[0]), y));
            *far = sub(mul(splat(b[2]), x), mul(splat(a[1]), y));
            x = y;
        }
        signal[at] = cast(x);
    }
    stored.copy_from_slice(&states.map(cast));
}
