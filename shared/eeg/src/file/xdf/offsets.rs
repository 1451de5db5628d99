//! Moves a stream's stamps onto the recorder's clock.
//!
//! The recorder measures each stream's offset every few seconds. A line is fitted to these, and a new one wherever the
//! sender's clock was reset.

use crate::stats::median;

/// Measurements further from the line than this count by their distance and not its square (Huber's loss).
const HUBER_THRESHOLD_S: f64 = 1e-4;
const FIT_ITERATIONS: usize = 50;
/// At a reset, the time of measuring and the offset both jump by more than these.
const RESET_TIME_S: f64 = 5.0;
const RESET_OFFSET_S: f64 = 1.0;

/// When, by the sender's clock, an offset was measured, and the offset.
pub(super) type Measurement = (f64, f64);

#[derive(Default)]
pub(super) struct Offsets {
    /// The latest first, so that the one in force is the last.
    lines: Vec<Line>,
    last_stamp_s: Option<f64>,
}

struct Line {
    first_s: f64,
    last_s: f64,
    /// At `first_s`.
    offset_s: f64,
    drift: f64,
}

impl Offsets {
    pub(super) fn fit(measurements: &[Measurement]) -> Self {
        let usual_s = median(measurements.windows(2).map(|pair| pair[1].0 - pair[0].0)).unwrap_or(0.0);
        let has_no_reset = |one: &Measurement, next: &Measurement| {
            let is_odd_time = (next.0 - one.0 - usual_s).abs() > RESET_TIME_S;
            next.0 >= one.0 && !(is_odd_time && (next.1 - one.1).abs() > RESET_OFFSET_S)
        };
        Self { lines: measurements.chunk_by(has_no_reset).rev().map(Line::fit).collect(), last_stamp_s: None }
    }

    /// Stamps must come in the order in which they were recorded.
    pub(super) fn correct(&mut self, stamp_s: f64) -> f64 {
        let mut stepped_back =
            self.last_stamp_s.replace(stamp_s).is_some_and(|last_s| stamp_s < last_s - RESET_OFFSET_S);
        while let [.., next, line] = &self.lines[..] {
            let has_left = stepped_back || !(line.first_s - 2.0 * RESET_TIME_S..=line.last_s).contains(&stamp_s);
            if !has_left || (stamp_s - line.last_s).abs() < (stamp_s - next.first_s).abs() {
                break;
            }
            self.lines.pop();
            stepped_back = false;
        }
        stamp_s + self.lines.last().map_or(0.0, |line| line.at(stamp_s))
    }
}

impl Line {
    /// Iteratively reweighted least squares, starting from a level line through the median.
    fn fit(points: &[Measurement]) -> Self {
        let offset_s = median(points.iter().map(|point| point.1)).unwrap_or(0.0);
        let mut line = Self { first_s: points[0].0, last_s: points[points.len() - 1].0, offset_s, drift: 0.0 };
        for _ in 0..FIT_ITERATIONS {
            let [mut weights, mut x, mut y, mut xx, mut xy] = [0.0; 5];
            for &(time_s, offset_s) in points {
                let (dx, error) = (time_s - line.first_s, offset_s - line.at(time_s));
                let weight = HUBER_THRESHOLD_S / error.abs().max(HUBER_THRESHOLD_S);
                weights += weight;
                (x, y) = (x + weight * dx, y + weight * error);
                (xx, xy) = (xx + weight * dx * dx, xy + weight * dx * error);
            }
            let slope = (weights * xy - x * y) / (weights * xx - x * x);
            if !slope.is_finite() {
                break;
            }
            line.drift += slope;
            line.offset_s += (y - slope * x) / weights;
        }
        line
    }

    fn at(&self, time_s: f64) -> f64 {
        self.offset_s + self.drift * (time_s - self.first_s)
    }
}
