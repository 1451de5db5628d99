//! What goes to stdout: a JSON line per step, or a plain line now and then.

use std::io::{self, Write};

use mi_core::{DriveState, Guidance, JsonLine, Model, Reading, Status};
use mi_dsp::{STEP_S, model::Recipe};

use crate::args::{Args, Trigger};

pub(crate) struct View {
    is_json: bool,
    /// `None` prints only on a key.
    steps_per_line: Option<u64>,
    steps: u64,
    prompt_number: u32,
    is_quiet: bool,
    classes: Vec<String>,
}

impl View {
    pub(crate) fn new(args: &Args) -> Self {
        let steps_per_line =
            (args.trigger == Trigger::Interval).then(|| (args.interval / STEP_S).round().max(1.0) as u64);
        Self { is_json: args.json, steps_per_line, steps: 0, prompt_number: 0, is_quiet: false, classes: Vec::new() }
    }

    /// Also shows the probability of each class by name, unless the model is an ordinary switch.
    pub(crate) fn naming(self, model: Option<&Model>) -> Self {
        let is_special =
            |model: &&Model| matches!(model.recipe, Recipe::Compared(_)) || model.classes != Model::SWITCH_CLASSES;
        let classes = model.filter(is_special).into_iter().flat_map(|model| &model.classes);
        Self { classes: classes.map(ToString::to_string).collect(), ..self }
    }

    fn shares(&self, probability: f64) -> impl Iterator<Item = (String, f64)> {
        self.classes.iter().cloned().zip([1.0 - probability, probability])
    }

    /// Prints nothing, for a pipeline that prints its own outputs.
    pub(crate) fn quiet() -> Self {
        Self { is_json: false, steps_per_line: None, steps: 0, prompt_number: 0, is_quiet: true, classes: Vec::new() }
    }

    /// Takes a step, and prints it if it is due. The last always is.
    pub(crate) fn show(&mut self, reading: &Reading, guidance: Option<&Guidance>) -> io::Result<()> {
        self.steps += 1;
        if self.is_json {
            let mut line = JsonLine::new(reading, guidance);
            line.classes = self.shares(reading.decision.probability).collect();
            return writeln!(io::stdout(), "{}", serde_json::to_string(&line)?);
        }
        let is_due = self.steps_per_line.is_some_and(|steps| self.steps.is_multiple_of(steps));
        // A rider must see each prompt as it begins.
        let prompt_number = guidance.map_or(0, |guidance| guidance.prompt_number);
        let is_new_prompt = std::mem::replace(&mut self.prompt_number, prompt_number) != prompt_number;
        let is_due = is_due || (is_new_prompt && self.steps_per_line.is_some());
        if is_due || reading.decision.status() == Status::Ended { self.show_plain(reading, guidance) } else { Ok(()) }
    }

    pub(crate) fn show_plain(
        &self,
        &Reading { decision, drive, .. }: &Reading,
        guidance: Option<&Guidance>,
    ) -> io::Result<()> {
        if self.is_json || self.is_quiet {
            return Ok(());
        }
        let (command, status) = (decision.command().as_str(), decision.status().as_str());
        let (time_s, raw, smoothed) = (decision.time_s, u8::from(decision.raw), decision.smoothed);
        let chair = match drive.state {
            DriveState::Disarmed => String::new(),
            state => format!("  chair: {state} ({}), speed {:.2}", drive.reason, drive.speed),
        };
        let asks: Vec<&str> = guidance.iter().flat_map(|guidance| guidance.prompt.words()).collect();
        let chair = match guidance {
            Some(_) if !asks.is_empty() => format!("{chair}, asks: {}", asks.join(" or ")),
            Some(guidance) if drive.speed < 0.0 || (drive.speed == 0.0 && drive.turn != 0.0) => {
                format!("{chair}, {}", guidance.motion)
            }
            _ => chair,
        };
        let shares: String =
            self.shares(decision.probability).map(|(name, share)| format!("  {name} {share:.2}")).collect();
        writeln!(
            io::stdout(),
            "{time_s:9.1} s  {command:4}  raw {raw}  smoothed {smoothed:.2}{shares}  {status}{chair}"
        )
    }
}
