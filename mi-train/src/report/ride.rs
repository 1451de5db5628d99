//! The page of a ride: its events, and the signal around each start.

use std::fmt::Write;

use anyhow::Result;
use mi_dsp::Status;
use mi_eeg::recording::Recording;

use super::{
    chart::{Axis, Chart, Escaped, Mark, stretches},
    page::{head, section, table},
};
use crate::performance::Step;

const WIDTH: f64 = 1060.0;
const AROUND_S: [f64; 2] = [-7.0, 3.0];
/// A choice takes several prompts.
const AROUND_CHOICE_S: [f64; 2] = [-20.0, 3.0];
/// The distance between channels in a chart.
const SPACING_UV: f64 = 100.0;
/// The EEG is drawn less its running mean over about this time, and averaged down to about this rate.
const DRIFT_S: f64 = 0.3;
const DRAWN_HZ: f64 = 100.0;

/// A moment at which the chair began to move.
#[doc(hidden)]
pub struct RideStart {
    /// When and why, in words.
    pub heading: String,
    /// On the samples' clock.
    pub time_s: f64,
    /// For a move that was chosen in ask mode: whether each step's prompt named it.
    pub is_prompted: Option<Vec<bool>>,
}

/// `steps` say go while the chair moved. `events` are rows of a time of day and a text.
#[doc(hidden)]
pub fn ride_html(
    recording: &Recording,
    steps: &[Step],
    threshold: Option<f64>,
    events: &[Vec<String>],
    starts: &[RideStart],
) -> Result<String> {
    let mut page = head("A ride")?;
    writeln!(page, "<h1>A ride</h1>\n<p>{}. Starts: {}.</p>", Escaped(&recording.name), starts.len())?;
    let legend = "In hold and toggle mode the chair starts when the <b class=\"first\">evidence</b> passes the dotted \
                  threshold. In ask mode it chooses the move whose <b class=\"cue\">prompts</b> raise the evidence. \
                  Black bars are motion, and pink is <b class=\"doubt\">signal that was not trusted</b>.";
    if !starts.is_empty() {
        section(&mut page, "Around each start", legend, &[])?;
    }
    for start in starts {
        let (evidence, eeg) = (start.evidence(steps, threshold), start.eeg(recording));
        write!(page, "<h3>{}</h3>\n{evidence}{eeg}", Escaped(&start.heading))?;
    }
    writeln!(page, "<h2>All events</h2>")?;
    table(&mut page, &[&[vec!["Time".into(), "Event".into()]], events].concat())?;
    Ok(page + "</html>\n")
}

impl RideStart {
    fn around_s(&self) -> [f64; 2] {
        if self.is_prompted.is_some() { AROUND_CHOICE_S } else { AROUND_S }
    }

    fn is_near(&self, time_s: f64) -> bool {
        let [from_s, to_s] = self.around_s();
        (from_s..=to_s).contains(&(time_s - self.time_s))
    }

    fn chart(&self, title: String, y: Axis, marks: Vec<Mark>) -> Chart {
        Chart { title, width: WIDTH, x: Axis { label: "seconds after the start", range: self.around_s() }, y, marks }
    }

    fn evidence(&self, steps: &[Step], threshold: Option<f64>) -> Chart {
        let near: Vec<usize> = (0..steps.len()).filter(|&at| self.is_near(steps[at].time_s)).collect();
        let after_s = |at: usize| steps[at].time_s - self.time_s;
        let spans =
            |holds: &dyn Fn(usize) -> bool| stretches(near.iter().map(|&at| (after_s(at), holds(at)))).into_iter();
        let mut marks: Vec<_> = match &self.is_prompted {
            Some(is_prompted) => spans(&|at| is_prompted[at]).map(|span| Mark::Span("cue", span)).collect(),
            None => {
                threshold.iter().map(|&level| Mark::Line("limit", AROUND_S.map(|at_s| [at_s, level]).into())).collect()
            }
        };
        marks.extend(spans(&|at| steps[at].status != Status::Ok).map(|span| Mark::Span("doubt", span)));
        marks.extend(spans(&|at| steps[at].is_go).map(|span| Mark::Bar("go", span)));
        marks.push(Mark::Line("first", near.iter().map(|&at| [after_s(at), steps[at].smoothed]).collect()));
        self.chart("Evidence".into(), Axis { label: "smoothed evidence", range: [0.0, 1.0] }, marks)
    }

    fn eeg(&self, recording: &Recording) -> Chart {
        let (count, width) = (recording.channels.len(), (recording.rate_hz / DRAWN_HZ).max(1.0) as usize);
        let near: Vec<_> = recording.samples.samples().filter(|(time_s, _)| self.is_near(*time_s)).collect();
        let level_uv = |channel: usize| SPACING_UV * (count - channel) as f64;
        let line = |channel: usize| {
            let mut drift_uv = f64::NAN;
            let point = |samples: &[(f64, &[f64])]| {
                let uv = samples.iter().map(|(_, sample_uv)| sample_uv[channel]).sum::<f64>() / samples.len() as f64;
                let share = width as f64 / (DRIFT_S * recording.rate_hz);
                drift_uv = if drift_uv.is_finite() { drift_uv + share * (uv - drift_uv) } else { uv };
                [samples[0].0 - self.time_s, uv - drift_uv + level_uv(channel)]
            };
            Mark::Line("eeg", near.chunks(width).map(point).collect())
        };
        let labels =
            recording.channels.iter().enumerate().map(|(channel, name)| Mark::Label(name.clone(), level_uv(channel)));
        let y = Axis { label: "", range: [0.0, SPACING_UV * (count + 1) as f64] };
        self.chart(format!("EEG, {SPACING_UV} µV between channels"), y, (0..count).map(line).chain(labels).collect())
    }
}
