//! `mi-train inspect`: what a recording holds, found in one pass and without holding its samples.

use std::{
    io::{self, Write},
    path::PathBuf,
    time::Duration,
};

use anyhow::{Result, ensure};
use mi_core::Ride;
use mi_dsp::is_pause;
use mi_eeg::{
    Event, Source,
    cues::{self, Codes},
    file::limits,
    listing,
    model_file::load_model_file,
};
use mi_train::load::{health::Health, input::Input};
use serde::Serialize;

use super::{models, ride};
use crate::{args::InputArgs, output::ensure_spared};

/// The plain view lists no more gaps or codes than this.
const MOST_LISTED: usize = 20;

#[derive(clap::Args)]
#[group(skip)]
#[command(after_help = "Examples:
  mi-train inspect S042R04.edf
  mi-train inspect logs/000001.milog --report ride.html
  mi-train inspect data/monday_ExG.csv --json")]
pub(crate) struct Args {
    /// The recordings, models or black box files to describe
    #[arg(value_name = "RECORDING", required = true)]
    recordings: Vec<PathBuf>,
    #[command(flatten)]
    input: InputArgs,
    /// For one black box file: also write a page with the EEG and the evidence around each start
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Print one JSON object for each recording
    #[arg(long)]
    json: bool,
}

#[derive(Default, Serialize)]
struct Report {
    file: String,
    format: &'static str,
    channels: Vec<ChannelReport>,
    nominal_rate_hz: f64,
    /// Samples a second, gaps aside.
    true_rate_hz: Option<f64>,
    samples: usize,
    start_s: f64,
    length_s: f64,
    gaps: Vec<Gap>,
    markers: Vec<MarkerCount>,
    /// What training takes with no flag; empty if that is not clear.
    rest_codes: Vec<String>,
    mi_codes: Vec<String>,
    notes: Vec<String>,
}

#[derive(Serialize)]
struct ChannelReport {
    name: String,
    quality: &'static str,
    good_share: f64,
    /// Empty cells and NaN.
    missing: usize,
}

#[derive(Serialize)]
struct Gap {
    /// From the first sample to the last one before the gap.
    at_s: f64,
    length_s: f64,
}

#[derive(Serialize)]
struct MarkerCount {
    code: String,
    count: usize,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let mut out = io::stdout().lock();
    args.report.iter().try_for_each(|report| ensure_spared(&args.recordings, report, "--report"))?;
    for (index, path) in args.recordings.iter().enumerate() {
        let ride = Ride::read(path)?;
        let is_one_ride = ride.is_some() && args.recordings.len() == 1;
        ensure!(args.report.is_none() || is_one_ride, "--report takes one black box file");
        write!(out, "{}", if index > 0 && !args.json { "\n" } else { "" })?;
        if let Some(ride) = ride {
            write!(out, "{}", ride::describe(&ride, args.report.as_deref(), args.json)?)?;
            continue;
        }
        if path.extension().is_some_and(|extension| extension == "model" || extension == "old") {
            write!(out, "{}", models::describe(path, &load_model_file(path)?, args.json)?)?;
            continue;
        }
        let report = Report::of(args.input.open(path)?)?;
        if args.json {
            writeln!(out, "{}", serde_json::to_string(&report)?)?;
        } else {
            report.print(&mut out)?;
        }
    }
    Ok(())
}

