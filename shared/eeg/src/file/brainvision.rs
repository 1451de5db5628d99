//! BrainVision: a text header (`.vhdr`) that names a file of samples (`.eeg`) and one of markers (`.vmrk`).

use std::{
    fs::File,
    io::{self, Cursor, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use super::{
    limits,
    number::Number,
    queue::{self, Queue},
    reader::{Opened, unreadable},
    records::{self, Annotation, Annotations, Header, Signal},
    text::{Lines, decode},
};
use crate::{Error, ErrorKind, GAP_CODE, Result};

/// Whether the first line names this kind of file, such as `Header File`.
pub(super) fn is_kind(start: &[u8], kind: &str) -> bool {
    let line = decode(start.split(|&byte| byte == b'\n').next().unwrap_or_default()).replace(' ', "");
    line.contains("Brain") && line.contains(&kind.replace(' ', ""))
}

pub(super) fn open(path: &Path, file: &File, queue: &mut Queue) -> Result<Opened> {
    let settings = Settings::read(file)?;
    let is_plain = settings.is("DataFormat", "BINARY")
        && settings.is("DataType", "TIMEDOMAIN")
        && settings.is("UseBigEndianOrder", "NO");
    let number = match settings.get("BinaryFormat").unwrap_or("INT_16") {
        "INT_16" if is_plain => Number::I16,
        "UINT_16" if is_plain => Number::U16,
        "INT_32" if is_plain => Number::I32,
        "IEEE_FLOAT_32" if is_plain => Number::F32,
        _ => {
            let cure = "export them as binary, in the time domain";
            return Err(Error::format(format!("its samples are text, spectra or an unknown type; {cure}")));
        }
    };
    let (count, record_s) = (settings.number("NumberOfChannels")? as usize, settings.number("SamplingInterval")? / 1e6);
    limits::check_signals(count)?;
    let mut header = Header { format: "BrainVision", record_s, ..Header::default() };
    for channel in 1..=count {
        let [label, _reference, resolution, unit] = parts(settings.required(&format!("Ch{channel}"))?);
        let gain = if resolution.is_empty() { Some(1.0) } else { resolution.parse::<f64>().ok() };
        let calibration = gain.filter(|gain| gain.is_normal()).map(|gain| (gain, 0.0));
        let unit = if unit.is_empty() { "uV".into() } else { unit };
        header.add(Signal { label, unit, calibration, samples: 1, number, start: 0 })?;
    }

    let data = beside(path, settings.required("DataFile")?, "eeg");
    if !data.is_file() {
        let message = format!("its samples are missing; put {} beside it", data.display());
        return Err(Error::of(ErrorKind::Io(io::ErrorKind::NotFound), message));
    }
    let data = File::open(&data).map_err(|error| Error::io(&data, &error))?;
    let data_bytes = data.metadata().map_err(unreadable)?.len();
    let is_as_stated = header.count_records(data_bytes, settings.number("DataPoints").unwrap_or(-1.0), queue);
    let is_multiplexed = settings.is("DataOrientation", "MULTIPLEXED");
    let is_whole = is_as_stated && header.records * header.record_bytes as u64 == data_bytes;
    if !is_multiplexed && !is_whole {
        return Err(Error::format("its file of samples is not of the size that it states; copy the whole file"));
    }

    let mut events = Vec::new();
    match settings.get("MarkerFile").map(|name| beside(path, name, "vmrk")) {
        Some(file) if file.is_file() => events = read_events(&file, record_s).map_err(|e| e.about(file.display()))?,
        Some(file) => queue.notice(format!("its marker file {} is missing", file.display())),
        None => {}
    }
    let annotations = Annotations::listed(events, queue)?;
    if is_multiplexed {
        return records::open(header, data, annotations, queue);
    }
    let (width, records) = (number.bytes(), header.records);
    let input = Multiplexer { data, channels: count, width, records, next: 0, block: Cursor::default() };
    records::open(header, input, annotations, queue)
}

/// The file that the header names, in the header's own folder. Renaming the three files leaves the old names inside.
fn beside(header: &Path, name: &str, extension: &str) -> PathBuf {
    let stem = header.file_stem().unwrap_or_default().to_string_lossy();
    let named = header.with_file_name(name.rsplit(['/', '\\']).next().unwrap_or(name).replace("$b", &stem));
    let renamed = header.with_extension(named.extension().unwrap_or(extension.as_ref()));
    if !named.is_file() && renamed.is_file() { renamed } else { named }
}

/// A marker's code is `Type/Description`, as in MNE. A later `New Segment` is a gap.
fn read_events(path: &Path, step_s: f64) -> Result<Vec<Annotation>> {
    let (Settings(entries), mut events) = (Settings::read(&File::open(path).map_err(unreadable)?)?, Vec::new());
    for (key, value) in entries.iter().filter(|(key, _)| key.starts_with("Mk")) {
        let [kind, description, position, length] = parts(value);
        let position: u32 =
            position.parse().map_err(|_| Error::format(format!("{key} has no position; correct or delete it")))?;
        let code = if kind == "New Segment" { GAP_CODE.into() } else { format!("{kind}/{description}") };
        events.push(((f64::from(position) - 1.0) * step_s, f64::from(length.parse().unwrap_or(0_u32)) * step_s, code));
    }
    Ok(events)
}

/// The first fields of an entry. `\1` stands for a comma within one.
fn parts<const N: usize>(entry: &str) -> [String; N] {
    let mut parts = entry.split(',').map(|part| part.trim().replace("\\1", ","));
    std::array::from_fn(|_| parts.next().unwrap_or_default())
}

/// The `key=value` lines of the sections that describe the recording, in order.
struct Settings(Vec<(String, String)>);

impl Settings {
    fn read(file: &File) -> Result<Self> {
        const SECTIONS: [&str; 4] = ["[common infos]", "[binary infos]", "[channel infos]", "[marker infos]"];
        let (mut lines, mut entries, mut is_wanted) = (Lines::new(file)?, Vec::new(), false);
        while let Some(line) = lines.next()? {
            let line = decode(line.text.trim_ascii());
            if line.starts_with('[') {
                is_wanted = SECTIONS.contains(&line.to_lowercase().as_str());
            } else if let Some((key, value)) = line.split_once('=').filter(|_| is_wanted && !line.starts_with(';')) {
                entries.push((key.trim().into(), value.trim().into()));
                limits::check_markers(entries.len())?;
            }
        }
        Ok(Self(entries))
    }

    fn get(&self, key: &str) -> Option<&str> {
        let entry = self.0.iter().find(|(own, value)| own.eq_ignore_ascii_case(key) && !value.is_empty());
        entry.map(|(_, value)| value.as_str())
    }

    /// Whether the key has its default value.
    fn is(&self, key: &str, default: &str) -> bool {
        self.get(key).is_none_or(|value| value.eq_ignore_ascii_case(default))
    }

    fn required(&self, key: &str) -> Result<&str> {
        self.get(key).ok_or_else(|| Error::format(format!("its header has no {key}; export it again")))
    }

    fn number(&self, key: &str) -> Result<f64> {
        let number = self.required(key)?.parse().ok().filter(|number: &f64| number.is_normal() && *number > 0.0);
        number.ok_or_else(|| Error::format(format!("its header's {key} is no number above 0; export it again")))
    }
}

/// Reads a `VECTORIZED` file, which holds one whole channel after another, as if it were `MULTIPLEXED`.
struct Multiplexer {
    data: File,
    channels: usize,
    /// The bytes in a number.
    width: usize,
    records: u64,
    next: u64,
    block: Cursor<Vec<u8>>,
}

impl Read for Multiplexer {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.block.position() == self.block.get_ref().len() as u64 {
            let samples = (self.records - self.next).min(8 * queue::batch(self.channels) as u64) as usize;
            let (mut run, mut block) = (vec![0; samples * self.width], vec![0; samples * self.width * self.channels]);
            for channel in 0..self.channels {
                self.data.seek(SeekFrom::Start((channel as u64 * self.records + self.next) * self.width as u64))?;
                self.data.read_exact(&mut run)?;
                let places = block.chunks_mut(self.width).skip(channel).step_by(self.channels);
                places.zip(run.chunks(self.width)).for_each(|(place, value)| place.copy_from_slice(value));
            }
            (self.next, self.block) = (self.next + samples as u64, Cursor::new(block));
        }
        self.block.read(out)
    }
}
