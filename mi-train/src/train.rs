//! The main command: recordings in, model out.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
    thread,
};

use anyhow::{Context, Result, ensure};
use mi_cli::say;
use mi_dsp::{
    auto::MAX_CHANNELS,
    classic::{ClassicSettings, WINDOW_RANGE_S},
};
use mi_train::{Calibration, Run, Trained, auto, classic, compare, report};

use crate::{
    load::{LoadArgs, load},
    summary::Summary,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The calibration's recordings [default: the newest in data/]
    #[arg(value_name = "RECORDING")]
    recordings: Vec<PathBuf>,
    /// Train on data/NAME_ExG.csv and write models/NAME.model
    #[arg(short, long, value_name = "NAME", conflicts_with = "recordings")]
    filename: Option<String>,
    /// Where to write the model [default: models/NAME.model]
    #[arg(short, long, value_name = "MODEL")]
    output: Option<PathBuf>,
    /// How the model decides
    #[arg(long, value_enum, default_value_t = RecipeName::Auto)]
    recipe: RecipeName,
    #[command(flatten)]
    load: LoadArgs,
    /// Auto: the false starts a minute of rest to aim for, up to 2.5. Fewer also means fewer hits
    #[arg(long, value_name = "PER_MIN", value_parser = mi_cli::positive, default_value_t = auto::DEFAULT_FALSE_STARTS_PER_MIN)]
    false_starts: f64,
    /// Also write a page of charts: spectra, power over time, the held-out trace, hits against false starts
    #[arg(long, value_name = "FILE.html", conflicts_with = "pipeline")]
    report: Option<PathBuf>,
    /// Classic: the seconds after each cue that are used [default: 1,6, or less if the periods are shorter]
    #[arg(long, value_name = "FROM,TO", value_parser = epoch)]
    epoch: Option<[f64; 2]>,
    /// Classic: the band in Hz [default: 7,30]
    #[arg(long, value_name = "LOW,HIGH", value_parser = band)]
    band: Option<[f64; 2]>,
    /// Classic: reject epochs that swing more than this, in µV peak to peak
    #[arg(long, value_name = "UV", value_parser = mi_cli::positive, default_value_t = ClassicSettings::default().reject_uv)]
    reject: f64,
    /// Classic: the mains frequency in Hz, 50 or 60
    #[arg(long, value_name = "HZ", value_parser = mains, default_value_t = ClassicSettings::default().mains_hz)]
    mains: f64,
    /// Fit the classifiers of this description, and write one that is ready to run to -o
    #[arg(long, value_name = "FILE", conflicts_with_all = ["recipe", "best_channels"])]
    pipeline: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum RecipeName {
    /// Band covariances and accumulated evidence: the best that we have
    Auto,
    /// Welch's density of one long window, and LDA
    Classic,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let recordings = recordings(&args.recordings, args.filename.as_deref(), &args.load)?;
    if let Some(description) = &args.pipeline {
        return crate::pipeline::run(description, &recordings, &args.load, args.output.as_deref(), args.json);
    }
    let path = args.model_path(&recordings);
    ensure_spared(&recordings, &path, "-o")?;
    if let Some(report) = &args.report {
        ensure_spared(&[&recordings[..], std::slice::from_ref(&path)].concat(), report, "--report")?;
    }
    if recordings.iter().any(|path| compare::is_table(path)) {
        return crate::comparing::refit(&recordings, &args.load, &path, args.report.as_deref(), args.json);
    }
    let mut calibration = load(&recordings, &args.load)?;
    let (trained, classic) = match (args.recipe, args.load.best_channels) {
        (recipe, Some(count)) => {
            let trained = compare::train_on_best_channels(&calibration, count, |picked| match recipe {
                RecipeName::Auto => auto::train(picked, args.false_starts),
                RecipeName::Classic => classic::train(picked, &args.classic_settings(picked)),
            })?;
            let names: Vec<_> =
                trained.model.montage.channels.iter().map(|electrode| electrode.name.as_str()).collect();
            say!("Best channels: {}. Each held-out fold picked its own", names.join(", "));
            (trained, None)
        }
        (RecipeName::Classic, None) => (args.train_classic(&calibration)?, None),
        (RecipeName::Auto, None) => {
            keep_central_channels(&mut calibration);
            if args.false_starts > auto::MOST_FALSE_STARTS_PER_MIN {
                say!(
                    "note: the keenest setting is --false-starts {}, so that is used",
                    auto::MOST_FALSE_STARTS_PER_MIN
                );
            }
            thread::scope(|scope| {
                let classic = scope.spawn(|| classic::train(&calibration, &args.classic_settings(&calibration)));
                auto::train(&calibration, args.false_starts).map(|trained| (trained, classic.join().ok()))
            })?
        }
    };
    if let Some(report) = &args.report {
        let page = report::html(&calibration, &trained, classic.as_ref().and_then(|classic| classic.as_ref().ok()))?;
        mi_eeg::model_file::write_atomically(report, page.as_bytes())?;
    }
    mi_eeg::model_file::save_model_file(&trained.file, &path)?;
    if let Some(warning) = mi_core::model_warning(&trained.model) {
        say!("warning: {warning}");
    }
    let epochs = calibration.periods().count();
    let summary =
        Summary { trained: &trained, classic: classic.as_ref(), epochs, model: &path, report: args.report.as_deref() };
    let text = if args.json { summary.json().to_string() } else { summary.text()? };
    Ok(writeln!(io::stdout(), "{text}")?)
}

/// Fails if writing to `output` would replace one of these files.
pub(crate) fn ensure_spared(files: &[PathBuf], output: &Path, flag: &str) -> Result<()> {
    let resolved = |path: &Path| fs::canonicalize(path).or_else(|_| std::path::absolute(path)).ok();
    let is_needed = files.iter().any(|file| resolved(file) == resolved(output));
    ensure!(!is_needed, "{}: this would replace a recording or the model; give {flag} another name", output.display());
    Ok(())
}

/// Leaves out the channels furthest from the motor strip, until the auto recipe can take the others.
fn keep_central_channels(calibration: &mut Calibration) {
    let Some(mut channels) = calibration.runs.first().map(|run| run.recording.channels.clone()) else { return };
    if channels.len() > MAX_CHANNELS {
        channels.sort_by_key(|name| {
            ["C", "FC", "P", "F"].iter().position(|row| name.starts_with(row)).unwrap_or(usize::MAX)
        });
        let others = channels.split_off(MAX_CHANNELS).join(", ");
        say!("note: the auto recipe takes {MAX_CHANNELS} channels; not used: {others} (--channels picks others)");
        for Run { recording, .. } in &mut calibration.runs {
            *recording = std::mem::take(recording).select(&channels);
        }
    }
}

/// The files that were named in one way or another, or else the newest.
pub(crate) fn recordings(named: &[PathBuf], filename: Option<&str>, load: &LoadArgs) -> Result<Vec<PathBuf>> {
    if !named.is_empty() {
        return Ok(named.to_vec());
    }
    let class_files = load.class_files();
    if !class_files.is_empty() {
        return Ok(class_files);
    }
    let path = filename.map(mi_cli::recording_path).or_else(mi_cli::newest_recording);
    Ok(vec![path.context("no recording in data/; make one with mi-record, or name a file")?])
}

impl Args {
    fn model_path(&self, recordings: &[PathBuf]) -> PathBuf {
        let name = self.filename.clone().or(recordings.first().map(|path| mi_cli::recording_name(path)));
        self.output.clone().unwrap_or_else(|| mi_cli::model_path(name.as_deref().unwrap_or("classes")))
    }

    fn train_classic(&self, calibration: &Calibration) -> Result<Trained> {
        let settings = self.classic_settings(calibration);
        if settings.reference.is_none() {
            say!("note: there is no Cz to re-reference to, so the classic recipe keeps the amplifier's reference");
        }
        let [start_s, end_s] = settings.epoch_s;
        if self.epoch.is_none() && settings.epoch_s != ClassicSettings::default().epoch_s {
            say!("note: the periods are short, so the classic recipe takes --epoch {start_s},{end_s}");
        }
        classic::train(calibration, &settings)
    }

    fn classic_settings(&self, calibration: &Calibration) -> ClassicSettings {
        let default = ClassicSettings::default();
        let reference = calibration.runs.first().and_then(|run| classic::find_reference(&run.recording.channels));
        ClassicSettings {
            reference,
            epoch_s: self.epoch.unwrap_or_else(|| epoch_that_fits(calibration, default.epoch_s)),
            band_hz: self.band.unwrap_or(default.band_hz),
            reject_uv: self.reject,
            mains_hz: self.mains,
            ..default
        }
    }
}

/// The usual epoch, ended sooner if either class's typical period is too short for it.
fn epoch_that_fits(calibration: &Calibration, [start_s, end_s]: [f64; 2]) -> [f64; 2] {
    let typical_s = |class| {
        let periods = calibration.periods().filter(|(_, period, _)| period.class == class);
        let mut lengths_s: Vec<f64> = periods.map(|(_, period, _)| period.end_s - period.start_s).collect();
        lengths_s.sort_by(f64::total_cmp);
        lengths_s.get(lengths_s.len() / 2).map_or(end_s, |length_s| (length_s + classic::OVERRUN_S).floor())
    };
    [start_s, typical_s(0).min(typical_s(1)).clamp(start_s + WINDOW_RANGE_S[0], end_s)]
}

fn pair(text: &str) -> Option<[f64; 2]> {
    let (first, second) = text.split_once(',')?;
    Some([first.trim().parse().ok()?, second.trim().parse().ok()?])
}

fn epoch(text: &str) -> Result<[f64; 2], String> {
    let [shortest_s, longest_s] = WINDOW_RANGE_S;
    pair(text)
        .filter(|[start_s, end_s]| *start_s >= 0.0 && (shortest_s..=longest_s).contains(&(end_s - start_s)))
        .ok_or(format!("give two times after the cue, {shortest_s} to {longest_s} s apart, such as 1,6"))
}

fn band(text: &str) -> Result<[f64; 2], &'static str> {
    pair(text)
        .filter(|[low_hz, high_hz]| *low_hz > 0.0 && high_hz - low_hz >= 1.0)
        .ok_or("give two rising frequencies above 0 and at least 1 Hz apart, such as 7,30")
}

fn mains(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|hz| [50.0, 60.0].contains(hz)).ok_or("give 50 or 60")
}
