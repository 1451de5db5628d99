//! Names a source, and opens it.

use std::{fmt, path::PathBuf, str::FromStr};

use crate::{
    Error, Result, Source, brainflow,
    error::shell_word,
    file,
    headset::{
        Cyton, Explore, MindWave, link,
        ports::{self, ExplorePort},
    },
    lsl::{self, Wanted},
    simulator::Simulator,
};

/// Fixed, so that a simulated run can be repeated.
const SIMULATOR_SEED: u64 = 1;

/// Where to take samples from.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum SourceSpec {
    /// `sim`.
    Simulator,
    /// A recording.
    File(PathBuf),
    /// An Explore by name: its serial port if it has one, else what explorepy sends for it over LSL.
    Device(String),
    /// `lsl[:NAME]`: the only EEG stream, or the one with this name or source id.
    Lsl(Option<String>),
    /// `explore:PORT`.
    Explore(String),
    /// `cyton:PORT`.
    Cyton(String),
    /// `mindwave:PORT`.
    MindWave(String),
    /// `brainflow:BOARD[:ADDRESS]` or `brainflow:playback:BOARD:FILE`, without its first word.
    BrainFlow(String),
}

impl SourceSpec {
    /// Connects, which can take some seconds, or fails if the source is not there.
    ///
    /// A file or the simulator gives samples as fast as they are read.
    pub fn open(&self) -> Result<Box<dyn Source>> {
        Ok(match self {
            Self::Simulator => Box::new(Simulator::new(SIMULATOR_SEED)),
            Self::File(path) => file::open(path, &file::Options::default())?,
            Self::Device(name) => open_explore(name)?,
            Self::Explore(port) => Box::new(link::open::<Explore>(port, None)?),
            Self::Cyton(port) => Box::new(link::open::<Cyton>(port, None)?),
            Self::MindWave(port) => Box::new(link::open::<MindWave>(port, None)?),
            Self::BrainFlow(board) => Box::new(brainflow::open(board.parse()?)?),
            Self::Lsl(name) => Box::new(lsl::Stream::open(name.clone().map_or(Wanted::Any, Wanted::Named))?),
        })
    }

    /// The arguments that select this source, as they would be typed in a shell.
    pub fn flag(&self) -> String {
        let option = match self {
            Self::File(_) => "-m",
            Self::Device(_) => "-n",
            _ => "--source",
        };
        format!("{option} {}", shell_word(&self.to_string()))
    }
}

fn open_explore(name: &str) -> Result<Box<dyn Source>> {
    let serial = match ports::of_explore(name) {
        Some(ExplorePort::Named(port)) => Some(link::open::<Explore>(&port, Some(name))?),
        // Other devices have the same chip, so one that sends no samples is passed over.
        Some(ExplorePort::Nameless(port)) => link::open::<Explore>(&port, None).ok(),
        None => None,
    };
    Ok(match serial {
        Some(source) => Box::new(source),
        None => Box::new(lsl::Stream::open(Wanted::Device(name.into()))?),
    })
}

/// Parses `sim`, `lsl:NAME` and so on.
impl FromStr for SourceSpec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (kind, detail) = text.split_once(':').unwrap_or((text, ""));
        let detail = (!detail.is_empty()).then(|| detail.to_owned());
        match (kind.to_lowercase().as_str(), detail) {
            ("sim", None) => Ok(Self::Simulator),
            ("lsl", name) => Ok(Self::Lsl(name)),
            ("explore", Some(port)) => Ok(Self::Explore(port)),
            ("cyton", Some(port)) => Ok(Self::Cyton(port)),
            ("mindwave", Some(port)) => Ok(Self::MindWave(port)),
            ("brainflow", board) => {
                let board = board.unwrap_or_default();
                board.parse::<brainflow::Request>().map(|_| Self::BrainFlow(board))
            }
            ("explore" | "cyton" | "mindwave", None) => {
                Err(Error::invalid(format!("name the port, as in {kind}:{}", mi_system::names::EXAMPLE_PORT)))
            }
            _ => Err(Error::invalid(format!(
                "`{text}` is no source; use sim, lsl, lsl:NAME, explore:PORT, cyton:PORT, mindwave:PORT or brainflow:BOARD"
            ))),
        }
    }
}

impl fmt::Display for SourceSpec {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Simulator => formatter.write_str("sim"),
            Self::File(path) => path.display().fmt(formatter),
            Self::Device(name) => formatter.write_str(name),
            Self::Lsl(None) => formatter.write_str("lsl"),
            Self::Lsl(Some(name)) => write!(formatter, "lsl:{name}"),
            Self::Explore(port) => write!(formatter, "explore:{port}"),
            Self::Cyton(port) => write!(formatter, "cyton:{port}"),
            Self::MindWave(port) => write!(formatter, "mindwave:{port}"),
            Self::BrainFlow(board) => write!(formatter, "brainflow:{board}"),
        }
    }
}

/// What can be connected.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Devices {
    /// The serial ports and LSL streams that may be headsets.
    pub found: Vec<Device>,
    /// Why the list may be incomplete, such as a missing liblsl.
    pub notices: Vec<String>,
}

/// One thing that can be connected.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Device {
    /// What it is, for a person.
    pub description: String,
    /// The arguments that select it.
    pub flag: String,
}

/// Looks for headsets, for about a second. No port is opened.
pub fn devices() -> Devices {
    let (mut found, mut notices) = (ports::headsets(), Vec::new());
    match lsl::eeg_streams() {
        Ok(streams) => found.extend(streams),
        Err(error) => notices.push(error.to_string()),
    }
    let device = |(description, spec): (String, String)| {
        Some(Device { description, flag: spec.parse::<SourceSpec>().ok()?.flag() })
    };
    Devices { found: found.into_iter().filter_map(device).collect(), notices }
}
