//! The history as text.

use std::collections::BTreeMap;

use mi_history::{Average, Chart, Point, Rider, Session, Summary, Trend, Verdict, kind, summaries};

const PLOT_ROWS: usize = 4;
/// With the axis, this fits 80 columns.
const PLOT_COLUMNS: usize = 72;
/// The order in which scores are told.
const SCORES: [&str; 7] = [
    "average_alpha_level",
    "hit_rate",
    "false_starts_per_min",
    "reached_goal",
    "time_to_goal_s",
    "bumps",
    "wrong_moves",
];
const EIGHTHS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// Each rider's sessions, progress and averages.
pub(crate) fn overview(sessions: &[Session]) -> String {
    let mut by_rider = BTreeMap::<_, Vec<_>>::new();
    for session in sessions {
        by_rider.entry((&session.rider_name, &session.user_id)).or_default().push(session);
    }
    let parts = by_rider.into_iter().flat_map(|((name, id), sessions)| {
        let trend = Trend::of(sessions.iter().copied());
        let title = name.as_ref().map_or(format!("Rider {id}\n"), |name| format!("Rider {name} ({id})\n"));
        let averages = average_table(&summaries(sessions.iter().flat_map(|session| session.tallies()), true));
        let plots: Vec<_> = trend.charts.iter().map(plot).collect();
        [title, session_table(&sessions)].into_iter().chain(plots).chain([averages, remarks(&trend)])
    });
    parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}

pub(crate) fn rider_table(riders: &[Rider]) -> String {
    let name = |rider: &Rider| rider.name.clone().or(rider.is_default.then(|| "(default)".into())).unwrap_or_default();
    table(["UUID", "Name"], riders.iter().map(|rider| [rider.id.clone(), name(rider)]))
}

pub(crate) fn average_table(summaries: &[Summary]) -> String {
    let rows = summaries.iter().map(|Summary { average, is_simulated, scale, .. }| {
        let Average { kind, feedback_ui_type, sessions, scores } = average;
        let means = SCORES.into_iter().filter_map(|score| Some(worded(score, *scores.get(score)?)));
        let means: Vec<_> = means.chain(scale.clone()).chain(is_simulated.then(|| "simulated".into())).collect();
        [kind.clone(), feedback_ui_type.clone().unwrap_or_default(), sessions.to_string(), means.join(", ")]
    });
    table(["Type", "Feedback", "Sessions", "Average"], rows)
}

fn session_table(sessions: &[&Session]) -> String {
    let rows = sessions.iter().map(|session| {
        let length_s = session.length_s.unwrap_or(0.0).round() as u64;
        [
            session.time_stamp_start.local(),
            session.kind.clone(),
            session.feedback_ui_type.clone().unwrap_or_default(),
            format!("{}:{:02}", length_s / 60, length_s % 60),
            result(session),
        ]
    });
    table(["Start", "Type", "Feedback", "Length", "Result"], rows)
}

fn result(session: &Session) -> String {
    let mut parts = Vec::new();
    if let Some(Verdict { modes, .. }) = session.verdict() {
        let fit: Vec<_> = modes.iter().filter(|verdict| verdict.is_fit).map(|verdict| verdict.mode).collect();
        parts.push(if fit.is_empty() {
            "not fit to drive".into()
        } else {
            format!("fit to drive ({})", fit.join(", "))
        });
    }
    let peak_hz = session.alpha_peak_fq.filter(|_| session.kind == kind::BASELINE);
    parts.extend(peak_hz.map(|hz| format!("peak {hz:.1} Hz")));
    parts.extend(session.scores().filter_map(|score| match score.name {
        "reached_goal" => (score.value == 0.0).then(|| "goal not reached".into()),
        name => Some(worded(name, score.value)),
    }));
    parts.extend(session.extra.get("mode").and_then(|mode| mode.as_str()).map(|mode| format!("{mode} mode")));
    let marks = [
        (session.is_short() && peak_hz.is_none(), "short try"),
        (session.is_simulated(), "simulated"),
        (session.finished == Some(false), "unfinished"),
    ];
    parts.extend(marks.into_iter().filter(|(applies, _)| *applies).map(|(_, mark)| mark.into()));
    parts.extend(session.failure().map(|reason| format!("failed: {reason}")));
    parts.join(", ")
}

fn worded(score: &str, value: f64) -> String {
    match score {
        "average_alpha_level" => format!("level {value:.0}"),
        "hit_rate" => format!("{:.0}% hits", 100.0 * value),
        "false_starts_per_min" => format!("{value:.1} false starts/min"),
        "reached_goal" => format!("{:.0}% reached the goal", 100.0 * value),
        "time_to_goal_s" => format!("{value:.0} s to the goal"),
        count => format!("{}: {}", count.replace('_', " "), tenths(value)),
    }
}

fn tenths(value: f64) -> f64 {
    (10.0 * value).round() / 10.0
}

