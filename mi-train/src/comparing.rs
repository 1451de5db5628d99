//! `mi-train compare`, and training from an exported file.

use std::{
    io::{self, IsTerminal, Write},
    num::NonZeroUsize,
    path::{Path, PathBuf},
};

use anyhow::Result;
use mi_cli::say;
use mi_dsp::{
    Model,
    model::{Fitness, Scores},
};
use mi_train::{
    compare::{Candidate, Comparison, Data, Learner, Settings, compare, wording},
    report::comparison_html,
};
use serde_json::json;

use crate::{
    export::{FeatureArgs, read_table},
    load::LoadArgs,
    train::ensure_spared,
};

const EXAMPLES: &str = "Examples:
  mi-train compare -f monday --report monday.html
  mi-train compare --class open=open.txt --class closed=closed.txt --features raw
  mi-train compare run4.edf run8.edf --best-channels 4 --json
  mi-train compare monday.arff --classifiers svm+pca -o svm.model";
const COMPONENTS: NonZeroUsize = NonZeroUsize::new(10).unwrap();
/// The terminal lists so many channels; JSON and the report have all.
const LISTED_CHANNELS: usize = 16;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    input: FeatureArgs,
    /// Any of lda, logistic-regression, linear-regression, naive-bayes, nearest-neighbours, decision-tree,
    /// random-forest, bagging, adaboost and svm, each with or without +pca [default: all twenty]
    #[arg(long, alias = "classifier", value_name = "NAMES", value_delimiter = ',')]
    classifiers: Vec<Candidate>,
    /// How many principal components +pca keeps
    #[arg(long, value_name = "N", default_value_t = COMPONENTS)]
    components: NonZeroUsize,
    /// For the ensembles' resampling
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Fit the winner to all blocks, and write it as a model for mi-core and mi-diagnostic
    #[arg(short, long, value_name = "MODEL")]
    output: Option<PathBuf>,
    /// Also write a page with the tables and ROC curves
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let paths = args.input.paths()?;
    args.output.iter().try_for_each(|model| ensure_spared(&paths, model, "-o"))?;
    let needed = [&paths, args.output.as_slice()].concat();
    args.report.iter().try_for_each(|report| ensure_spared(&needed, report, "--report"))?;
    let settings = Settings {
        candidates: Candidate::all()
            .filter(|one| args.classifiers.is_empty() || args.classifiers.contains(one))
            .collect(),
        components: args.components.get(),
        best_channels: args.input.load.best_channels,
        seed: args.seed,
    };
    args.input
        .with_data(&paths, |data| present(data, &settings, args.output.as_deref(), args.report.as_deref(), args.json))
}

/// Fits the recipes' own classifier, LDA, to an exported file.
pub(crate) fn refit(
    paths: &[PathBuf],
    load: &LoadArgs,
    model: &Path,
    report: Option<&Path>,
    is_json: bool,
) -> Result<()> {
    let data = read_table(paths, load)?;
    say!("note: {} holds features, so LDA is fitted to them; mi-train compare tries others", data.name);
    let candidates = vec![Candidate { learner: Learner::Lda, has_pca: false }];
    let settings = Settings { candidates, components: COMPONENTS.get(), best_channels: load.best_channels, seed: 0 };
    present(&data, &settings, Some(model), report, is_json)
}

fn present(data: &Data, settings: &Settings, model: Option<&Path>, report: Option<&Path>, is_json: bool) -> Result<()> {
    let comparison = compare(data, settings, show_progress)?;
    if let Some(path) = model {
        let model = comparison.model_file(data, settings)?;
        mi_eeg::model_file::save_model_file(&model, path)?;
    }
    if let Some(path) = report {
        mi_eeg::model_file::write_atomically(path, comparison_html(data, &comparison)?.as_bytes())?;
    }
    let mut out = io::stdout().lock();
    if is_json {
        let (mut object, winner) = (json!(comparison), comparison.winner());
        (object["recipe"], object["winner"]) = (json!("compared"), json!(winner.candidate));
        (object["accuracy"], object["above_chance"]) = (json!(winner.accuracy), json!(winner.above_chance));
        (object["epochs"], object["rejected"]) = (json!(comparison.windows), json!(0));
        (object["model"], object["report"]) =
            (json!(model.map(Path::to_string_lossy)), json!(report.map(Path::to_string_lossy)));
        // A compared model has no scores as a switch.
        let scores = Scores { above_chance: winner.above_chance, ..Scores::default() };
        let has_switch_classes = comparison.classes == Model::SWITCH_CLASSES;
        mi_train::wording::add_driving(&mut object, |mode| Fitness::of_scores(&scores, has_switch_classes, mode));
        object["verdict"] = json!(wording::verdict(&comparison).join(" "));
        return Ok(writeln!(out, "{object}")?);
    }
    write_text(&mut out, &comparison)?;
    report.iter().try_for_each(|path| writeln!(out, "Wrote {}", path.display()))?;
    Ok(match model.map(Path::display) {
        Some(path) => writeln!(out, "Wrote {path}. Watch it with mi-diagnostic --model {path}, or with mi-core"),
        None => writeln!(out, "-o MODEL saves the winner, or the one that --classifiers names"),
    }?)
}

/// One line that grows on a terminal, and a line for each quarter elsewhere.
fn show_progress(done: usize, all: usize) {
    let mut out = io::stderr();
    if out.is_terminal() {
        let _ = write!(out, "\rFitted {done} of {all}{}", if done == all { "\n" } else { "" });
    } else if 4 * done / all > 4 * (done - 1) / all {
        say!("Fitted {done} of {all}");
    }
}

fn write_text(out: &mut impl Write, comparison: &Comparison) -> io::Result<()> {
    writeln!(out, "{}\n", wording::method(comparison))?;
    write_table(out, &wording::classifiers(comparison))?;
    let channels = wording::channels(comparison);
    write_table(out, &channels[..channels.len().min(1 + LISTED_CHANNELS)])?;
    if comparison.channels.len() > LISTED_CHANNELS {
        writeln!(out, "--json and --report list all {} channels.\n", comparison.channels.len())?;
    }
    writeln!(out, "{}\n", wording::verdict(comparison).join("\n"))
}

fn write_table(out: &mut impl Write, rows: &[Vec<String>]) -> io::Result<()> {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    for row in rows {
        let cells: Vec<_> = row.iter().enumerate().map(|(column, cell)| format!("{cell:0$}", width(column))).collect();
        writeln!(out, "{}", cells.join("  ").trim_end())?;
    }
    writeln!(out)
}
