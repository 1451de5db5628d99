//! The three plots.

use mi_core::{Command, Status};
use mi_dsp::STEP_S;
use mi_eeg::quality::Quality;
use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::{Color, Stylize},
    symbols::Marker,
    text::Line,
    widgets::{Axis, Block, Chart, Dataset, GraphType},
};

use crate::{
    monitor::KEPT_STEPS,
    snapshot::{Channel, SHOWN_HZ, Snapshot},
};

const SCALES_UV: [f64; 6] = [20.0, 50.0, 100.0, 200.0, 500.0, 1000.0];
/// Enough for a trace that is filtered to [`SHOWN_HZ`].
const DRAWN_RATE_HZ: f64 = 160.0;
const LABEL_WIDTH: u16 = 13;
const SPECTRUM_SPAN_DB: f64 = 30.0;

/// The smoothed prediction against the threshold, and under it strips for the raw prediction and the command.
pub(crate) fn prediction(frame: &mut Frame, area: Rect, snapshot: &Snapshot) {
    let (decisions, threshold) = (&snapshot.history.decisions, snapshot.history.about.threshold);
    let area = framed(
        frame,
        area,
        format!("{}  threshold {threshold:.2}", snapshot.prediction()),
        &format!(" {} ", snapshot.classes()),
    );
    let [labels, plots] = area.layout(&Layout::horizontal([Constraint::Length(4), Constraint::Fill(1)]));
    let rows = Layout::vertical([Constraint::Fill(1), Constraint::Length(1), Constraint::Length(1)]);
    let ([scale, raw_label, go_label], [curve, raw, go]) = (labels.layout(&rows), plots.layout(&rows));

    let steps_per_cell = (KEPT_STEPS / usize::from(plots.width).max(1)).clamp(1, 4);
    let span_s = (steps_per_cell * usize::from(plots.width)) as f64 * STEP_S;
    let newest_first = decisions.iter().rev().enumerate();
    let smoothed: Vec<_> = newest_first.map(|(age, decision)| (-(age as f64) * STEP_S, decision.smoothed)).collect();
    let level = [(-span_s, threshold), (0.0, threshold)];
    let datasets = vec![line(&level, Color::Yellow).marker(Marker::Dot), line(&smoothed, Color::Cyan)];
    frame.render_widget(chart(datasets, [-span_s, 0.0], [0.0, 1.0]), curve);
    scale.rows().take(1).for_each(|row| frame.render_widget("1", row));
    scale.rows().skip(1).last().into_iter().for_each(|row| frame.render_widget("0", row));

    let cells = decisions.iter().rev().step_by(steps_per_cell).take(plots.width.into()).rev();
    let raw_strip: String = cells.clone().map(|decision| if decision.raw { '▀' } else { '_' }).collect();
    let go_strip = cells.map(|decision| match (decision.command(), decision.status()) {
        (Command::Go, _) => '█',
        (_, Status::Ok) => '_',
        _ => 'x',
    });
    for (label, label_area, strip, strip_area) in
        [("raw", raw_label, raw_strip, raw), ("go", go_label, go_strip.collect(), go)]
    {
        frame.render_widget(label, label_area);
        frame.render_widget(Line::from(strip).right_aligned(), strip_area);
    }
}

/// One lane for each channel, with its quality. All have the same scale, and the newest sample at the right.
pub(crate) fn traces(frame: &mut Frame, area: Rect, snapshot: &Snapshot) {
    let pages: Vec<_> = snapshot.channels.chunks(usize::from(area.height.saturating_sub(2)).max(1)).collect();
    let page = snapshot.page % pages.len().max(1);
    let (span_s, scale_uv) = (if area.width > 80 { 4.0 } else { 2.0 }, scale_uv(&snapshot.channels));
    let more = if pages.len() > 1 { format!(" page {} of {}, c: next ", page + 1, pages.len()) } else { String::new() };
    let area = framed(frame, area, format!("EEG, last {span_s} s, ±{scale_uv} µV"), &more);
    let Some(channels) = pages.get(page) else { return };
    let rate_hz = snapshot.history.about.rate_hz;
    let lanes = Layout::vertical(vec![Constraint::Length(area.height / pages[0].len() as u16); channels.len()]);
    for (channel, lane) in channels.iter().zip(area.layout_vec(&lanes)) {
        let [label, plot] = lane.layout(&Layout::horizontal([Constraint::Length(LABEL_WIDTH), Constraint::Fill(1)]));
        let quality = channel.quality.map_or("?".into(), mi_screen::quality_label);
        let text = Line::from(vec![format!("{:4.4} ", channel.name).bold(), quality]);
        frame.render_widget(text, label.centered_vertically(Constraint::Length(1)));
        let newest_first = channel.trace_uv.iter().rev().enumerate().take((span_s * rate_hz) as usize);
        let points = newest_first.step_by(((rate_hz / DRAWN_RATE_HZ) as usize).max(1));
        let points: Vec<_> = points.map(|(age, uv)| (-(age as f64) / rate_hz, uv.clamp(-scale_uv, scale_uv))).collect();
        frame.render_widget(chart(vec![line(&points, Color::Reset)], [-span_s, 0.0], [-scale_uv, scale_uv]), plot);
    }
}

/// The least scale that holds nine in ten values, so that a blink or one bad electrode does not flatten the rest.
fn scale_uv(channels: &[Channel]) -> f64 {
    let good = channels.iter().filter(|channel| channel.quality.is_none_or(|quality| quality == Quality::Good));
    let values_uv = good.flat_map(|channel| &channel.trace_uv);
    let holds =
        |scale_uv: &f64| 10 * values_uv.clone().filter(|uv| uv.abs() > *scale_uv).count() <= values_uv.clone().count();
    SCALES_UV.into_iter().find(holds).unwrap_or(SCALES_UV[SCALES_UV.len() - 1])
}

pub(crate) fn spectrum(frame: &mut Frame, area: Rect, snapshot: &Snapshot) {
    let area = framed(frame, area, "Spectrum, dB".into(), "");
    let highest_db = snapshot.spectrum.iter().map(|&(_, db)| db).fold(20.0, f64::max);
    let top_db = (highest_db / 10.0).ceil() * 10.0;
    let bounds_db = [top_db - SPECTRUM_SPAN_DB, top_db];
    let points: Vec<_> = snapshot.spectrum.iter().map(|&(hz, db)| (hz, db.max(bounds_db[0]))).collect();
    let chart = Chart::new(vec![line(&points, Color::Cyan)])
        .x_axis(Axis::default().bounds([0.0, SHOWN_HZ[1]]).labels(["0", "20", "40 Hz"]))
        .y_axis(Axis::default().bounds(bounds_db).labels(bounds_db.map(|db| db.to_string())));
    frame.render_widget(chart, area);
}

/// Draws a border, and gives what is inside it.
fn framed(frame: &mut Frame, area: Rect, title: String, footer: &str) -> Rect {
    let block = Block::bordered().title(format!(" {title} ")).title_bottom(footer);
    frame.render_widget(&block, area);
    block.inner(area)
}

fn line(points: &[(f64, f64)], colour: Color) -> Dataset<'_> {
    Dataset::default().marker(Marker::Braille).graph_type(GraphType::Line).fg(colour).data(points)
}

fn chart(datasets: Vec<Dataset>, x: [f64; 2], y: [f64; 2]) -> Chart {
    Chart::new(datasets).x_axis(Axis::default().bounds(x)).y_axis(Axis::default().bounds(y))
}
