//! A comparison in words, for the terminal and the report alike.

use super::{ChannelRank, Comparison, Lead};

/// Neither way is expected, so five blocks that agree would still be luck one time in 16.
const FEWEST_BLOCKS: usize = 6;

/// What was compared on what.
pub fn method(comparison: &Comparison) -> String {
    let Comparison { classes: [first, second], windows, blocks, folds, chance_level, .. } = comparison;
    let (folds, level) = (folds.len(), 100.0 * chance_level);
    format!(
        "{first} against {second}: {windows} windows, {blocks} blocks, {folds} folds. The chance level is {level:.0} %."
    )
}

/// Two rows for each classifier, one for each true class, under a heading row.
pub fn classifiers(comparison: &Comparison) -> Vec<Vec<String>> {
    let [first, second] = comparison.classes.each_ref().map(|name| format!("as {name}"));
    let heading = ["Classifier", "Accuracy", "Class", &first, &second, "Precision", "Recall", "F", "ROC area"];
    let mut rows = vec![heading.map(String::from).to_vec()];
    for score in &comparison.classifiers {
        let accuracy = format!("{:.1} %{}", 100.0 * score.accuracy, if score.above_chance { " *" } else { "" });
        let mut names = [score.candidate.to_string(), accuracy];
        for (class, counts) in score.classes.iter().zip(score.confusion) {
            let shares = [class.precision, class.recall, class.f, class.roc_area].map(|share| format!("{share:.2}"));
            let counts = counts.map(|count| count.to_string());
            rows.push([&std::mem::take(&mut names)[..], std::slice::from_ref(&class.name), &counts, &shares].concat());
        }
    }
    rows
}

/// A row for each channel, under a heading row.
pub fn channels(comparison: &Comparison) -> Vec<Vec<String>> {
    let row = |rank: &ChannelRank| {
        let picks = comparison.folds.iter().filter_map(|fold| fold.channels.as_ref());
        let picked = picks.filter(|channels| channels.contains(&rank.name)).count();
        let (gain, pca) = (rank.information_gain, format!("{} ({:.1} %)", rank.pca_rank, 100.0 * rank.pca_share));
        [&rank.name, &format!("{gain:.2} bit"), &rank.best_feature, &rank.higher_in, &pca, &picked.to_string()]
            .map(String::from)
    };
    let heading = ["Channel", "Information gain", "Best feature", "Higher in", "PCA rank", "Picked in folds"];
    let columns = heading.len() - usize::from(comparison.folds.iter().all(|fold| fold.channels.is_none()));
    let rows = [heading.map(String::from)].into_iter().chain(comparison.channels.iter().map(row));
    rows.map(|row| row[..columns].to_vec()).collect()
}

/// Whether the winner beats chance, and whether it beats the runner-up.
pub fn verdict(comparison: &Comparison) -> Vec<String> {
    let (winner, blocks) = (comparison.winner(), comparison.blocks);
    let p_value = comparison.p_value.zip(winner.p_value).map(|(features, own)| features.max(own).max(0.001));
    let chance = match p_value.filter(|_| blocks >= FEWEST_BLOCKS) {
        None => format!("too few blocks to tell it from luck (record {FEWEST_BLOCKS} or more with both classes)"),
        Some(p_value) if winner.above_chance => format!("above chance (*; p = {p_value:.3} over {blocks} blocks)"),
        Some(p_value) => format!("NOT shown to be above chance (p = {p_value:.3} over {blocks} blocks)"),
    };
    let mut lines = vec![format!("{} scores {:.1} %: {chance}.", winner.candidate, 100.0 * winner.accuracy)];
    if let Some(Lead { over, blocks_won, blocks_lost, more_than_noise, .. }) = &comparison.lead {
        let verdict = if *more_than_noise { "is more than noise" } else { "may be noise" };
        lines.push(format!("Its lead over {over} {verdict}: blocks won {blocks_won}, lost {blocks_lost}."));
        let count = comparison.classifiers.len();
        lines.push(format!("As the best of {count}, it will likely score less on a new recording."));
    }
    lines
}
