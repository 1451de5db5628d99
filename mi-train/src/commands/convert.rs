//! `mi-train convert`: writes any recording as Explore CSV, EDF+ or BDF+, without holding its samples.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Result, bail, ensure};
use mi_cli::say;
use mi_core::Ride;
use mi_eeg::{
    Chunk, Error, Event, GAP_CODE, Marker, Source, StreamInfo,
    file::EdfPlan,
    writer::{ExploreWriter, Header},
};
use mi_train::{
    load::input,
    provenance::{SIMULATED_CODE, has_simulator_as_device},
};

use crate::args::InputArgs;

/// Rounding to steps coarser than this is no longer lost in an amplifier's own noise.
const FINE_STEP_UV: f64 = 0.5;

#[derive(clap::Args)]
#[group(skip)]
#[command(after_help = "Examples:
  mi-train convert S042R04.edf data/s42_ExG.csv --channels FCz,C3,Cz,C4
  mi-train convert data/monday_ExG.csv monday.edf")]
pub(crate) struct Args {
    /// The recording to read
    #[arg(value_name = "RECORDING")]
    recording: PathBuf,
    /// What to write: NAME_ExG.csv with its _Marker and _Meta files, NAME.edf or NAME.bdf. Nothing is overwritten
    #[arg(value_name = "OUTPUT", required_unless_present = "output")]
    target: Option<PathBuf>,
    /// The same as OUTPUT
    #[arg(short, long, value_name = "OUTPUT", conflicts_with = "target")]
    output: Option<PathBuf>,
    #[command(flatten)]
    input: InputArgs,
    /// The channels to write [default: all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    channels: Option<Vec<String>>,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let Some(path) = args.target.as_ref().or(args.output.as_ref()) else { bail!("name the file to write") };
    let source = args.open()?;
    source.montage_note.iter().for_each(|note| say!("note: {note}"));
    let written = match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
        Some(extension @ ("edf" | "bdf")) => write_edf(args, source, path, extension == "bdf")?,
        Some("csv") if !path.to_string_lossy().ends_with("_ExG.csv") => write_csv(source, &path.with_extension(""))?,
        Some("csv") | None => write_csv(source, path)?,
        Some(_) => bail!("{}: this format cannot be written; end the name with _ExG.csv, .edf or .bdf", path.display()),
    };
    Ok(writeln!(io::stdout(), "{}", written.display())?)
}

fn write_csv(mut source: Picked, path: &Path) -> Result<PathBuf> {
    let StreamInfo { channels, rate_hz, is_explore, .. } = source.info.clone();
    // Only an Explore's unnamed columns may get the Explore's default montage when they are read back.
    let device = if is_explore { "Explore" } else { "converted" }.into();
    let channels = channels.into_iter().map(|channel| channel.name).collect();
    let mut writer = ExploreWriter::create(path, &Header { device, channels, rate_hz })?;
    let mut copy = || {
        let mut is_gap_next = false;
        loop {
            match source.read(Duration::ZERO)? {
                Event::Samples(chunk) => {
                    if std::mem::take(&mut is_gap_next) {
                        writer.write_marker(&Marker { time_s: chunk.times_s()[0], code: GAP_CODE.into() });
                    }
                    writer.write_samples(chunk)?;
                }
                Event::Marker(marker) => writer.write_marker(&marker),
                Event::Gap => is_gap_next = true,
                Event::Notice(notice) => say!("note: {notice}"),
                Event::Changed | Event::Idle => {}
                Event::Ended => return writer.sync(),
            }
        }
    };
    let paths = ExploreWriter::paths(path);
    copy().inspect_err(|_| paths.iter().for_each(|path| drop(fs::remove_file(path))))?;
    Ok(paths[0].clone())
}

fn write_edf(args: &Args, mut source: Picked, path: &Path, is_bdf: bool) -> Result<PathBuf> {
    let name = path.display();
    ensure!(!path.exists(), "{name}: already exists, and a recording is never overwritten; choose another name");
    let plan = EdfPlan::new(&mut source, &mut args.open()?, is_bdf, |notice| say!("note: {notice}"))?;
    if plan.resolution_uv() > FINE_STEP_UV && !is_bdf {
        say!("note: the values span so much that EDF rounds them to {:.1} µV; a .bdf is finer", plan.resolution_uv());
    }
    let failed = |error: io::Error| Error::io(path, &error);
    fs::create_dir_all(path.parent().unwrap_or(Path::new(""))).map_err(failed)?;
    let mut file = BufWriter::new(File::create_new(path).map_err(failed)?);
    let mut write = || -> Result<()> {
        plan.write(&mut args.open()?, &mut |bytes| file.write_all(bytes).map_err(failed))?;
        Ok(file.flush().and_then(|()| file.get_ref().sync_all()).map_err(failed)?)
    };
    write().inspect_err(|_| drop(fs::remove_file(path)))?;
    Ok(path.into())
}

impl Args {
    fn open(&self) -> Result<Picked> {
        let (montage_note, input): (_, Box<dyn Source>) = match Ride::read(&self.recording)? {
            Some(ride) => (None, ride.into_source()?),
            None => self.input.open(&self.recording).map(|input| (input.montage_note.clone(), Box::new(input) as _))?,
        };
        let all = input.info();
        let columns = match &self.channels {
            Some(names) => input::columns(all, names)?,
            None => (0..all.channels.len()).collect(),
        };
        let channels = columns.iter().map(|&column| all.channels[column].clone()).collect();
        let info = StreamInfo { channels, is_explore: all.is_explore && self.channels.is_none(), ..all.clone() };
        let needs_simulated_marker = has_simulator_as_device(&self.recording);
        Ok(Picked { input, montage_note, info, columns, chunk: Chunk::default(), needs_simulated_marker })
    }
}

/// Some columns of a recording.
struct Picked {
    input: Box<dyn Source>,
    montage_note: Option<String>,
    info: StreamInfo,
    columns: Vec<usize>,
    chunk: Chunk,
    /// The copy does not name the device, so a marker at its start says that it was the simulator.
    needs_simulated_marker: bool,
}

impl Source for Picked {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, timeout: Duration) -> mi_eeg::Result<Event<'_>> {
        if self.needs_simulated_marker && !self.chunk.is_empty() {
            self.needs_simulated_marker = false;
            return Ok(Event::Marker(Marker { time_s: self.chunk.times_s()[0], code: SIMULATED_CODE.into() }));
        }
        let event = self.input.read(timeout)?;
        let Event::Samples(chunk) = event else { return Ok(event) };
        self.chunk.clear();
        for (time_s, sample) in chunk.samples() {
            self.chunk.push(time_s, self.columns.iter().map(|&column| sample[column]));
        }
        Ok(Event::Samples(&self.chunk))
    }
}
