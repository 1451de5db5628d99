//! The command line.

use std::path::PathBuf;

use clap::{Parser, Subcommand, ValueEnum};
use mi_cli::{ModelArgs, SourceArgs, StateArgs, positive};
use mi_core::{DriveSettings, LogOptions, Mode, Options, SourceSpec, Steering, output::OutputSpec, pipeline::Inputs};

const EXAMPLES: &str = "Examples:
  mi-core -f monday -n Explore_842F                 decide on a headset, and print once a second
  mi-core -f monday -m data/monday_ExG.csv --fast --json
  mi-core -f monday --source lsl --output udp:127.0.0.1:9000 --log logs
  mi-core -f monday -n Explore_842F --mode ask --output jrk:/dev/serial/by-id/LEFT,-/dev/serial/by-id/RIGHT
  mi-core arm                                       then, from another terminal
  mi-core -m logs/000001.milog --json               replay a black box file
  mi-core --pipeline examples/pipelines/rhythm.toml --source lsl

Keys: p prints now, k quits, a and the code that it shows arm, d disarms, s or space is the emergency stop.
An attendant steers an armed chair by holding the arrow keys.";
const MEGABYTE: f64 = 1e6;

/// Decides go or stop from EEG, ten times a second. This is not a certified medical device
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(subcommand)]
    pub(crate) request: Option<RequestName>,
    #[command(flatten)]
    pub(crate) source: SourceArgs,
    #[command(flatten)]
    pub(crate) model: ModelArgs,
    /// Take this rider's newest model, and refuse another's: a name or a UUID
    #[arg(long, conflicts_with = "pipeline")]
    pub(crate) rider: Option<String>,
    /// Run this description instead of a model
    #[arg(long, value_name = "FILE", conflicts_with_all = ["model", "filename"], help_heading = "Pipelines")]
    pub(crate) pipeline: Option<PathBuf>,
    /// Print the description's wiring, with rates and sizes, and run nothing
    #[arg(long, requires = "pipeline", help_heading = "Pipelines")]
    pub(crate) check: bool,
    /// Replace the description's source NAME with a recording, or with what --source takes; may be repeated
    #[arg(long, value_name = "NAME=SOURCE", value_parser = Inputs::parse_named, requires = "pipeline", help_heading = "Pipelines")]
    input: Vec<(String, SourceSpec)>,
    /// When the plain view prints
    #[arg(short, long, value_enum, ignore_case = true, default_value_t = Trigger::Interval)]
    pub(crate) trigger: Trigger,
    /// The time between lines of the plain view
    #[arg(short, long, value_name = "SECONDS", value_parser = positive, default_value_t = 1.0)]
    pub(crate) interval: f64,
    /// Hide progress messages
    #[arg(short, long)]
    pub(crate) silent: bool,
    /// Run a file or the simulator as fast as it goes, and exit at its end
    #[arg(long)]
    pub(crate) fast: bool,
    /// Print one JSON line per step
    #[arg(long)]
    pub(crate) json: bool,
    /// End the run after so long
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    duration: Option<f64>,
    /// Also send to lsl[:NAME], udp:HOST:PORT, unity:HOST:PORT, jrk:LEFT_PORT,RIGHT_PORT (a - before a port inverts
    /// its motor), ros2:TOPIC or ros2-stamped:TOPIC; may be repeated
    #[arg(long, value_name = "SPEC")]
    pub(crate) output: Vec<OutputSpec>,
    /// Keep a black box in this folder
    #[arg(long, value_name = "FOLDER")]
    log: Option<PathBuf>,
    /// The size of the black box
    #[arg(long, value_name = "MEGABYTES", value_parser = positive, requires = "log",
          default_value_t = LogOptions::DEFAULT_LIMIT_BYTES as f64 / MEGABYTE)]
    log_size: f64,
    #[command(flatten)]
    pub(crate) state: StateArgs,

    /// How intents become motion
    #[arg(long, value_enum, default_value_t = ModeName::Hold, help_heading = "Driving")]
    mode: ModeName,
    /// The speed limit, as a share of full speed
    #[arg(long, value_name = "SHARE", value_parser = share, default_value_t = DriveSettings::default().max_speed, help_heading = "Driving")]
    max_speed: f64,
    /// The time from still to the speed limit
    #[arg(long, value_name = "SECONDS", value_parser = positive, default_value_t = DriveSettings::default().ramp_s, help_heading = "Driving")]
    ramp: f64,
    /// The time after which the chair stops and the rider must rest
    #[arg(long, value_name = "SECONDS", value_parser = positive, default_value_t = DriveSettings::default().longest_run_s, help_heading = "Driving")]
    longest_run: f64,
    /// The length of a prompt, from 2 to 10
    #[arg(long, value_name = "SECONDS", value_parser = positive, default_value_t = Steering::default().prompt_s, help_heading = "Driving")]
    prompt: f64,
    /// The length of a move in ask mode, up to 10
    #[arg(long = "move", value_name = "SECONDS", value_parser = positive, default_value_t = Steering::default().move_s, help_heading = "Driving")]
    move_s: f64,
    /// Stand still unless these come from `mi-core assist`; may be repeated
    #[arg(long, value_enum, value_name = "NAMES", value_delimiter = ',', help_heading = "Driving")]
    sensor: Vec<SensorName>,
    /// How far short of an obstacle the chair stops
    #[arg(long, value_name = "METRES", value_parser = positive, default_value_t = Steering::default().clearance_m, help_heading = "Driving")]
    clearance: f64,
    /// Play the prompts, and what the chair does, as beeps
    #[arg(long, conflicts_with = "fast", help_heading = "Driving")]
    pub(crate) sound: bool,
    /// Allow a simulated or replayed source, or a model that is not fit to drive. Wheels off the ground, nobody seated
    #[arg(long, help_heading = "Driving")]
    pub(crate) bench_test: bool,
}

