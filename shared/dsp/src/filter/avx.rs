//! The classic recipe's usual case, four sections on four signals, in 256-bit vectors. It does the operations of
//! [`Biquad::process`] in the same order, so every bit of the result is the same.
#![allow(unsafe_code)]

use std::{
    arch::x86_64::{
        __m256d, _mm256_add_pd as add, _mm256_mul_pd as mul, _mm256_set1_pd as splat, _mm256_sub_pd as sub,
    },
    array,
};

use wide::bytemuck::cast;

use super::Biquad;

/// Filters in place, from a settled state. False if the case or the processor is another.
pub(super) fn pass<const N: usize>(sections: &[Biquad], signal: &mut [[f64; N]], is_backwards: bool) -> bool {
    let Ok(sections) = sections.try_into() else { return false };
    let applies = N == 4 && is_x86_feature_detected!("avx");
    if applies {
        // SAFETY: this processor has AVX.
        unsafe { with_avx(sections, signal.as_flattened_mut().as_chunks_mut().0, is_backwards) };
    }
    applies
}

#[target_feature(enable = "avx")]
fn with_avx(sections: &[Biquad; 4], signal: &mut [[f64; 4]], is_backwards: bool) {
    let last = signal.len() - 1;
    let at = |step: usize| if is_backwards { last - step } else { step };
    let mut level = signal[at(0)];
    let mut states: [[__m256d; 2]; 4] = array::from_fn(|index| {
        let (state, output) = sections[index].settled(level);
        level = output;
        cast(state.0)
    });
    for step in 0..signal.len() {
        let mut x = cast(signal[at(step)]);
        for (Biquad { b, a }, [near, far]) in sections.iter().zip(&mut states) {
            let y = add(mul(splat(b[0]), x), *near);
            *near = sub(add(mul(splat(b[1]), x), *far), mul(splat(a[0]), y));
            *far = sub(mul(splat(b[2]), x), mul(splat(a[1]), y));
            x = y;
        }
        signal[at(step)] = cast(x);
    }
}
