//! The scores in words, for the terminal and the report alike.

use mi_dsp::model::{DriveMode, Fitness, Limit, Measure};

use crate::{
    Pace, Trained,
    chance::{FEWEST_BLOCKS, SIGNIFICANCE},
    estimate::Estimate,
    performance::Performance,
};

/// The order in which verdicts are told: the mode to ride in comes first.
#[doc(hidden)]
pub const MODES: [DriveMode; 3] = [DriveMode::Ask, DriveMode::Hold, DriveMode::Toggle];

const LABELS: [&str; 10] = [
    "",
    "Hits",
    "Hit rate",
    "False starts",
    "False starts a minute",
    "Median onset, s",
    "Median stop, s",
    "Going in imagery, rest",
    "Clean signal",
    "AUC",
];

/// Rows of cells, under a heading row: a label, then a cell for each recipe.
pub fn table(trained: &Trained, beside: Option<&Trained>) -> Vec<Vec<String>> {
    let both = [trained].into_iter().chain(beside);
    score_table(&both.map(|trained| (trained.model.recipe_name(), &trained.replay.performance)).collect::<Vec<_>>())
}

pub(crate) fn score_table(scored: &[(&str, &Performance)]) -> Vec<Vec<String>> {
    let columns: Vec<_> = scored.iter().map(|(heading, scored)| column(heading, scored)).collect();
    let row = |(at, label): (usize, &&str)| {
        [label.to_string()].into_iter().chain(columns.iter().map(|cells| cells[at].clone())).collect()
    };
    LABELS.iter().enumerate().map(row).collect()
}

fn column(heading: &str, scored: &Performance) -> [String; LABELS.len()] {
    let decimals = |measure: Measure, fewest: usize| {
        let limits = DriveMode::ALL.iter().flat_map(|&mode| Fitness::of_scores(&scored.scores(), true, mode).limits);
        limits.filter(|limit| limit.measure == measure).map(|limit| limit.decimals(fewest)).max().unwrap_or(fewest)
    };
    let known = |text: Option<String>| text.unwrap_or_else(|| "none".into());
    let percent = |share: Option<f64>| known(share.map(|share| format!("{:.0} %", 100.0 * share)));
    let range = |estimate: Option<Estimate>, digits: usize| {
        let text = |Estimate { value, low, high }| format!("{value:.digits$} ({low:.digits$} to {high:.digits$})");
        known(estimate.map(text))
    };
    [
        heading.into(),
        format!("{} of {}", scored.hits, scored.intents),
        range(scored.hit_rate, decimals(Measure::HitRate, 2)),
        format!("{} in {:.0} s of rest", scored.false_starts, scored.rest_s),
        range(scored.false_starts_per_min, decimals(Measure::FalseStartsPerMin, 1)),
        range(scored.median_onset_s, 1),
        range(scored.median_stop_s, decimals(Measure::MedianStopS, 1)),
        format!("{}, {}", percent(scored.go_share_in_imagery), percent(scored.go_share_in_rest)),
        percent(scored.ok_share),
        known(scored.auc.map(|auc| format!("{auc:.2}"))),
    ]
}

/// Rows of three cells: each mode, whether the model may drive in it, and a row for each reason and limit.
pub(crate) fn verdicts(fitness: &dyn Fn(DriveMode) -> Fitness, pace: Option<Pace>) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for mode in MODES {
        let fitness = fitness(mode);
        let mut reasons: Vec<String> = fitness.objections.iter().map(ToString::to_string).collect();
        reasons.extend(fitness.limits.iter().map(limit));
        reasons.extend(pace.filter(|_| mode == DriveMode::Ask).map(|pace| pace.to_string()));
        reasons.resize(reasons.len().max(1), String::new());
        let mut heading = [format!("{mode} mode"), if fitness.is_fit() { "yes" } else { "NO" }.into()];
        rows.extend(reasons.into_iter().map(|reason| [&std::mem::take(&mut heading)[..], &[reason]].concat()));
    }
    rows
}

/// Those rows as text.
#[doc(hidden)]
pub fn driving(fitness: &dyn Fn(DriveMode) -> Fitness, pace: Option<Pace>) -> String {
    aligned(&verdicts(fitness, pace))
}

fn limit(limit: &Limit) -> String {
    let value = limit.value.map_or("none".into(), |value| format!("{value:.*}", limit.decimals(2)));
    let bound = if limit.measure == Measure::HitRate { "at least" } else { "at most" };
    let outcome = if limit.is_met { "passes" } else { "FAILS" };
    format!("{}: {value} {outcome} ({bound} {})", limit.measure.in_words(), limit.limit)
}

/// Rows of cells as lines, in columns.
#[doc(hidden)]
pub fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells: Vec<_> = row.iter().enumerate().map(|(column, cell)| format!("{cell:0$}", width(column))).collect();
        format!("{}\n", cells.join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

/// The accuracy, and whether it is more than luck.
pub fn verdict(trained: &Trained) -> String {
    let Trained { model, confusion, chance, .. } = trained;
    let (accuracy, level, blocks) = (100.0 * confusion.accuracy(), 100.0 * confusion.chance_level(), chance.blocks);
    let verdict = match chance.p_value {
        None => format!("too few blocks to tell ({blocks} usable; record {FEWEST_BLOCKS} or more)"),
        Some(p_value) if model.scores.above_chance => {
            format!("above chance (p = {:.3} over {blocks} blocks)", p_value.max(0.001))
        }
        Some(_) if chance.is_beaten() => {
            "NOT shown to be above chance (rest and imagery differ, but the model tells them apart too seldom)".into()
        }
        // Rounded up, so that it never reads as under the limit.
        Some(p_value) => format!(
            "NOT shown to be above chance (p = {:.3} over {blocks} blocks; it must be under {SIGNIFICANCE:.4})",
            (1000.0 * p_value).ceil() / 1000.0
        ),
    };
    format!("Accuracy {accuracy:.0} % against a chance level of {level:.0} %: {verdict}.")
}
