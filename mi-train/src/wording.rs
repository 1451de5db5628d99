//! The scores in words, for the terminal and the report alike.

use mi_dsp::model::{DriveMode, Fitness};

use crate::{Trained, chance::FEWEST_BLOCKS, estimate::Estimate};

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
    let columns: Vec<_> = [trained].into_iter().chain(beside).map(column).collect();
    let row = |(at, label): (usize, &&str)| {
        [label.to_string()].into_iter().chain(columns.iter().map(|cells| cells[at].clone())).collect()
    };
    LABELS.iter().enumerate().map(row).collect()
}

fn column(trained: &Trained) -> [String; LABELS.len()] {
    let scored = &trained.replay.performance;
    let known = |text: Option<String>| text.unwrap_or_else(|| "none".into());
    let percent = |share: Option<f64>| known(share.map(|share| format!("{:.0} %", 100.0 * share)));
    let range = |estimate: Option<Estimate>, digits: usize| {
        known(
            estimate
                .map(|Estimate { value, low, high }| format!("{value:.digits$} ({low:.digits$} to {high:.digits$})")),
        )
    };
    [
        trained.model.recipe_name().into(),
        format!("{} of {}", scored.hits, scored.intents),
        range(scored.hit_rate, 2),
        format!("{} in {:.0} s of rest", scored.false_starts, scored.rest_s),
        range(scored.false_starts_per_min, 1),
        range(scored.median_onset_s, 1),
        range(scored.median_stop_s, 1),
        format!("{}, {}", percent(scored.go_share_in_imagery), percent(scored.go_share_in_rest)),
        percent(scored.ok_share),
        known(scored.auc.map(|auc| format!("{auc:.2}"))),
    ]
}

/// A line for each mode: whether a model may drive in it, and why not.
pub(crate) fn driving(fitness: impl Fn(DriveMode) -> Fitness) -> Vec<String> {
    // Ask mode has no limits, so what bars it bars every mode.
    if !fitness(DriveMode::Ask).is_fit() {
        return vec![format!("It may not drive a chair: {}.", fitness(DriveMode::Ask))];
    }
    let line = |&mode: &DriveMode| match fitness(mode) {
        verdict if verdict.is_fit() => format!("It may drive in {mode} mode."),
        verdict => format!("It may not drive in {mode} mode: {verdict}."),
    };
    DriveMode::ALL.iter().map(line).collect()
}

/// Rows of cells as lines, in columns.
pub(crate) fn aligned(rows: &[Vec<String>]) -> String {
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
    let verdict = match chance.p_value.map(|p_value| format!("p = {:.3} over {blocks} blocks", p_value.max(0.001))) {
        None => format!("too few blocks to tell ({blocks} usable; record {FEWEST_BLOCKS} or more)"),
        Some(evidence) if model.scores.above_chance => format!("above chance ({evidence})"),
        Some(evidence) => format!("NOT shown to be above chance ({evidence})"),
    };
    format!("Accuracy {accuracy:.0} % against a chance level of {level:.0} %: {verdict}.")
}
