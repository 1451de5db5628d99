//! The page of a ride: its events, and the signal around each start.

use std::fmt::Write;

use anyhow::Result;
use mi_dsp::{STEP_S, Status};
use mi_eeg::recording::Recording;

use super::{
    chart::{Axis, Chart, Escaped, Mark},
    page::{head, section, table},
};
use crate::performance::Step;

const WIDTH: f64 = 1060.0;
const AROUND_S: [f64; 2] = [-7.0, 3.0];
/// The distance between channels in a chart.
const SPACING_UV: f64 = 100.0;
/// The EEG is drawn less its running mean over about this time, and averaged down to about this rate.
const DRIFT_S: f64 = 0.3;
const DRAWN_HZ: f64 = 100.0;

/// `steps` say go while the chair moved. `events` are rows of a time of day and a text. `starts` have a heading and a
/// time on the samples' clock.
#[doc(hidden)]
pub fn ride_html(
    recording: &Recording,
    steps: &[Step],
    threshold: Option<f64>,
    events: &[Vec<String>],
    starts: &[(String, f64)],
) -> Result<String> {
    let mut page = head("A ride")?;
    writeln!(page, "<h1>A ride</h1>\n<p>{}. Starts: {}.</p>", Escaped(&recording.name), starts.len())?;
    table(&mut page, &[&[vec!["Time".into(), "Event".into()]], events].concat())?;
    let legend = "In hold and toggle mode the chair starts when the <b class=\"first\">evidence</b> passes the dotted \
                  threshold. In ask mode it weighs the answers to several prompts instead. Black bars are motion, and \
                  pink is <b class=\"doubt\">signal that was not trusted</b>.";
    section(&mut page, "Around each start", legend, &[])?;
    for (heading, start_s) in starts {
        let charts = [evidence(steps, threshold, *start_s), eeg(recording, *start_s)];
        section(&mut page, &Escaped(heading).to_string(), "", &charts)?;
    }
    Ok(page + "</html>\n")
}

fn is_near(after_s: f64) -> bool {
    (AROUND_S[0]..=AROUND_S[1]).contains(&after_s)
}

fn chart(title: String, y: Axis, marks: Vec<Mark>) -> Chart {
    Chart { title, width: WIDTH, x: Axis { label: "seconds after the start", range: AROUND_S }, y, marks }
}

fn evidence(steps: &[Step], threshold: Option<f64>, start_s: f64) -> Chart {
    let near = || steps.iter().map(|step| (step.time_s - start_s, step)).filter(|(after_s, _)| is_near(*after_s));
    let mut marks = Vec::new();
    for (after_s, step) in near() {
        marks.extend((step.status != Status::Ok).then_some(Mark::Span("doubt", [after_s, after_s + STEP_S])));
        marks.extend(step.is_go.then_some(Mark::Bar("go", [after_s, after_s + STEP_S])));
    }
    marks.extend(threshold.map(|level| Mark::Line("limit", AROUND_S.map(|at_s| [at_s, level]).to_vec())));
    marks.push(Mark::Line("first", near().map(|(after_s, step)| [after_s, step.smoothed]).collect()));
    chart("Evidence and threshold".into(), Axis { label: "smoothed evidence", range: [0.0, 1.0] }, marks)
}

fn eeg(recording: &Recording, start_s: f64) -> Chart {
    let (count, width) = (recording.channels.len(), (recording.rate_hz / DRAWN_HZ).max(1.0) as usize);
    let near: Vec<_> = recording.samples.samples().filter(|(time_s, _)| is_near(time_s - start_s)).collect();
    let line = |channel: usize| {
        let mut drift_uv = f64::NAN;
        let point = |samples: &[(f64, &[f64])]| {
            let uv = samples.iter().map(|(_, sample_uv)| sample_uv[channel]).sum::<f64>() / samples.len() as f64;
            let share = width as f64 / (DRIFT_S * recording.rate_hz);
            drift_uv = if drift_uv.is_finite() { drift_uv + share * (uv - drift_uv) } else { uv };
            [samples[0].0 - start_s, uv - drift_uv + SPACING_UV * (count - channel) as f64]
        };
        Mark::Line("eeg", near.chunks(width).map(point).collect())
    };
    let y = Axis { label: "µV", range: [0.0, SPACING_UV * (count + 1) as f64] };
    chart(format!("EEG, from the top: {}", recording.channels.join(", ")), y, (0..count).map(line).collect())
}
