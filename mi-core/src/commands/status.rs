//! Says whether the emergency stop is latched, and what runs on the state folder.

use std::io::{self, Write};

use anyhow::Result;
use mi_core::{JsonLine, Step, Update, control};
use serde_json::{Value, json};

use crate::args::Args;

/// A running switch gives a step in far fewer updates than these.
const MOST_UPDATES: usize = 20;

pub(super) fn run(args: &Args, is_json: bool) -> Result<()> {
    let folder = args.options().state_folder;
    let status = control::status(&folder)?;
    let served = control::attach(&folder).ok().and_then(|(about, updates)| {
        let step = |update| if let Update::Step(step) = update { Some(step) } else { None };
        Some((about.source, updates.take(MOST_UPDATES).find_map(step)?))
    });
    let mut out = io::stdout().lock();
    if is_json {
        let run =
            |run: &control::Run| json!({"pid": run.process_id, "source": run.source, "arming": run.arming.as_str()});
        let runs: Vec<Value> = status.runs.iter().map(run).collect();
        let step = served.map(|(_, step)| JsonLine::new(&step.reading, Some(&step.guidance)));
        let folder = folder.display().to_string();
        return Ok(writeln!(
            out,
            "{}",
            json!({"state_dir": folder, "latched": status.is_latched, "runs": runs, "step": step})
        )?);
    }
    writeln!(out, "State folder    {}", folder.display())?;
    writeln!(
        out,
        "Emergency stop  {}",
        if status.is_latched { "LATCHED, until a person arms" } else { "not latched" }
    )?;
    for run in &status.runs {
        writeln!(out, "Process {:<7} {}, on {}", run.process_id, run.arming.as_str(), run.source.escape_debug())?;
    }
    if let Some((source, Step { reading, .. })) = served {
        let (drive, signal) = (reading.drive, reading.decision.status().as_str());
        let chair = format!("{} ({}), speed {:.2}", drive.state, drive.reason, drive.speed);
        writeln!(out, "mi-core         {chair}; the signal of {} is {signal}", source.escape_debug())?;
    } else if status.runs.is_empty() {
        writeln!(out, "Nothing runs on this folder.")?;
    }
    Ok(())
}
