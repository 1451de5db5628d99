//! The page of a comparison.

use anyhow::Result;

use super::{
    chart::{Axis, Chart, Escaped, Mark},
    page::Page,
};
use crate::compare::{Comparison, Data, Score, wording};

/// Four charts fill a line.
const ROC_WIDTH: f64 = 260.0;

/// The page for a comparison of this data.
pub fn comparison_html(data: &Data, comparison: &Comparison) -> Result<String> {
    let mut page = Page::new("Classifiers and channels");
    page.paragraph(&Escaped(&data.name).to_string());
    page.paragraph(&Escaped(&wording::method(comparison)).to_string());
    page.verdict(comparison.winner().above_chance, &wording::verdict(comparison).join("<br>"));
    page.section("Classifiers", "Held-out windows by their class, and by what they were taken for.", &[]);
    page.table(&wording::classifiers(comparison));

    let text =
        format!("Finding {}, as the threshold moves. The dotted line is chance.", Escaped(&comparison.classes[1]));
    let curves: Vec<_> = comparison.classifiers.iter().map(|score| roc(score, &data.table.labels)).collect();
    page.section("ROC curves", &text, &curves);
    let text = "Ranked on all blocks, which no score above depends on. PCA knows nothing of the classes.";
    page.section("Channels", text, &[]);
    page.table(&wording::channels(comparison));
    Ok(page.finish())
}

fn roc(score: &Score, labels: &[bool]) -> Chart {
    let mut answers: Vec<(f64, bool)> = score.log_odds.iter().copied().zip(labels.iter().copied()).collect();
    answers.sort_by(|one, other| other.0.total_cmp(&one.0));
    let members = score.confusion.map(|row| (row[0] + row[1]) as f64);
    let (mut curve, mut found) = (vec![[0.0; 2]], [0.0; 2]);
    for tied in answers.chunk_by(|one, other| one.0 == other.0) {
        tied.iter().map(|&(_, label)| usize::from(label)).for_each(|class| found[class] += 1.0 / members[class]);
        curve.push(found);
    }
    Chart {
        title: score.candidate.to_string(),
        width: ROC_WIDTH,
        x: Axis { label: "false positive rate", range: [0.0, 1.0] },
        y: Axis { label: "recall", range: [0.0, 1.0] },
        marks: vec![Mark::Line("limit", vec![[0.0; 2], [1.0; 2]]), Mark::Line("first", curve)],
    }
}
