//! `mi-train compare`: ranks classifiers and channels.

use std::{num::NonZeroUsize, path::PathBuf};

use anyhow::Result;
use mi_train::{
    Trainer,
    compare::{Candidate, Settings},
};

use crate::{
    args::FeatureArgs,
    output::{Destination, print_note},
};

const EXAMPLES: &str = "Examples:
  mi-train compare -f monday --report monday.html
  mi-train compare --class open=open.txt --class closed=closed.txt --features raw
  mi-train compare run4.edf run8.edf --best-channels 4 --json
  mi-train compare monday.arff --classifiers svm+pca -o svm.model";
const COMPONENTS: NonZeroUsize = NonZeroUsize::new(10).unwrap();

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    input: FeatureArgs,
    /// Any of lda, logistic-regression, linear-regression, naive-bayes, nearest-neighbours, decision-tree,
    /// random-forest, bagging, adaboost and svm, each with or without +pca; and on the auto features, csp and
    /// tangent-space [default: all]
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
    let paths = args.input.load.paths()?;
    let (model, report, rider) = (args.output.as_deref(), args.report.as_deref(), args.input.load.rider.as_deref());
    let destination = Destination { inputs: &paths, model, report, rider, is_json: args.json }.checked()?;
    args.input.with_data(&paths, |data| {
        let is_wanted = |candidate: &Candidate| match args.classifiers.is_empty() {
            true => data.has_covariances() || !Candidate::SPATIAL.contains(candidate),
            false => args.classifiers.contains(candidate),
        };
        let settings = Settings {
            candidates: Candidate::all().chain(Candidate::SPATIAL).filter(is_wanted).collect(),
            components: args.components.get(),
            best_channels: args.input.load.best_channels,
            seed: args.seed,
        };
        destination.save_model(&settings.train(data, &print_note)?)
    })
}
