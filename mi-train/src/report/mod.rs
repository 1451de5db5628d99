//! One self-contained HTML page on a training: no script, and nothing to fetch.

mod chart;
#[cfg(feature = "compare")]
mod comparison;
mod page;
mod rhythms;
mod ride;
mod switching;

use anyhow::Result;
use mi_dsp::{STEP_S, Status};

#[cfg(feature = "compare")]
pub use self::comparison::comparison_html;
#[doc(hidden)]
pub use self::ride::{RideStart, ride_html};
use self::{chart::Escaped, page::Page};
use crate::{Calibration, NextStep, Pace, Replay, Trained, held_out::channel_names, wording};

const TRACE_LEGEND: &str = "The switch starts when the <b class=\"first\">evidence</b> passes the dotted line. Black bars \
                            are go, green is <b class=\"cue\">cued imagery</b>, and pink is \
                            <b class=\"doubt\">signal that was not trusted</b>.";

/// The page for a model of this calibration, with the classic recipe beside it if that is given.
/// Fails if a held-out model cannot be replayed.
pub fn html(calibration: &Calibration, trained: &Trained, classic: Option<&Trained>) -> Result<String> {
    let mut page = Page::new("Brain switch training");
    let used = &calibration.select(&channel_names(&trained.model));
    overview(&mut page, used, trained, classic);

    let [first, second] = calibration.class_names.each_ref().map(|name| Escaped(name));
    let text = format!(
        "<b class=\"first\">{first}</b> (solid) and <b class=\"second\">{second}</b> (dashed). Imagery should lower the \
         peaks near 10 and 20 Hz at C3 or C4. From three channels up, each is shown less the mean of all."
    );
    page.section("Spectra", &text, &rhythms::spectra(used));

    let text = "<b class=\"first\">Mu, 8 to 14 Hz</b> (solid) and <b class=\"second\">beta, 13 to 35 Hz</b> (dashed), \
                averaged over the <b class=\"cue\">imagery periods</b>. Look for a dip that lasts, and a rebound after it.";
    match rhythms::power_changes(used) {
        Ok(charts) => page.section("Power change over time", text, &charts),
        Err(_) => page.section("Power change over time", "This needs up to 16 channels, at 100 Hz or more.", &[]),
    }

    let text =
        format!("Each stretch went through the live decoder, with a model that was fitted without it. {TRACE_LEGEND}");
    page.section("Held-out trace", &text, &switching::traces(calibration, &trained.replay));

    let beside = if classic.is_some() { " The <b class=\"second\">ring</b> is the classic recipe." } else { "" };
    let text = format!(
        "The line moves the threshold, and the <b class=\"first\">dot</b> is this model.{beside} With the auto recipe, \
         the rate of false starts that training aims for moves the dot along the line."
    );
    page.section("Hits against false starts", &text, &[switching::trade_off(calibration, trained, classic)?]);
    rejected(&mut page, trained);
    Ok(page.finish())
}

/// The page for a finished model on other recordings.
pub(crate) fn evaluation_html(
    calibration: &Calibration,
    replay: &Replay,
    scores: &[Vec<String>],
    pace: Option<Pace>,
    warning: Option<String>,
) -> String {
    let mut page = Page::new("Brain switch evaluation");
    page.paragraph(&format!("{}, with 95 % intervals.", Escaped(&calibration.name())));
    if let Some(warning) = warning {
        page.verdict(false, &format!("Warning: {}.", Escaped(&warning)));
    }
    page.table(scores);
    if let Some(pace) = pace {
        page.paragraph(&format!("Ask mode: {pace}."));
    }
    page.section("Trace", TRACE_LEGEND, &switching::traces(calibration, replay));
    page.finish()
}

fn overview(page: &mut Page, calibration: &Calibration, trained: &Trained, classic: Option<&Trained>) {
    let (rate_hz, channels) = (trained.model.montage.rate_hz, calibration.channels().join(", "));
    page.paragraph(&format!("{}: {} at {rate_hz} Hz.", Escaped(&calibration.name()), Escaped(&channels)));
    let heading = vec!["May this rider drive?".into(), String::new(), String::new()];
    page.table(&[vec![heading], wording::verdicts(&|mode| trained.file.fitness(mode), trained.pace)].concat());
    let step = NextStep::of(trained);
    page.verdict(matches!(step, NextStep::Ride(_)), &format!("Next step: {step}"));
    page.paragraph(&wording::verdict(trained));
    for advice in &trained.advice {
        page.paragraph(&Escaped(&advice.to_string()).to_string());
    }
    page.paragraph("Held-out blocks through the live decoder, with 95 % intervals:");
    page.table(&wording::table(trained, classic));
}

fn rejected(page: &mut Page, trained: &Trained) {
    let seconds = |status: Status| {
        let traces = trained.replay.traces.iter();
        let steps = traces.flat_map(|trace| trace.periods.iter().flat_map(|period| trace.within(period, 0.0)));
        steps.filter(|step| step.status == status).count() as f64 * STEP_S
    };
    let [artefact_s, bad_s, warming_s] = [Status::Artefact, Status::BadSignal, Status::WarmingUp].map(seconds);
    let text = format!(
        "The decoder called {artefact_s:.1} s an artefact and {bad_s:.1} s a bad signal, and warmed up for \
         {warming_s:.1} s. Epochs rejected: {}.",
        trained.rejected.len()
    );
    page.section("Rejected data", &text, &[]);
    let mut rows = vec![["Recording", "Cue", "Class", "Why"].map(String::from).to_vec()];
    for period in &trained.rejected {
        let class = trained.model.classes[period.class].to_string();
        rows.push(vec![period.recording.clone(), format!("{:.1} s", period.cue_s), class, period.reason.clone()]);
    }
    if !trained.rejected.is_empty() {
        page.table(&rows);
    }
}