#[derive(Clone, Copy, Subcommand)]
pub(crate) enum RequestName {
    /// Let the running mi-core move the chair, and lift an emergency stop
    Arm,
    /// Stop the chair until it is armed again
    Disarm,
    /// The emergency stop, for every switch on the state folder. It holds, across restarts too, until a person arms.
    /// Exit 0 means that it took effect
    Stop,
    /// Stop the chair until the rider wakes it, in any mode
    Park,
    /// Pass a sensor's lines from stdin to the running mi-core: `turn -0.5`, `ahead 1.2` or `behind 0.8`, in metres
    Assist,
    /// Say whether the emergency stop is latched, and what runs on the state folder
    Status {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Trigger {
    Interval,
    Keypress,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ModeName {
    /// The chair moves while the imagery lasts
    Hold,
    /// One intent starts it and the next stops it
    Toggle,
    /// It is parked until the rider wakes it, and then asks for each move: forward, back, left or right
    Ask,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum SensorName {
    Ahead,
    Behind,
    Turn,
}

impl Args {
    pub(crate) fn inputs(&self) -> Inputs {
        let mut inputs = Inputs::default();
        (inputs.first, inputs.named) = (self.source.named(), self.input.clone());
        inputs.montage = self.source.montage().map(<[_]>::to_vec);
        let hints = self.source.hints();
        (inputs.rate_hz, inputs.eeg_columns) = (hints.rate_hz, hints.eeg_columns);
        inputs
    }

    pub(crate) fn options(&self) -> Options {
        let mode = if self.mode == ModeName::Toggle { Mode::Toggle } else { Mode::Hold };
        let mut options = Options::default();
        options.montage = self.source.montage().map(<[_]>::to_vec);
        options.fast = self.fast;
        options.duration_s = self.duration;
        options.drive =
            DriveSettings { mode, max_speed: self.max_speed, ramp_s: self.ramp, longest_run_s: self.longest_run };
        let steering = &mut options.steering;
        (steering.asks, steering.prompt_s, steering.move_s) = (self.mode == ModeName::Ask, self.prompt, self.move_s);
        [steering.needs_ahead, steering.needs_behind, steering.needs_turn] =
            [SensorName::Ahead, SensorName::Behind, SensorName::Turn].map(|name| self.sensor.contains(&name));
        steering.clearance_m = self.clearance;
        options.outputs.clone_from(&self.output);
        options.bench_test = self.bench_test;
        options.state_folder = self.state.named().unwrap_or(options.state_folder);
        options.log = self.log.as_ref().map(|folder| {
            let mut log = LogOptions::new(folder);
            log.limit_bytes = (self.log_size * MEGABYTE) as u64;
            log
        });
        options
    }
}

fn share(text: &str) -> Result<f64, &'static str> {
    positive(text).ok().filter(|share| *share <= 1.0).ok_or("give a number above 0 and up to 1")
}