impl Report {
    fn of(mut input: Input) -> Result<Self> {
        let info = input.info().clone();
        let mut report = Self { format: input.format(), nominal_rate_hz: info.rate_hz, ..Self::default() };
        report.notes.extend(input.montage_note.take());
        let mut healths = vec![Health::new(info.rate_hz, input.expected_length_s()); info.channels.len()];
        let (mut markers, mut is_gap_next) = (Vec::new(), false);
        loop {
            match input.read(Duration::ZERO)? {
                // The fast path. `fold` has no early exit, so it is vectorised.
                Event::Samples(chunk) if chunk.values_uv().iter().fold(true, |all, uv| all & uv.is_finite()) => {
                    for (column, health) in healths.iter_mut().enumerate() {
                        health.push_known(chunk.values_uv()[column..].iter().step_by(info.channels.len()).copied());
                    }
                    for &time_s in chunk.times_s() {
                        report.count_sample(time_s, std::mem::take(&mut is_gap_next));
                    }
                }
                Event::Samples(chunk) => {
                    for (time_s, sample) in chunk.samples() {
                        let mut is_lost = false;
                        for (health, &uv) in healths.iter_mut().zip(sample) {
                            is_lost |= !health.push(uv);
                        }
                        if is_lost {
                            is_gap_next = true;
                        } else {
                            report.count_sample(time_s, std::mem::take(&mut is_gap_next));
                        }
                    }
                }
                Event::Marker(marker) => {
                    markers.push(marker);
                    limits::check_markers(markers.len()).map_err(|error| error.about(&info.name))?;
                }
                Event::Gap => is_gap_next = true,
                Event::Notice(notice) => report.notes.push(notice),
                Event::Changed | Event::Idle => {}
                Event::Ended => break,
            }
        }

        let unbroken_s = report.length_s - report.gaps.iter().map(|gap| gap.length_s).sum::<f64>();
        let steps = report.samples.saturating_sub(1 + report.gaps.len());
        report.true_rate_hz = (steps > 0 && unbroken_s > 0.0).then(|| steps as f64 / unbroken_s);
        for (channel, health) in info.channels.into_iter().zip(healths) {
            let (verdict, good_share) = health.verdict();
            let missing = health.missing();
            report.channels.push(ChannelReport { name: channel.name, quality: verdict.label(), good_share, missing });
        }
        let counts = cues::count(&markers).into_iter().filter(|(code, _)| !cues::is_end_code(code));
        report.markers = counts.map(|(code, count)| MarkerCount { code: code.into(), count }).collect();
        [report.rest_codes, report.mi_codes] = Codes::recognise(&markers).unwrap_or_default().0;
        let own_name = format!("{}: ", info.name);
        for note in &mut report.notes {
            *note = mi_cli::with_flags(note.strip_prefix(&own_name).unwrap_or(note));
        }
        Ok(Self { file: info.name, ..report })
    }

    fn count_sample(&mut self, time_s: f64, follows_gap: bool) {
        if self.samples == 0 {
            self.start_s = time_s;
        }
        let step_s = time_s - self.start_s - self.length_s;
        if self.samples > 0 && (follows_gap || is_pause(step_s, self.nominal_rate_hz)) {
            self.gaps.push(Gap { at_s: self.length_s, length_s: step_s });
        }
        self.length_s = time_s - self.start_s;
        self.samples += 1;
    }

    fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let true_rate = self.true_rate_hz.map_or("unknown".into(), |rate_hz| format!("{rate_hz:.2} Hz"));
        let gaps = self.gaps.iter().map(|gap| format!("{:.3} s at {:.1} s", gap.length_s, gap.at_s));
        let markers = self.markers.iter().map(|marker| format!("{:?} ({})", marker.code, marker.count));
        let codes = |codes: &[String]| list(codes.iter().map(|code| format!("{code:?}")));
        writeln!(out, "File      {}", self.file)?;
        writeln!(out, "Format    {}", self.format)?;
        writeln!(out, "Rate      {} Hz nominal, {true_rate} true", self.nominal_rate_hz)?;
        writeln!(out, "Length    {:.1} s, {} samples", self.length_s, self.samples)?;
        writeln!(out, "Gaps      {}", list(gaps))?;
        writeln!(out, "Markers   {}", list(markers))?;
        match (self.markers.len(), self.rest_codes.len() + self.mi_codes.len()) {
            (0, _) => {}
            (_, 0) => writeln!(out, "Cues      not clear; to train, give --mi-codes and --rest-codes")?,
            _ => writeln!(out, "Cues      rest: {}; imagery: {}", codes(&self.rest_codes), codes(&self.mi_codes))?,
        }
        writeln!(out, "Channels  {}", self.channels.len())?;
        let width = self.channels.iter().map(|channel| channel.name.chars().count()).max().unwrap_or(0).clamp(6, 40);
        for ChannelReport { name, quality, good_share, missing } in &self.channels {
            let missing = if *missing > 0 { format!(", {missing} values missing") } else { String::new() };
            let name = name.replace(char::is_control, " ");
            writeln!(out, "  {name:width$}  {quality:8} {:3.0} % of the time good{missing}", 100.0 * good_share)?;
        }
        self.notes.iter().try_for_each(|note| writeln!(out, "Note      {note}"))
    }
}

fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    if items.len() == 0 { "none".into() } else { listing(items, MOST_LISTED) }
}
