//! The flags of `mi-record practice`.

use std::path::PathBuf;

use mi_cli::ModelArgs;

use super::feedback::Feedback;
use crate::{
    connection::ConnectionArgs,
    history_writer::HistoryArgs,
    session_args::{CueArgs, PlanArgs},
};

const EXAMPLES: &str = "\
Keys: any key starts, space pauses, q stops and keeps what was done.

Examples:
  mi-record practice drive                                 a course on the simulator; the space bar is imagery
  mi-record practice drive -n Explore_842F -f monday --sound
  mi-record practice switch -n Explore_842F -f monday      ten go and stop tasks with Monday's model
  mi-record practice alpha -n Explore_842F --baseline      a minute at rest, before alpha practice
  mi-record practice alpha -n Explore_842F --feedback tone
  mi-record practice alpha -m eyes-open.edf --channels Oz --fast --json";

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Exercise {
    /// Go and stop on cue, with the rider's model
    Switch,
    /// Raise the alpha rhythm above its baseline
    Alpha,
    /// Drive a pretend chair through a door to a goal
    Drive,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum ModeName {
    /// The chair asks for each move
    Ask,
    /// It moves while the imagery lasts, and the arrow keys turn it
    Hold,
    /// One intent starts it and the next stops it, and the arrow keys turn it
    Toggle,
}

impl ModeName {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ask => "ask",
            Self::Hold => "hold",
            Self::Toggle => "toggle",
        }
    }
}

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None, after_help = EXAMPLES)]
pub(crate) struct PracticeArgs {
    /// What to practise
    pub(crate) exercise: Exercise,
    #[command(flatten)]
    pub(crate) connection: ConnectionArgs,
    /// How the level is shown
    #[arg(long, default_value = "box")]
    pub(crate) feedback: Feedback,
    /// Write the tone or the bells to this new file instead of playing them
    #[arg(long, value_name = "FILE")]
    pub(crate) wav: Option<PathBuf>,
    /// Stop after so long [default: 300 for alpha, 60 for a baseline, all blocks for switch, the goal for drive]
    #[arg(long, value_name = "SECONDS", value_parser = mi_cli::positive)]
    pub(crate) duration: Option<f64>,
    /// Print the session as JSON
    #[arg(long)]
    pub(crate) json: bool,
    #[command(flatten)]
    pub(crate) cues: CueArgs,
    #[command(flatten, next_help_heading = "Switch")]
    pub(crate) model: ModelArgs,
    #[command(flatten)]
    pub(crate) plan: PlanArgs,
    /// How intents become motion [default: ask]
    #[arg(long, conflicts_with_all = ["feedback", "wav"], help_heading = "Drive")]
    pub(crate) mode: Option<ModeName>,
    /// Take a baseline, without feedback
    #[arg(long, conflicts_with_all = ["feedback", "wav"], help_heading = "Alpha")]
    pub(crate) baseline: bool,
    /// The channels to use [default: the baseline's, or those furthest back]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', help_heading = "Alpha")]
    pub(crate) channels: Option<Vec<String>>,
    /// Levels 0 and 100 lie so many standard deviations from the baseline's mean [default: 2]
    #[arg(long, value_name = "NUMBER", value_parser = mi_cli::positive, requires = "baseline", help_heading = "Alpha")]
    pub(crate) deviations: Option<f64>,
    #[command(flatten)]
    pub(crate) history: HistoryArgs,
}

impl PracticeArgs {
    /// What is wrong with the call, beyond what clap can tell.
    pub(crate) fn misuse(&self) -> Option<&'static str> {
        let has_task_options =
            self.baseline || self.channels.is_some() || self.plan.is_given() || self.feedback != Feedback::Box;
        let is_sound = matches!(self.feedback, Feedback::Tone | Feedback::Bells);
        match self.exercise {
            Exercise::Drive if has_task_options => Some(
                "drive has no blocks, baseline, channels or feedback; it takes --mode, and --sound for its prompts",
            ),
            Exercise::Switch | Exercise::Alpha if self.mode.is_some() => Some("--mode is for drive"),
            Exercise::Switch if self.baseline => Some("--baseline is for alpha; switch practice needs only a model"),
            Exercise::Switch if self.channels.is_some() => {
                Some("--channels is for alpha; a model has its own channels")
            }
            Exercise::Alpha if self.model.named().is_some() || self.plan.is_given() => {
                Some("a model, --blocks, --rest and --imagery are for switch; --duration sets the length of alpha")
            }
            _ if self.wav.is_some() && !is_sound => Some("--wav needs --feedback tone or bells"),
            _ => self.connection.misuse(),
        }
    }
}
