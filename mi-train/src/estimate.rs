//! Figures with their uncertainty.

use serde::Serialize;

/// The normal quantile of a two-sided 95 % interval.
const Z: f64 = 1.96;

/// A measured value and its 95 % confidence interval.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Estimate {
    /// What was measured.
    pub value: f64,
    /// The interval's lower end.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
}

impl Estimate {
    /// A share of trials, with Wilson's interval.
    pub fn share(successes: usize, trials: usize) -> Option<Self> {
        let (hits, count) = (successes as f64, trials as f64);
        let centre = (hits + Z * Z / 2.0) / (count + Z * Z);
        let margin = Z * (hits * (count - hits) / count + Z * Z / 4.0).sqrt() / (count + Z * Z);
        (trials > 0).then(|| Self {
            value: hits / count,
            low: (centre - margin).max(0.0),
            high: (centre + margin).min(1.0),
        })
    }

    /// Events per unit of exposure, with Byar's approximation of the exact Poisson interval.
    pub fn rate(events: usize, exposure: f64) -> Option<Self> {
        let bound =
            |count: f64, z: f64| count * (1.0 - 1.0 / (9.0 * count) + z / (3.0 * count.sqrt())).powi(3) / exposure;
        let count = events as f64;
        let low = if events == 0 { 0.0 } else { bound(count, -Z) };
        (exposure > 0.0).then(|| Self { value: count / exposure, low, high: bound(count + 1.0, Z) })
    }

    /// A median, with the order statistics' interval. Below six values that is their whole range, and less than 95 %.
    pub fn median(values: &[f64]) -> Option<Self> {
        let count = values.len() as f64;
        let outside = ((count - 1.0 - Z * count.sqrt()) / 2.0).max(0.0).floor() / (count - 1.0).max(1.0);
        let at = |share| quantile(values.iter().copied(), share);
        Some(Self { value: at(0.5)?, low: at(outside)?, high: at(1.0 - outside)? })
    }
}

/// The value that this share of the values lie below, interpolated between neighbours.
pub fn quantile(values: impl Iterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    let place = share * values.len().checked_sub(1)? as f64;
    let (_, &mut below, higher) = values.select_nth_unstable_by(place as usize, f64::total_cmp);
    let above = higher.iter().copied().reduce(f64::min).unwrap_or(below);
    Some(below + place.fract() * (above - below))
}

/// The mean, if there are values.
pub fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0usize), |(sum, count), value| (sum + value, count + 1));
    (count > 0).then(|| sum / count as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_near(estimate: Option<Estimate>, expected: [f64; 3]) {
        let Estimate { value, low, high } = estimate.unwrap();
        assert!([value, low, high].iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.02), "{estimate:?}");
    }

    #[test]
    fn intervals_match_the_tables() {
        assert_near(Estimate::share(9, 10), [0.9, 0.596, 0.982]);
        assert_near(Estimate::rate(0, 2.0), [0.0, 0.0, 1.844]);
        assert_near(Estimate::rate(5, 1.0), [5.0, 1.623, 11.668]);
        assert_near(Estimate::median(&(1..=20).map(f64::from).collect::<Vec<_>>()), [10.5, 6.0, 15.0]);
    }

    #[test]
    fn nothing_measured_gives_no_figure() {
        assert_eq!([Estimate::share(0, 0), Estimate::rate(0, 0.0), Estimate::median(&[])], [None; 3]);
    }
}
