//! Whether a rider is getting better. The page and the terminal both draw this.

use mi_dsp::model::HOLD_FALSE_STARTS_PER_MIN;
use serde::Serialize;

use crate::{Session, Time, facts::MODES, kind};

/// Each chart's score, title, factor from score to chart, and fixed top if it has one.
const CHARTS: [(&str, &str, f64, Option<f64>); 7] = [
    ("average_alpha_level", "Average alpha level", 1.0, Some(100.0)),
    ("hit_rate", "Switch hit rate, %", 100.0, Some(100.0)),
    ("false_starts_per_min", "False starts a minute", 1.0, None),
    ("reached_goal", "Driving: goal reached (100) or not (0)", 100.0, Some(100.0)),
    ("time_to_goal_s", "Driving: seconds to the goal", 1.0, None),
    ("bumps", "Driving: bumps", 1.0, None),
    ("wrong_moves", "Driving: wrong moves", 1.0, None),
];

/// One rider's progress. Simulated sessions are no part of it.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Trend {
    /// The newest verdict for driving.
    pub verdict: Option<Verdict>,
    /// A sentence, if the newest switch practice had too many false starts.
    pub warning: Option<String>,
    /// A chart for each score that any practice has.
    pub charts: Vec<Chart>,
    /// How many scored practices were left out because they were simulated.
    pub simulated: usize,
}

/// What a check said about driving.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// When the check began.
    pub time_stamp: Time,
    /// The model that it judged.
    pub model: Option<String>,
    /// Each mode that it judged.
    pub modes: Vec<ModeVerdict>,
}

/// What a check said about one mode.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ModeVerdict {
    /// `hold`, `toggle` or `ask`.
    pub mode: &'static str,
    /// Whether the rider may drive in it.
    pub is_fit: bool,
    /// Why not.
    pub flaw: Option<String>,
}

/// One score over time.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Chart {
    /// The score's field in the session JSON.
    pub score: &'static str,
    /// Its name and unit, in a coach's words.
    pub title: &'static str,
    /// The top of an axis from 0 that holds every point, and divides well by four.
    pub top: f64,
    /// The most that is safe.
    pub limit: Option<f64>,
    /// The oldest first; never empty.
    pub points: Vec<Point>,
}

/// One practice in a chart.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Point {
    /// When it began.
    pub time_stamp: Time,
    /// Its score, in the chart's unit.
    pub value: f64,
    /// See [`Session::is_short`].
    pub is_short: bool,
    /// The baseline, or the mode and course. Points on different scales must not be joined.
    pub scale: String,
}

impl Trend {
    /// The trend of one rider's sessions, which may come in any order.
    pub fn of<'a>(sessions: impl IntoIterator<Item = &'a Session>) -> Self {
        let mut sessions: Vec<_> = sessions.into_iter().collect();
        sessions.sort_by_key(|session| session.time_stamp_start);
        let verdict =
            sessions.iter().rev().filter(|session| !session.is_simulated()).find_map(|session| session.verdict());
        let is_practice = |session: &&Session| {
            session.kind != kind::BASELINE && session.kind != kind::CHECK && session.scores().next().is_some()
        };
        let (simulated, real): (Vec<_>, Vec<_>) =
            sessions.into_iter().filter(is_practice).partition(|session| session.is_simulated());
        let charts: Vec<_> = CHARTS.into_iter().filter_map(|spec| Chart::of(spec, &real)).collect();
        Self { verdict, warning: charts.iter().find_map(Chart::warning), charts, simulated: simulated.len() }
    }
}

impl Session {
    /// Its verdict for driving, if it has one.
    pub fn verdict(&self) -> Option<Verdict> {
        let judged = |mode| {
            let flaw = self.text(&format!("flaw_{mode}")).map(Into::into);
            Some(ModeVerdict { mode, is_fit: self.flag(&format!("fit_to_drive_{mode}"))?, flaw })
        };
        let modes: Vec<_> = MODES.into_iter().filter_map(judged).collect();
        let model = self.text("model").map(Into::into);
        (!modes.is_empty()).then_some(Verdict { time_stamp: self.time_stamp_start, model, modes })
    }
}

impl Chart {
    fn of(spec: (&'static str, &'static str, f64, Option<f64>), sessions: &[&Session]) -> Option<Self> {
        let (score, title, factor, top) = spec;
        let point = |session: &&Session| {
            let value = factor * session.scores().find(|found| found.name == score)?.value;
            Some(Point {
                time_stamp: session.time_stamp_start,
                value,
                is_short: session.is_short(),
                scale: session.scale(),
            })
        };
        let points: Vec<_> = sessions.iter().filter_map(point).collect();
        let highest = points.iter().map(|point| point.value).reduce(f64::max)?;
        // Runs that miss the goal have no time, so the chart of times alone would flatter.
        if score == "reached_goal" && points.iter().all(|point| point.value > 0.0) {
            return None;
        }
        let limit = (score == "false_starts_per_min").then_some(HOLD_FALSE_STARTS_PER_MIN);
        Some(Self { score, title, top: top.unwrap_or(round_top(highest)), limit, points })
    }

    /// A short try can raise the warning, but only a full practice lifts it.
    fn warning(&self) -> Option<String> {
        let limit = self.limit?;
        let last_full = self.points.iter().rposition(|point| !point.is_short).unwrap_or(0);
        let rate = self.points[last_full..].iter().rfind(|point| point.value > limit)?.value;
        // Rounded up, so that it never reads as the limit itself.
        let rate = (10.0 * rate).ceil() / 10.0;
        Some(format!("Hold mode is unsafe: {rate} false starts a minute in practice, and it allows at most {limit}."))
    }
}

/// The least top at or above `highest` whose quarter is a whole number with one significant digit.
fn round_top(highest: f64) -> f64 {
    let quarter = (highest / 4.0).max(1.0);
    let unit = 10_f64.powf(quarter.log10().floor());
    4.0 * unit * (quarter / unit).ceil()
}
