//! A recording opened as the command line says, which shows its progress while it is read.

use std::{
    io::{self, IsTerminal, Write},
    path::Path,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow};
use mi_cli::say;
use mi_eeg::{
    Event, Source, StreamInfo,
    file::{FileSource, Options},
    montage,
};

/// A read that is over sooner shows no progress.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct InputArgs {
    /// Names for a file's unnamed columns, in order, with - for an unused one
    #[arg(long, value_name = "NAMES", value_delimiter = ',', allow_hyphen_values = true)]
    pub(crate) montage: Option<Vec<String>>,
    /// The sampling rate of a CSV file [default: as it states, or from its time column]
    #[arg(long, value_name = "HZ", value_parser = mi_cli::positive)]
    pub(crate) rate: Option<f64>,
    /// The stream to read from an XDF file [default: the widest stream of EEG]
    #[arg(long, value_name = "NAME")]
    pub(crate) stream: Option<String>,
}

impl InputArgs {
    pub(crate) fn open(&self, path: &Path) -> Result<Input> {
        let file = FileSource::open(path, &Options { rate_hz: self.rate, stream: self.stream.clone() })?;
        let (channels, montage_note) = montage::apply(file.info(), self.montage.as_deref())?;
        let info = StreamInfo { channels, ..file.info().clone() };
        Ok(Input { file, info, montage_note, progress: Progress::default() })
    }
}

/// A file whose columns bear the montage's names.
pub(crate) struct Input {
    file: FileSource,
    info: StreamInfo,
    pub(crate) montage_note: Option<String>,
    progress: Progress,
}

impl Input {
    pub(crate) fn format(&self) -> &'static str {
        self.file.format()
    }

    /// Says what was assumed about the columns' names.
    pub(crate) fn tell_montage(&self) {
        self.montage_note.iter().for_each(|note| say!("note: {note}"));
    }

    /// The column of each of these channels.
    pub(crate) fn columns(&self, names: &[String]) -> Result<Vec<usize>> {
        let cure = "pick among them with --channels, or name unnamed ones with --montage";
        montage::pick(&self.info.channels, names).map_err(|error| anyhow!("{}: {error}; {cure}", self.info.name))
    }
}

impl Source for Input {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn expected_length_s(&self) -> f64 {
        self.file.expected_length_s()
    }

    fn read(&mut self, timeout: Duration) -> mi_eeg::Result<Event<'_>> {
        self.progress.update(&self.file);
        let event = self.file.read(timeout);
        if matches!(event, Err(_) | Ok(Event::Ended | Event::Notice(_))) {
            self.progress.erase();
        }
        event
    }
}

/// One line that is rewritten on a terminal, and elsewhere a line for each tenth.
#[derive(Default)]
struct Progress {
    due: Option<Instant>,
    tenths: u32,
    is_on_screen: bool,
}

impl Progress {
    fn update(&mut self, file: &FileSource) {
        let now = Instant::now();
        if now < *self.due.get_or_insert(now + PATIENCE) {
            return;
        }
        self.due = Some(now + PATIENCE / 4);
        let percent = (100.0 * file.progress()) as u32;
        if io::stderr().is_terminal() {
            self.is_on_screen = true;
            let _ = write!(io::stderr(), "\rReading: {percent} %");
        } else if percent / 10 > std::mem::replace(&mut self.tenths, percent / 10) {
            say!("Reading {}: {percent} %", file.info().name);
        }
    }

    fn erase(&mut self) {
        if std::mem::take(&mut self.is_on_screen) {
            let _ = write!(io::stderr(), "\r\x1b[K");
        }
    }
}
