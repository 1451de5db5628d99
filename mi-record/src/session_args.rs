//! The flags that set a session's blocks and cues.

use std::ops::RangeInclusive;

use crate::protocol::{self, Plan};

const LONGEST_INSTRUCTION: usize = 200;

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct PlanArgs {
    /// How many blocks of rest and imagery [default: 10]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) blocks: Option<u32>,
    /// Seconds of rest: a number, or the shortest and the longest [default: 12,14]
    #[arg(long, value_name = "SECONDS", value_parser = span)]
    rest: Option<RangeInclusive<f64>>,
    /// Seconds of imagery [default: 6]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    imagery: Option<f64>,
}

impl PlanArgs {
    pub(crate) fn plan(&self) -> Plan {
        Plan {
            blocks: self.blocks.unwrap_or(protocol::BLOCKS),
            rest_s: self.rest.clone().unwrap_or(protocol::REST_S),
            imagery_s: self.imagery.unwrap_or(protocol::IMAGERY_S),
        }
    }

    pub(crate) fn is_given(&self) -> bool {
        self.blocks.is_some() || self.rest.is_some() || self.imagery.is_some()
    }
}

/// How the cues are given, besides on the screen.
#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct CueArgs {
    /// Give each cue as a tune, and in speech where the system has a synthesiser
    #[arg(long)]
    pub(crate) sound: bool,
    /// Do not publish the cues over LSL
    #[arg(long)]
    pub(crate) no_lsl: bool,
    /// What the rider is told on GO. It is stored, and checks and practice repeat it [default: to imagine squeezing both hands]
    #[arg(long, value_name = "TEXT", value_parser = instruction)]
    instruction: Option<String>,
    /// The same for rest
    #[arg(long, value_name = "TEXT", value_parser = instruction)]
    rest_instruction: Option<String>,
}

impl CueArgs {
    /// The same with the stored instructions for rest and imagery, unless others were given.
    pub(crate) fn or_stored(&self, stored: &[Option<String>; 2]) -> Self {
        let ([rest, imagery], [stored_rest, stored_imagery]) = (self.instructions(), stored.clone());
        Self { rest_instruction: rest.or(stored_rest), instruction: imagery.or(stored_imagery), ..*self }
    }

    /// For rest and imagery, where they are not the usual ones.
    pub(crate) fn instructions(&self) -> [Option<String>; 2] {
        [self.rest_instruction.clone(), self.instruction.clone()]
    }
}

fn instruction(text: &str) -> Result<String, String> {
    let is_fit = (1..=LONGEST_INSTRUCTION).contains(&text.trim().chars().count()) && !text.contains(char::is_control);
    is_fit.then(|| text.trim().into()).ok_or(format!("give 1 to {LONGEST_INSTRUCTION} characters, on one line"))
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|seconds| (0.1..=600.0).contains(seconds)).ok_or("give from 0.1 to 600 seconds")
}

fn span(text: &str) -> Result<RangeInclusive<f64>, &'static str> {
    let (shortest, longest) = text.split_once(',').unwrap_or((text, text));
    Some(seconds(shortest)?..=seconds(longest)?).filter(|span| !span.is_empty()).ok_or("give the shortest first")
}
