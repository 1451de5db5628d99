//! The flags that set a session's blocks.

use std::ops::RangeInclusive;

use crate::protocol::{self, Plan};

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

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|seconds| (0.1..=600.0).contains(seconds)).ok_or("give from 0.1 to 600 seconds")
}

fn span(text: &str) -> Result<RangeInclusive<f64>, &'static str> {
    let (shortest, longest) = text.split_once(',').unwrap_or((text, text));
    Some(seconds(shortest)?..=seconds(longest)?).filter(|span| !span.is_empty()).ok_or("give the shortest first")
}