/// What a coach must know beyond the plots.
fn remarks(trend: &Trend) -> String {
    let mut lines = Vec::new();
    if trend.simulated > 0 {
        lines.push(format!("Simulated practice is not progress. Sessions left out: {}.", trend.simulated));
    }
    if let Some(Verdict { time_stamp, model, modes, .. }) = &trend.verdict {
        let model = model.as_ref().map(|model| format!(", {model}")).unwrap_or_default();
        lines.push(format!("Latest check: {}{model}", time_stamp.local()));
        for verdict in modes {
            let words = if verdict.is_fit { "fit to drive" } else { "not fit to drive" };
            let flaw = verdict.flaw.as_ref().map(|flaw| format!(" ({flaw})")).unwrap_or_default();
            lines.push(format!("  In {} mode: {words}{flaw}", verdict.mode));
        }
    }
    lines.extend(trend.warning.clone());
    lines.into_iter().map(|line| line + "\n").collect()
}

/// A bar for each of the latest practices, on a time axis. Under it, `?` is a short try and `^` a change of scale.
fn plot(chart: &Chart) -> String {
    let points = &chart.points[chart.points.len().saturating_sub(PLOT_COLUMNS / 2)..];
    let (first, last) = (&points[0], &points[points.len() - 1]);
    let span_ms = (last.time_stamp.unix_ms() - first.time_stamp.unix_ms()).max(1) as f64;
    // Each bar has a column of its own, and time shares out the others.
    let spare = (PLOT_COLUMNS - points.len()) as f64;
    let column = |index: usize| {
        let share = (points[index].time_stamp.unix_ms() - first.time_stamp.unix_ms()) as f64 / span_ms;
        index + (share * spare).round() as usize
    };
    let line = |fill: char, sign: &dyn Fn(usize, &Point) -> char| {
        let mut cells = [fill; PLOT_COLUMNS];
        points.iter().enumerate().for_each(|(index, point)| cells[column(index)] = sign(index, point));
        String::from_iter(cells).trim_end().to_owned()
    };
    let mut text = format!("{}: {}\n", chart.title, change(points));
    for row in (0..PLOT_ROWS).rev() {
        let bars = line(' ', &|_, point| {
            let eighths = (point.value / chart.top * PLOT_ROWS as f64 - row as f64) * 8.0;
            EIGHTHS[eighths.round().clamp(0.0, 8.0) as usize]
        });
        text += &format!("{:4} │{bars}\n", chart.top * (row + 1) as f64 / PLOT_ROWS as f64);
    }
    let axis = line('─', &|index, point| match point.is_short {
        _ if index > 0 && point.scale != points[index - 1].scale => '^',
        true => '?',
        false => '┴',
    });
    let [start, end] = [first, last].map(|point| point.time_stamp.local());
    text += &format!("   0 └{axis}\n      {start}{end:>0$}\n", PLOT_COLUMNS - start.len());
    let rescaled = if chart.score == "average_alpha_level" { "a new baseline" } else { "another mode or course" };
    for (sign, meaning) in [('?', "a short try"), ('^', rescaled)].into_iter().filter(|(sign, _)| axis.contains(*sign))
    {
        text += &format!("      {sign} {meaning}\n");
    }
    text
}

/// How a score has changed on its newest scale. Short tries count only where there is nothing else.
fn change(points: &[Point]) -> String {
    let scale = &points[points.len() - 1].scale;
    let comparable = || points.iter().filter(|point| point.scale == *scale);
    let has_full = comparable().any(|point| !point.is_short);
    let values: Vec<_> =
        comparable().filter(|point| !has_full || !point.is_short).map(|point| tenths(point.value)).collect();
    let within = if comparable().count() < points.len() { format!(" ({scale})") } else { String::new() };
    match values[..] {
        [first, .., last] => format!("from {first} to {last}{within}"),
        _ => format!("{}{within}", values[0]),
    }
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
    fn bars_are_as_high_as_their_values_and_as_far_apart_as_their_days() {
        let session = |(day, level): (i64, f64)| Session {
            time_stamp_start: mi_history::Time::from_unix_ms(day * 86_400_000),
            average_alpha_level: Some(level),
            ..Session::default()
        };
        let text = plot(&Trend::of(&[(0, 100.0), (3, 37.5), (69, 50.0)].map(session)).charts[0]);
        let expected = [
            "Average alpha level: from 100 to 50".into(),
            " 100 │█".into(),
            "  75 │█".into(),
            format!("  50 │█   ▄{:>67}", '█'),
            format!("  25 │█   █{:>67}", '█'),
            format!("   0 └┴───┴{:─>67}", '┴'),
        ];
        assert_eq!(text.lines().take(6).collect::<Vec<_>>(), expected);
        let many: Vec<_> = (0..500).map(|day| session((day, 100.0))).collect();
        assert!(plot(&Trend::of(&many).charts[0]).lines().all(|line| line.chars().count() <= 80));
    }
}
