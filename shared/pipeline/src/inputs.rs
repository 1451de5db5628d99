//! Opens a description's sources, or what the command line puts in their place.

use std::path::PathBuf;

use mi_eeg::{Error, Origin, Result, Source, StreamInfo, file, montage, spec::SourceSpec};

use crate::{
    description::{Description, Table, suggest},
    sections,
};

/// What replaces the sources that a description names.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Inputs {
    /// Replaces the first source. A recording also replaces each other source that has a `stream` and no `file`.
    pub first: Option<SourceSpec>,
    /// Replaces sources by name.
    pub named: Vec<(String, SourceSpec)>,
    /// Names for the first source's unnamed columns.
    pub montage: Option<Vec<String>>,
    /// The sampling rate of a first source that is a table and states none.
    pub rate_hz: Option<f64>,
    /// See [`file::Hints::eeg_columns`]. For the first source.
    pub eeg_columns: Vec<String>,
}

/// The open sources of a description, in its order.
pub struct Sources {
    /// A program may wrap or replace them before it builds the pipeline.
    pub streams: Vec<Box<dyn Source>>,
    /// Names for the first source's unnamed columns, in place of the description's.
    pub montage: Option<Vec<String>>,
}

impl Inputs {
    /// Replaces the first source with a recording.
    pub fn recording(path: impl Into<PathBuf>) -> Self {
        Self { first: Some(SourceSpec::File(path.into())), ..Self::default() }
    }

    /// Parses `NAME=SOURCE`, where the source is a recording or what `--source` takes. Fails without the `=`.
    pub fn parse_named(text: &str) -> Result<(String, SourceSpec)> {
        let (name, source) = text.split_once('=').ok_or(Error::new("give NAME=RECORDING, or NAME=lsl:STREAM"))?;
        Ok((name.into(), source.parse().unwrap_or_else(|_| SourceSpec::File(source.into()))))
    }

    /// Connects to every source. One that nothing names is the simulator.
    ///
    /// # Errors
    /// If a source cannot be opened, or a replacement names none.
    pub fn open(&self, description: &Description) -> Result<Sources> {
        self.open_with(description, false)
    }

    /// Like [`Self::open`], with the same errors. But a source that states its channels and rate, and is not replaced,
    /// is not opened and gives no samples. So a description can be checked without its headset.
    pub fn survey(&self, description: &Description) -> Result<Sources> {
        self.open_with(description, true)
    }

    fn open_with(&self, description: &Description, is_survey: bool) -> Result<Sources> {
        let (sources, tables) = (description.sections()?.source, description.all("source"));
        let known: Vec<&str> = tables.iter().map(Table::name).collect();
        if let Some((name, _)) = self.named.iter().find(|(name, _)| !known.contains(&name.as_str())) {
            let cure = suggest(name, &known);
            return Err(Error::in_file(description.path(), format!("no source is named `{name}`; {cure}")));
        }
        let mut streams: Vec<Box<dyn Source>> = Vec::new();
        for (index, (source, table)) in sources.iter().zip(&tables).enumerate() {
            let (own, replacement) = (own_spec(source, table)?, self.replacement(source, index));
            if let Some(stated) = Stated::of(source).filter(|_| is_survey && replacement.is_none()) {
                streams.push(Box::new(stated));
                continue;
            }
            let mut hints = file::Hints::default();
            hints.stream = source.stream.clone();
            if index == 0 {
                (hints.rate_hz, hints.eeg_columns) = (self.rate_hz, self.eeg_columns.clone());
            }
            let opened = match replacement.or(own.as_ref().map(|(_, spec)| spec)).unwrap_or(&SourceSpec::Simulator) {
                SourceSpec::File(path) => file::open_with(path, &hints),
                spec => spec.open(),
            };
            streams.push(match own {
                Some((key, _)) if replacement.is_none() => opened.map_err(|error| table.error(key, error))?,
                _ => opened?,
            });
        }
        Ok(Sources { streams, montage: self.montage.clone() })
    }

    fn replacement(&self, own: &sections::Source, index: usize) -> Option<&SourceSpec> {
        let shares_file = matches!(self.first, Some(SourceSpec::File(_))) && own.stream.is_some() && own.file.is_none();
        let named = self.named.iter().rfind(|(name, _)| *name == own.name).map(|(_, spec)| spec);
        named.or(self.first.as_ref().filter(|_| index == 0 || shares_file))
    }
}

/// The source that a table names, and its key: `from`, `file` or `device`.
fn own_spec(own: &sections::Source, table: &Table) -> Result<Option<(&'static str, SourceSpec)>> {
    let from = own.from.as_ref().map(|text| text.parse().map_err(|error| table.error("from", error)));
    let mut named = [
        from.transpose()?.map(|spec| ("from", spec)),
        own.file.clone().map(|path| ("file", SourceSpec::File(path))),
        own.device.clone().map(|name| ("device", SourceSpec::Device(name))),
    ]
    .into_iter()
    .flatten();
    let first = named.next();
    named.next().map_or(Ok(first), |(key, _)| Err(table.error(key, "give only one of from, file and device")))
}

/// A source that has the channels and rate that its table states, and no samples.
struct Stated(StreamInfo);

impl Stated {
    fn of(own: &sections::Source) -> Option<Self> {
        let (names, rate_hz) = own.channels.as_ref().zip(own.rate_hz)?;
        let channels = names.iter().enumerate().map(|(index, name)| montage::channel(name, index)).collect();
        Some(Self(StreamInfo::new("as described", Origin::Headset, channels, rate_hz)))
    }
}

impl Source for Stated {
    fn info(&self) -> &StreamInfo {
        &self.0
    }

    fn read(&mut self, _: std::time::Duration) -> Result<mi_eeg::Event<'_>> {
        Ok(mi_eeg::Event::Ended)
    }
}
