//! The page of a ride: its events, and the signal around each start.

use mi_dsp::supervisor::{Motion, Prompt};
use mi_eeg::recording::Recording;

use super::{
    chart::{Axis, Chart, Escaped, Mark},
    page::Page,
    switching::{TRACE_WIDTH, evidence, spans},
};
use crate::performance::Step;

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
    /// The move, if the rider chose it in ask mode.
    pub chosen: Option<Motion>,
}

/// `steps`, each with its prompt, say go while the chair moved. `events` are rows of a time of day and a text.
#[doc(hidden)]
pub fn ride_html(
    recording: &Recording,
    steps: &[(Step, Prompt)],
    threshold: Option<f64>,
    events: &[Vec<String>],
    starts: &[RideStart],
) -> String {
    let mut page = Page::new("A ride");
    page.paragraph(&format!("{}. Starts: {}.", Escaped(&recording.name), starts.len()));
    let legend = "In hold and toggle mode the chair starts when the <b class=\"first\">evidence</b> passes the dotted \
                  threshold. In ask mode it chooses the move whose <b class=\"cue\">prompts</b> raise the evidence. \
                  Black bars are motion, and pink is <b class=\"doubt\">signal that was not trusted</b>.";
    if !starts.is_empty() {
        page.section("Around each start", legend, &[]);
    }
    for start in starts {
        let (evidence, eeg) = (start.evidence(steps, threshold), start.eeg(recording));
        page.0 += &format!("<h3>{}</h3>\n{evidence}{eeg}", Escaped(&start.heading));
    }
    page.0 += "<h2>All events</h2>\n";
    page.table(&[&[vec!["Time".into(), "Event".into()]], events].concat());
    page.finish()
}

impl RideStart {
    fn time_axis(&self) -> Axis {
        Axis { label: "seconds after the start", range: if self.chosen.is_some() { AROUND_CHOICE_S } else { AROUND_S } }
    }

    fn is_near(&self, time_s: f64) -> bool {
        let [from_s, to_s] = self.time_axis().range;
        (from_s..=to_s).contains(&(time_s - self.time_s))
    }

    fn evidence(&self, steps: &[(Step, Prompt)], threshold: Option<f64>) -> Chart {
        let near = steps.iter().filter(|(step, _)| self.is_near(step.time_s));
        let (steps, prompts): (Vec<_>, Vec<_>) =
            near.map(|&(step, prompt)| (Step { time_s: step.time_s - self.time_s, ..step }, prompt)).unzip();
        let prompts_s = spans(&steps, &|at| self.chosen.is_some_and(|motion| prompts[at].names(motion)));
        evidence("Evidence", self.time_axis(), &steps, prompts_s, threshold.filter(|_| self.chosen.is_none()))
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
        let title = format!("EEG, {SPACING_UV} µV between channels");
        Chart { title, width: TRACE_WIDTH, x: self.time_axis(), y, marks: (0..count).map(line).chain(labels).collect() }
    }
}
