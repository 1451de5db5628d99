//! The flags that choose a source.

use std::path::PathBuf;

use mi_eeg::{Source, file, spec::SourceSpec};

use crate::{positive, say};

/// Where the samples come from.
#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub struct SourceArgs {
    /// Replay this recording
    #[arg(short, long, value_name = "RECORDING", conflicts_with_all = ["name", "source"])]
    mockfilename: Option<PathBuf>,
    /// Connect to this Mentalab Explore, such as Explore_842F
    #[arg(short, long, value_name = "DEVICE", conflicts_with = "source")]
    name: Option<String>,
    /// sim, lsl[:NAME], explore:PORT, cyton:PORT, mindwave:PORT or brainflow:BOARD[:ADDRESS] [default: sim]
    #[arg(long)]
    source: Option<SourceSpec>,
    /// Names for the source's unnamed columns, in order
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    montage: Option<Vec<String>>,
    /// The sampling rate of a recording that does not tell it
    #[arg(long, value_name = "HZ", value_parser = positive, requires = "mockfilename")]
    rate: Option<f64>,
    /// The stream to replay from an XDF file [default: the widest stream of EEG]
    #[arg(long, value_name = "NAME", requires = "mockfilename")]
    stream: Option<String>,
    /// Which columns of a CSV file are EEG: names, or places from 1, as in 2-5,8 [default: by their names and values]
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',', requires = "mockfilename")]
    eeg_columns: Vec<String>,
}

impl SourceArgs {
    /// The source that was named, if any.
    pub fn named(&self) -> Option<SourceSpec> {
        let file = self.mockfilename.clone().map(SourceSpec::File);
        file.or(self.name.clone().map(SourceSpec::Device)).or(self.source.clone())
    }

    /// The source that was named, or else the simulator, which is said loudly.
    pub fn spec(&self) -> SourceSpec {
        self.named().unwrap_or_else(|| {
            say!("*** NO HEADSET: this is the SIMULATOR, not a brain. Name a source with --source, -n or -m. ***");
            SourceSpec::Simulator
        })
    }

    /// Opens [`Self::spec`].
    pub fn open(&self) -> mi_eeg::Result<Box<dyn Source>> {
        match self.spec() {
            SourceSpec::File(path) => file::open_with(&path, &self.hints()),
            spec => spec.open(),
        }
    }

    /// What the flags say about a recording.
    pub fn hints(&self) -> file::Hints {
        let mut hints = file::Hints::default();
        (hints.rate_hz, hints.stream, hints.eeg_columns) = (self.rate, self.stream.clone(), self.eeg_columns.clone());
        hints
    }

    /// What `--montage` gave.
    pub fn montage(&self) -> Option<&[String]> {
        self.montage.as_deref()
    }
}
