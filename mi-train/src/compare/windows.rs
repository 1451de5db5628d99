//! Cuts periods into windows, and lists where each came from.

use std::{
    ops::Range,
    path::{Path, PathBuf},
};

use anyhow::Result;
use mi_dsp::{STEP_S, compared::WINDOW_S, step_samples};
use mi_eeg::{
    Marker,
    cues::{Codes, Period},
};

use crate::{Calibration, calibration::Trial};

/// No window takes in this much of a period's start. So the rider has followed the cue, and blocks do not touch.
pub(super) const MARGIN_S: f64 = 1.0;
/// The time between windows. It is longer if there would be more than `MOST_WINDOWS`, which an SVM needs squared.
const SPACING_S: f64 = 0.5;
const MOST_WINDOWS: f64 = 2000.0;

pub(super) struct Window<'a> {
    pub(super) trial: Trial<'a>,
    pub(super) samples: Range<usize>,
}

/// The windows in order, without those that hold a gap or one of the [`Calibration::bad_steps`].
pub(super) fn cut(calibration: &Calibration) -> Vec<Window<'_>> {
    let (trials, bad_steps, mut windows) = (calibration.trials(), calibration.bad_steps(), Vec::new());
    let total_s: f64 = trials.iter().map(Trial::length_s).sum();
    for trial in trials {
        let (samples, rate_hz) = (trial.samples(MARGIN_S), trial.recording.rate_hz);
        let spacing = (SPACING_S.max(total_s / MOST_WINDOWS) * rate_hz).round().max(1.0) as usize;
        let length = (WINDOW_S / STEP_S).round() as usize * step_samples(rate_hz);
        for start in (samples.start..(samples.end + 1).saturating_sub(length)).step_by(spacing) {
            let mut breaks = trial.recording.gaps.iter().chain(&bad_steps[trial.run]);
            if !breaks.any(|&at| start < at && at < start + length) {
                windows.push(Window { trial, samples: start..start + length });
            }
        }
    }
    windows
}

/// Where the list of an exported table's windows lies.
pub fn windows_path(table: &Path) -> PathBuf {
    table.with_added_extension("windows.tsv")
}

/// A row of tab-separated values for each window. `asked` tells the cue from other markers of the same moment.
pub(super) fn list(calibration: &Calibration, windows: &[Window], asked: &Codes) -> Result<Vec<u8>> {
    let mut out = csv::WriterBuilder::new().delimiter(b'\t').from_writer(Vec::new());
    out.write_record(["recording", "time_s", "stamp_s", "after_cue_s", "cue", "block"])?;
    for of_period in windows.chunk_by(|one, next| std::ptr::eq(one.trial.period, next.trial.period)) {
        let Trial { period, recording, run, block } = of_period[0].trial;
        let cue = cue(&recording.markers, period, asked);
        // Files of one class each have no cues, and are interleaved. Their time leaves the other class out.
        let is_interleaved =
            |other: &&Period| cue.is_none() && other.class != period.class && other.start_s < period.start_s;
        let others = calibration.runs[run].periods.iter().filter(is_interleaved);
        let interleaved_s: f64 = others.map(|other| other.end_s - other.start_s).sum();
        let (name, cue) = (
            spreadsheet_safe(&recording.name),
            spreadsheet_safe(cue.unwrap_or(&calibration.class_names[period.class])),
        );
        let times_s = recording.samples.times_s();
        for start_s in of_period.iter().map(|window| times_s[window.samples.start]) {
            let stamp_s = start_s - interleaved_s;
            let [time, stamp, after] =
                [stamp_s - times_s[0], stamp_s, start_s - period.start_s].map(|s| format!("{s:.4}"));
            out.write_record([&name, &time, &stamp, &after, &cue, &block.to_string()])?;
        }
    }
    Ok(out.into_inner()?)
}

/// The code of the marker that began a period.
fn cue<'a>(markers: &'a [Marker], period: &Period, asked: &Codes) -> Option<&'a String> {
    let codes = || markers.iter().filter(|marker| marker.time_s == period.start_s).map(|marker| &marker.code);
    let among = |cues: &Codes| codes().find(|code| cues.class_of(code) == Some(period.class));
    among(asked).or_else(|| among(&Codes::recognise(markers).ok()?)).or(codes().next())
}

/// Text that no spreadsheet takes for a formula.
fn spreadsheet_safe(text: &str) -> String {
    let is_formula = text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    format!("{}{}", if is_formula { "'" } else { "" }, text.replace(char::is_control, " "))
}
