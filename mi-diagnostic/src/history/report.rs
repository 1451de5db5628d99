//! The history as text.

use std::collections::BTreeMap;

use mi_history::{Average, Rider, Session, Total, averages, kind};

const PLOT_ROWS: usize = 5;
/// With the axis, this fits 80 columns.
const PLOT_COLUMNS: usize = 72;
const EIGHTHS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// Each rider's sessions, progress and averages.
pub(super) fn overview(sessions: &[Session]) -> String {
    let mut by_rider = BTreeMap::<_, Vec<_>>::new();
    for session in sessions {
        by_rider.entry((&session.rider_name, &session.user_id)).or_default().push(session);
    }
    let parts = by_rider.into_iter().flat_map(|((name, id), sessions)| {
        let practised = || sessions.iter().filter(|session| session.kind != kind::BASELINE);
        let levels: Vec<_> = practised().filter_map(|session| session.average_alpha_level).collect();
        let hit_rates: Vec<_> = practised().filter_map(|session| Some(100.0 * session.hit_rate?)).collect();
        [
            name.as_ref().map_or(format!("Rider {id}\n"), |name| format!("Rider {name} ({id})\n")),
            session_table(&sessions),
            plot("Average alpha level", &levels),
            plot("Switch hit rate, %", &hit_rates),
            average_table(&averages(sessions.iter().flat_map(|session| session.totals()))),
        ]
    });
    parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}

pub(super) fn rider_table(riders: &[Rider]) -> String {
    let name = |rider: &Rider| rider.name.clone().or(rider.is_default.then(|| "(default)".into())).unwrap_or_default();
    table(["UUID", "Name"], riders.iter().map(|rider| [rider.id.clone(), name(rider)]))
}

pub(super) fn average_table(averages: &[Average]) -> String {
    let rows = averages.iter().map(|Average { kind, feedback_ui_type, sessions, scores }| {
        let feedback = feedback_ui_type.clone().unwrap_or_default();
        let scores: Vec<_> = scores.iter().rev().map(|(score, &mean)| worded(score, mean)).collect();
        [kind.clone(), feedback, sessions.to_string(), scores.join(", ")]
    });
    table(["Type", "Feedback", "Sessions", "Average"], rows)
}

fn session_table(sessions: &[&Session]) -> String {
    let rows = sessions.iter().map(|session| {
        let length_s = session.length_s.unwrap_or(0.0).round() as u64;
        let peak_hz = session.alpha_peak_fq.filter(|_| session.kind == kind::BASELINE);
        let results = (peak_hz.map(|hz| format!("peak {hz:.1} Hz")).into_iter())
            .chain(session.totals().map(|Total { score, sum, .. }| worded(&score, sum)))
            .chain((session.finished == Some(false)).then(|| "unfinished".into()));
        [
            session.time_stamp_start.local(),
            session.kind.clone(),
            session.feedback_ui_type.clone().unwrap_or_default(),
            format!("{}:{:02}", length_s / 60, length_s % 60),
            results.collect::<Vec<_>>().join(", "),
        ]
    });
    table(["Start", "Type", "Feedback", "Length", "Result"], rows)
}

fn worded(score: &str, value: f64) -> String {
    match score {
        "average_alpha_level" => format!("level {value:.0}"),
        "hit_rate" => format!("{:.0}% hits", 100.0 * value),
        _ => format!("{value:.1} false starts/min"),
    }
}

/// A bar from 0 to 100 for each of the latest sessions.
fn plot(title: &str, values: &[f64]) -> String {
    let values = &values[values.len().saturating_sub(PLOT_COLUMNS)..];
    let (Some(first), Some(last)) = (values.first(), values.last()) else { return String::new() };
    let width = (PLOT_COLUMNS / values.len()).min(3);
    let rows = (0..PLOT_ROWS).rev().map(|row| {
        let bars = values.iter().flat_map(|value| {
            let eighths = ((value / 100.0 * PLOT_ROWS as f64 - row as f64) * 8.0).round().clamp(0.0, 8.0);
            let bar = EIGHTHS[eighths as usize];
            (0..width).map(move |column| if column > 0 && column + 1 == width { ' ' } else { bar })
        });
        format!("{:4} │{}\n", 100 * (row + 1) / PLOT_ROWS, bars.collect::<String>().trim_end())
    });
    let (rows, axis) = (rows.collect::<String>(), "─".repeat(width * values.len()));
    format!("{title}, session by session: from {first:.0} to {last:.0}\n{rows}   0 └{axis}\n")
}

/// Aligned columns, or nothing if there are no rows.
fn table<const N: usize>(titles: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let rows: Vec<_> = [titles.map(String::from)].into_iter().chain(rows).collect();
    let widths: [_; N] = std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max());
    let lines = rows.iter().filter(|_| rows.len() > 1).map(|row| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:0$}", width.unwrap_or(0) + 2));
        format!("{}\n", cells.collect::<String>().trim_end())
    });
    lines.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_are_as_high_as_their_values() {
        let expected = [
            "Level, session by session: from 0 to 100",
            " 100 │      ██",
            "  80 │      ██",
            "  60 │   ▄▄ ██",
            "  40 │   ██ ██",
            "  20 │   ██ ██",
            "   0 └─────────",
        ];
        assert_eq!(plot("Level", &[0.0, 50.0, 100.0]).lines().collect::<Vec<_>>(), expected);
        assert!(plot("Level", &[100.0; 500]).lines().all(|line| line.chars().count() <= 80));
    }
}
