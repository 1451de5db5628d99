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

use crate::{Calibration, Run};

/// No window takes in this much of a period's start. So the rider has followed the cue, and blocks do not touch.
pub(super) const MARGIN_S: f64 = 1.0;
/// The time between windows. It is longer if there would be more than `MOST_WINDOWS`, which an SVM needs squared.
const SPACING_S: f64 = 0.5;
const MOST_WINDOWS: f64 = 2000.0;

pub(super) struct Window<'a> {
    pub(super) run: &'a Run,
    pub(super) period: &'a Period,
    pub(super) block: usize,
    pub(super) samples: Range<usize>,
}

/// The windows in order, without those that hold a gap or one of the [`Calibration::bad_steps`].
pub(super) fn cut<'a>(calibration: &'a Calibration, bad_steps: &[Vec<usize>]) -> Vec<Window<'a>> {
    let total_s: f64 = calibration.periods().map(|(_, period, _)| period.end_s - period.start_s).sum();
    let mut windows = Vec::new();
    for (run, period, block) in calibration.periods() {
        let (recording, rate_hz) = (&run.recording, run.recording.rate_hz);
        let spacing = (SPACING_S.max(total_s / MOST_WINDOWS) * rate_hz).round() as usize;
        let length = (WINDOW_S / STEP_S).round() as usize * step_samples(rate_hz);
        let breaks = [&recording.gaps, &bad_steps[calibration.run_number(run)]];
        let is_unbroken = |&start: &usize| !breaks.into_iter().flatten().any(|&at| start < at && at < start + length);
        let index = |at_s: f64| recording.samples.times_s().partition_point(|&time_s| time_s < at_s);
        let starts = index(period.start_s + MARGIN_S)..(index(period.end_s) + 1).saturating_sub(length);
        let window = |start: usize| Window { run, period, block, samples: start..start + length };
        windows.extend(starts.step_by(spacing).filter(is_unbroken).map(window));
    }
    windows
}

/// Where the list of an exported table's windows lies.
pub fn windows_path(table: &Path) -> PathBuf {
    [table.as_os_str(), ".windows.tsv".as_ref()].join("".as_ref()).into()
}

/// A row of tab-separated values for each window. `asked` tells the cue from other markers of the same moment.
pub(super) fn list(calibration: &Calibration, bad_steps: &[Vec<usize>], asked: &Codes) -> Result<Vec<u8>> {
    let mut out = csv::WriterBuilder::new().delimiter(b'\t').from_writer(Vec::new());
    out.write_record(["recording", "time_s", "stamp_s", "after_cue_s", "cue", "block"])?;
    let windows = cut(calibration, bad_steps);
    for of_period in windows.chunk_by(|one, next| std::ptr::eq(one.period, next.period)) {
        let Window { run: Run { recording, periods }, period, block, .. } = of_period[0];
        let cue = cue(&recording.markers, period, asked);
        // Files of one class each have no cues, and are interleaved. Their time leaves the other class out.
        let others = periods
            .iter()
            .filter(|other| cue.is_none() && other.class != period.class && other.start_s < period.start_s);
        let interleaved_s: f64 = others.map(|other| other.end_s - other.start_s).sum();
        let (name, cue) = (inert(&recording.name), inert(cue.unwrap_or(&calibration.class_names[period.class])));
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
fn inert(text: &str) -> String {
    let is_formula = text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    format!("{}{}", if is_formula { "'" } else { "" }, text.replace(char::is_control, " "))
}
