use serde::{Deserialize, Serialize};
use wide::f64x2;

/// The most sections in a [`Cascade`].
pub const MAX_SECTIONS: usize = 8;

/// One second-order section: `H(z) = (b0 + b1/z + b2/z²) / (1 + a1/z + a2/z²)`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Biquad {
    /// `[b0, b1, b2]`.
    pub(crate) b: [f64; 3],
    /// `[a1, a2]`.
    pub(crate) a: [f64; 2],
}

/// The memory of a [`Biquad`] for `N` signals that are filtered side by side, two to a vector.
type BiquadState<const N: usize> = [[f64; N]; 2];

impl Biquad {
    /// Filters one sample of each signal, in transposed direct form II.
    #[inline(always)]
    fn process<const N: usize>(&self, state: &mut BiquadState<N>, x: [f64; N]) -> [f64; N] {
        let [near, far] = state;
        let mut y = [0.0; N];
        for i in (0..N).step_by(2) {
            // An odd signal out fills both halves of its vector.
            let j = (i + 1).min(N - 1);
            let pair = |values: &[f64; N]| f64x2::from_array([values[i], values[j]]);
            let ([b0, b1, b2], [a1, a2], input) = (self.b, self.a, pair(&x));
            let output = b0 * input + pair(near);
            [near[i], near[j]] = (b1 * input + pair(far) - a1 * output).to_array();
            [far[i], far[j]] = (b2 * input - a2 * output).to_array();
            [y[i], y[j]] = output.to_array();
        }
        y
    }

    /// The state and the output after the input has been `x` for ever.
    fn settled<const N: usize>(&self, x: [f64; N]) -> (BiquadState<N>, [f64; N]) {
        let dc_gain = self.b.iter().sum::<f64>() / (1.0 + self.a[0] + self.a[1]);
        let near = x.map(|x| (dc_gain - self.b[0]) * x);
        let far = x.map(|x| (self.b[2] - self.a[1] * dc_gain) * x);
        ([near, far], x.map(|x| dc_gain * x))
    }
}

/// Sections in series. With none, it passes its input unchanged.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Cascade(pub(crate) heapless::Vec<Biquad, MAX_SECTIONS>);

/// The memory of a [`Cascade`] for `N` signals.
#[derive(Debug, Clone, Copy)]
pub struct CascadeState<const N: usize>(pub(super) [BiquadState<N>; MAX_SECTIONS]);

impl Cascade {
    /// Filters one sample of each signal.
    #[inline(always)]
    pub fn process<const N: usize>(&self, state: &mut CascadeState<N>, x: [f64; N]) -> [f64; N] {
        self.0.iter().zip(&mut state.0).fold(x, |x, (section, state)| section.process(state, x))
    }

    /// The state after the input has been `x` for ever. Starting there keeps an electrode's offset from ringing.
    pub fn settled<const N: usize>(&self, mut x: [f64; N]) -> CascadeState<N> {
        let mut states = [[[0.0; N]; 2]; MAX_SECTIONS];
        for (section, state) in self.0.iter().zip(&mut states) {
            (*state, x) = section.settled(x);
        }
        CascadeState(states)
    }

    /// The number of poles.
    #[cfg(feature = "std")]
    pub(super) fn order(&self) -> usize {
        self.0.iter().map(|section| if section.a[1] == 0.0 && section.b[2] == 0.0 { 1 } else { 2 }).sum()
    }
}
