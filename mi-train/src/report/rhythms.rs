//! Charts of what imagery does to the rhythms, one per channel.

use anyhow::Result;
use mi_dsp::{
    STEP_S, Welch,
    auto::{Cleaner, FilterBank, LANES, Symmetric},
};

use super::chart::{Axis, Chart, Mark};
use crate::{
    Calibration,
    auto::steps::{Measured, measure},
    estimate::{mean, quantile},
    performance::GRACE_S,
};

const WIDTH: f64 = 262.0;
const SPECTRUM_HZ: [f64; 2] = [2.0, 45.0];
/// How much is shown before and after imagery.
const AROUND_S: f64 = 3.0;
/// The power is averaged over so many steps on either side.
const BLUR_STEPS: usize = 3;
/// The filter bank's bands below this one are mu, and the others beta.
const FIRST_BETA_BAND: usize = 3;

/// The weights of the common average reference for one channel. With up to two channels, it is left as recorded.
fn derivation(channel: usize, channels: usize) -> Vec<f64> {
    let common = if channels > 2 { 1.0 / channels as f64 } else { 0.0 };
    (0..channels).map(|other| f64::from(other == channel) - common).collect()
}

fn decibels(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

/// The median spectrum of the seconds of rest, and of imagery.
pub(super) fn spectra(calibration: &Calibration) -> Vec<Chart> {
    let first = &calibration.runs[0].recording;
    let segment = first.rate_hz.round() as usize;
    let mut welch = Welch::new(segment, first.rate_hz);
    let chart = |(channel, name): (usize, &String)| {
        let weights = derivation(channel, first.channels.len());
        let mut densities = [Vec::new(), Vec::new()];
        for run in &calibration.runs {
            let mut cleaner = Cleaner::new(first.rate_hz);
            let derive = |(_, sample): (f64, &[f64])| sample.iter().zip(&weights).map(|(x, w)| x * w).sum();
            let derived = run.recording.samples.samples().map(derive);
            let signal_uv: Vec<f64> = derived.map(|uv| cleaner.process(&[uv]).channel(0).into()).collect();
            for period in &run.periods {
                let part =
                    signal_uv.get(run.recording.samples_in(period.start_s + GRACE_S..period.end_s)).unwrap_or_default();
                densities[period.class].extend(part.chunks_exact(segment).map(|second| welch.density(second).to_vec()));
            }
        }
        let lines = densities.map(|seconds| {
            let bins = (0..=segment / 2).map(|bin| (bin, bin as f64 * welch.resolution_hz()));
            let point = |(bin, hz): (usize, f64)| {
                Some([hz, decibels(quantile(seconds.iter().map(|density| density[bin]), 0.5)?)])
            };
            bins.filter(|(_, hz)| (SPECTRUM_HZ[0]..=SPECTRUM_HZ[1]).contains(hz)).filter_map(point).collect::<Vec<_>>()
        });
        let y = Axis::around("dB re 1 µV²/Hz", lines.iter().flatten().map(|point| point[1]));
        let marks = ["first", "second"].into_iter().zip(lines).map(|(class, line)| Mark::Line(class, line)).collect();
        Chart { title: name.clone(), width: WIDTH, x: Axis { label: "Hz", range: SPECTRUM_HZ }, y, marks }
    };
    first.channels.iter().enumerate().map(chart).collect()
}

/// Mu and beta power around the cue for imagery, against rest. Means are geometric, so that bursts do not rule them.
pub(super) fn power_changes(calibration: &Calibration) -> Result<Vec<Chart>> {
    let names = calibration.channels();
    let steps = measure(calibration, &FilterBank::default())?;
    let imagery = calibration.trials().into_iter().filter(|trial| trial.is_imagery());
    let length_s = quantile(imagery.map(|trial| trial.length_s()), 0.5).unwrap_or(0.0);
    let cues: Vec<usize> =
        (1..steps.len()).filter(|&at| steps[at].is_imagery && steps[at].period != steps[at - 1].period).collect();
    let lags = -(AROUND_S / STEP_S) as isize..((length_s + AROUND_S) / STEP_S).min(steps.len() as f64) as isize;

    let line = |channel: usize, bands: std::ops::Range<usize>| {
        let weights = derivation(channel, names.len());
        let power = |step: &Measured| {
            let term = |((row, column), entry): ((usize, usize), &mi_dsp::auto::Lanes)| {
                let both_halves = if row == column { 1.0 } else { 2.0 };
                both_halves * weights[row] * weights[column] * f64::from(entry.0[bands.clone()].iter().sum::<f32>())
            };
            Symmetric::places(names.len()).zip(&step.covariance).map(term).sum::<f64>()
        };
        let powers: Vec<f64> = steps.iter().map(power).collect();
        let level = |at: usize| {
            let near = powers.get(at.checked_sub(BLUR_STEPS)?..=at + BLUR_STEPS)?;
            mean(near.iter().copied()).map(decibels).filter(|level| level.is_finite())
        };
        let rest = mean((0..steps.len()).filter(|&at| steps[at].is_settled_rest()).filter_map(level));
        let point = |lag: isize| {
            let imagery = mean(cues.iter().filter_map(|cue| level(cue.checked_add_signed(lag)?)))?;
            Some([lag as f64 * STEP_S, imagery - rest?])
        };
        lags.clone().filter_map(point).collect::<Vec<_>>()
    };
    let lines: Vec<_> = (0..names.len())
        .map(|channel| [line(channel, 0..FIRST_BETA_BAND), line(channel, FIRST_BETA_BAND..LANES)])
        .collect();
    let changes = || lines.iter().flatten().flatten().map(|point| point[1]).chain([-1.0, 1.0]);
    let chart = |(name, [mu, beta]): (&String, &[Vec<[f64; 2]>; 2])| Chart {
        title: name.clone(),
        width: WIDTH,
        x: Axis { label: "seconds after the cue", range: [-AROUND_S, length_s + AROUND_S] },
        y: Axis::around("dB against rest", changes()),
        marks: vec![
            Mark::Span("cue", [0.0, length_s]),
            Mark::Line("first", mu.clone()),
            Mark::Line("second", beta.clone()),
        ],
    };
    Ok(names.iter().zip(&lines).map(chart).collect())
}
