use core::f64::consts::PI;

use num_complex::Complex64;

use super::{Biquad, Cascade, MAX_SECTIONS};

/// What a filter passes or stops, with its −3 dB edges in hertz.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Band {
    /// Passes what is below the edge.
    LowPass(f64),
    /// Passes what is above the edge.
    HighPass(f64),
    /// Passes what is between the edges.
    Pass(f64, f64),
    /// Stops what is between the edges.
    Stop(f64, f64),
}

/// Designs a Butterworth filter by the bilinear transform. As in SciPy, a filter with two edges has `2 · order` poles.
///
/// `None` unless `order` is 1 to 8 and the edges rise strictly between 0 and Nyquist.
pub fn butterworth(order: usize, band: Band, rate_hz: f64) -> Option<Cascade> {
    let warp = |hz: f64| (hz > 0.0 && hz < rate_hz / 2.0).then(|| libm::tan(PI * hz / rate_hz));
    let (low, high) = match band {
        Band::LowPass(hz) | Band::HighPass(hz) => (warp(hz)?, warp(hz)?),
        Band::Pass(low_hz, high_hz) | Band::Stop(low_hz, high_hz) if low_hz < high_hz => {
            (warp(low_hz)?, warp(high_hz)?)
        }
        _ => return None,
    };
    if !(1..=MAX_SECTIONS).contains(&order) {
        return None;
    }
    let (width, centre_squared) = (high - low, low * high);
    let numerator = match band {
        Band::LowPass(_) => [0.0, 0.0, centre_squared],
        Band::HighPass(_) => [1.0, 0.0, 0.0],
        Band::Pass(..) => [0.0, width, 0.0],
        Band::Stop(..) => [1.0, 0.0, centre_squared],
    };
    let with_conjugate = |pole: Complex64| bilinear(numerator, [1.0, -2.0 * pole.re, pole.norm_sqr()]);
    let has_one_edge = width == 0.0;

    let mut sections = heapless::Vec::new();
    for pair in 0..order / 2 {
        let (sine, cosine) = libm::sincos(PI * (order + 1 + 2 * pair) as f64 / (2 * order) as f64);
        let pole = Complex64::new(cosine, sine);
        if has_one_edge {
            sections.extend([with_conjugate(pole * low)]);
        } else {
            let middle = pole * width / 2.0;
            let spread = square_root(middle * middle - centre_squared);
            sections.extend([with_conjugate(middle + spread), with_conjugate(middle - spread)]);
        }
    }
    if order % 2 == 1 {
        let b = if matches!(band, Band::LowPass(_)) { [low, low, 0.0] } else { [1.0, -1.0, 0.0] };
        let first_order = Biquad { b: b.map(|b| b / (1.0 + low)), a: [(low - 1.0) / (1.0 + low), 0.0] };
        sections.extend([if has_one_edge { first_order } else { bilinear(numerator, [1.0, width, centre_squared]) }]);
    }
    Some(Cascade(sections))
}

/// One of the two roots. Unlike the C library's, its bits are the same on every machine.
fn square_root(z: Complex64) -> Complex64 {
    let larger = libm::sqrt((libm::sqrt(z.norm_sqr()) + z.re.abs()) / 2.0);
    let smaller = z.im / (2.0 * larger);
    if z.re < 0.0 { Complex64::new(smaller, larger) } else { Complex64::new(larger, smaller) }
}

/// Substitutes `s = (z − 1) / (z + 1)` in two polynomials, each given as `[s², s, 1]`.
fn bilinear(numerator: [f64; 3], denominator: [f64; 3]) -> Biquad {
    let in_z = |[p, q, r]: [f64; 3]| [p + q + r, 2.0 * (r - p), p - q + r];
    let [a0, a1, a2] = in_z(denominator);
    Biquad { b: in_z(numerator).map(|b| b / a0), a: [a1 / a0, a2 / a0] }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn power_gain(filter: &Cascade, hz: f64) -> f64 {
        let z = Complex64::from_polar(1.0, -2.0 * PI * hz / 250.0);
        let response = |s: &Biquad| (s.b[0] + z * s.b[1] + z * z * s.b[2]) / (1.0 + z * s.a[0] + z * z * s.a[1]);
        filter.0.iter().map(|section| response(section).norm_sqr()).product()
    }

    #[test]
    fn every_kind_and_order_has_the_textbook_response() {
        let warp = |hz: f64| (PI * hz / 250.0).tan();
        let (low, high) = (warp(7.0), warp(30.0));
        for order in 1..=8 {
            for hz in [2.0, 7.0, 11.0, 30.0, 60.0] {
                let across = (warp(hz).powi(2) - low * high) / (warp(hz) * (high - low));
                for (band, distance) in [
                    (Band::LowPass(30.0), warp(hz) / high),
                    (Band::HighPass(7.0), low / warp(hz)),
                    (Band::Pass(7.0, 30.0), across),
                    (Band::Stop(7.0, 30.0), 1.0 / across),
                ] {
                    let gain = power_gain(&butterworth(order, band, 250.0).unwrap(), hz);
                    assert!((gain - 1.0 / (1.0 + distance.powi(2 * order as i32))).abs() < 1e-9, "{band:?} {order}");
                }
            }
        }
    }

    #[test]
    fn impossible_filters_are_refused() {
        for band in [Band::Stop(55.0, 65.0), Band::Pass(30.0, 7.0), Band::LowPass(f64::NAN), Band::HighPass(0.0)] {
            assert_eq!(butterworth(4, band, 125.0), None);
        }
        assert_eq!(butterworth(9, Band::LowPass(30.0), 125.0), None);
    }
}
