//! The `mi-train` program.

mod args;
mod commands;
mod output;
mod riders;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::commands::{compare, convert, describe, evaluate, export, inspect, models, train};

#[global_allocator]
static ALLOCATOR: mi_cli::AdvisingAllocator = mi_cli::AdvisingAllocator;

const EXAMPLES: &str = "Examples:
  mi-train                               train on the newest recording in data/
  mi-train --rider Ada                   train on Ada's recent calibrations and practice
  mi-train -f monday                     data/monday_ExG.csv to models/monday.model
  mi-train a_ExG.csv b_ExG.csv -o my.model --montage FCz,C3,Cz,C4
  mi-train -f monday --false-starts 0.5 --report monday.html
  mi-train -f monday --recipe classic --json
  mi-train compare -f monday             would another classifier, or fewer channels, do?
  mi-train evaluate models/monday.model data/tuesday_ExG.csv
  mi-train inspect run.edf               what a file holds";

/// Builds a model from a calibration, and says how good it is
#[derive(Parser)]
#[command(version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    train: train::Args,
}

#[derive(Subcommand)]
enum Command {
    /// Rank classifiers and channels on held-out blocks, and save the winner
    Compare(compare::Args),
    /// Score a finished model on other cued recordings, and store nothing
    Evaluate(evaluate::Args),
    /// Write the features, with their labels and blocks, as CSV or ARFF
    Export(export::Args),
    /// List the models, with their rider, date, electrodes, verdict and last check
    Models(models::Args),
    /// Show what a recording or a model holds, or a black box's events by the time of day
    Inspect(inspect::Args),
    /// Write a recording, or a black box's EEG, as Explore CSV or EDF+
    Convert(convert::Args),
    /// Print a model as a pipeline description
    Describe(describe::Args),
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    mi_cli::run(|| match &cli.command {
        None => train::run(&cli.train),
        Some(Command::Compare(args)) => compare::run(args),
        Some(Command::Evaluate(args)) => evaluate::run(args),
        Some(Command::Export(args)) => export::run(args),
        Some(Command::Models(args)) => models::run(args),
        Some(Command::Inspect(args)) => inspect::run(args),
        Some(Command::Convert(args)) => convert::run(args),
        Some(Command::Describe(args)) => describe::run(args),
    })
}
