//! Timed neurofeedback, from the command line to the summary.
//!
//! The `coach` reads along with the recording, cuts it into `seconds`, and has a task (`switch` or `alpha`) turn
//! them into a level and scores. The level goes to the `feedback`, and the scores to the history.

mod alpha;
mod coach;
mod feedback;
pub(crate) mod panel;
mod seconds;
mod switch;

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::{Result, ensure};
use mi_cli::{ModelArgs, say};
use mi_history::{Session, kind};

use self::{
    coach::{Coach, Task},
    feedback::Feedback,
};
use crate::{
    calibrate::PlanArgs,
    destination::Destination,
    logbook::{self, Logbook, LogbookArgs},
    rig::{Rig, RigArgs},
    session::{self, CueArgs},
};

const EXAMPLES: &str = "\
Keys: any key starts, space pauses, q stops and keeps what was done.

Examples:
  mi-record practice switch -n Explore_842F -f monday      ten go and stop tasks with Monday's model
  mi-record practice alpha -n Explore_842F --baseline      a minute at rest, before alpha practice
  mi-record practice alpha -n Explore_842F --feedback tone
  mi-record practice alpha -m eyes-open.edf --channels Oz --fast --json";

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Exercise {
    /// Go and stop on cue, with the rider's model
    Switch,
    /// Raise the alpha rhythm above its baseline
    Alpha,
}

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None, after_help = EXAMPLES)]
pub(crate) struct PracticeArgs {
    /// What to practise
    exercise: Exercise,
    #[command(flatten)]
    rig: RigArgs,
    /// How the level is shown
    #[arg(long, default_value = "box")]
    feedback: Feedback,
    /// Write the tone or the bells to this new file instead of playing them
    #[arg(long, value_name = "FILE")]
    wav: Option<PathBuf>,
    /// Stop after so long [default: 300 for alpha, 60 for a baseline, all blocks for switch]
    #[arg(long, value_name = "SECONDS", value_parser = mi_cli::positive)]
    duration: Option<f64>,
    /// Print the session as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cues: CueArgs,
    #[command(flatten, next_help_heading = "Switch")]
    model: ModelArgs,
    #[command(flatten)]
    plan: PlanArgs,
    /// Take a baseline, without feedback
    #[arg(long, conflicts_with_all = ["feedback", "wav"], help_heading = "Alpha")]
    baseline: bool,
    /// The channels to use [default: the baseline's, or those furthest back]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', help_heading = "Alpha")]
    channels: Option<Vec<String>>,
    /// Levels 0 and 100 lie so many standard deviations from the baseline's mean [default: 2]
    #[arg(long, value_name = "NUMBER", value_parser = mi_cli::positive, requires = "baseline", help_heading = "Alpha")]
    deviations: Option<f64>,
    #[command(flatten)]
    logbook: LogbookArgs,
}

impl PracticeArgs {
    /// What is wrong with the call, beyond what clap can tell.
    pub(crate) fn misuse(&self) -> Option<&'static str> {
        match self.exercise {
            Exercise::Switch if self.baseline => Some("--baseline is for alpha; switch practice needs only a model"),
            Exercise::Switch if self.channels.is_some() => {
                Some("--channels is for alpha; a model has its own channels")
            }
            Exercise::Alpha if self.model.named().is_some() || self.plan.is_given() => {
                Some("a model, --blocks, --rest and --imagery are for switch; --duration sets the length of alpha")
            }
            _ if self.wav.is_some() && !self.feedback.is_sound() => Some("--wav needs --feedback tone or bells"),
            _ => self.rig.misuse(),
        }
    }
}

pub(crate) fn run(args: &PracticeArgs) -> Result<()> {
    let rig = Rig::connect(&args.rig)?;
    let (history, rider) = args.logbook.open()?;
    let headset_type = logbook::headset_type(&rig.feed.info);
    let (kind, (task, setup)): (_, (Box<dyn Task>, _)) = match args.exercise {
        Exercise::Switch => (kind::SWITCH, switch::prepare(&rig, args)?),
        Exercise::Alpha if args.baseline => (kind::BASELINE, alpha::prepare_baseline(&rig, args)?),
        Exercise::Alpha => (kind::ALPHA, alpha::prepare(&rig, args, history.latest_baseline(&rider, &headset_type)?)?),
    };
    let feedback = (!args.baseline).then_some(args.feedback);
    let mut session = Session::begin(&rider, kind, &headset_type);
    session.feedback_ui_type = feedback.map(Feedback::name);
    let destination = Destination::new(history.raw_path(&session), rig.header.clone());
    let logbook = Logbook::new(history, &rider, session, &args.logbook)?;

    let plan = setup.plan.clone();
    let device = args.feedback.connect(args.wav.as_deref())?;
    let mut coach = Coach::new(task, setup, logbook, feedback, device, args.json);
    let outcome = session::run(rig, &destination, plan, &args.cues, &mut coach)?;
    if !outcome.has_recorded {
        say!("Nothing was recorded.");
        return outcome.failure.map_or(Ok(()), Err);
    }
    let (session, is_stored, summary) = coach.finish(outcome.was_stopped);
    let summary = match summary {
        // Whoever stops at once expects no result.
        Err(lack) if outcome.was_stopped => Ok(format!("Stopped early: {lack}.")),
        summary => summary,
    };
    let printed = match (&summary, args.json) {
        (_, true) => {
            summary.iter().for_each(|summary| say!("{summary}"));
            writeln!(io::stdout(), "{}", serde_json::to_string(&session)?)
        }
        (Ok(summary), false) => writeln!(io::stdout(), "{summary}"),
        (Err(_), false) => Ok(()),
    };
    outcome.failure.map_or(summary, Err)?;
    ensure!(is_stored, "the history lacks this session, but its EEG is in {}", destination.path.display());
    Ok(printed?)
}
