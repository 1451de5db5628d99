//! Writes a recording as the Explore software does: `NAME_ExG.csv`, `NAME_Marker.csv` and `NAME_Meta.csv`.

use std::{
    borrow::Cow,
    fmt::Write as _,
    fs::{self, File},
    io::{self, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use mi_system::{files::growing, names::check_new_file};

use crate::{Chunk, Error, ErrorKind, Marker, Result};

/// Rows wait in memory until there are this many bytes of them, or until a flush.
const BUFFER_BYTES: usize = 1 << 16;
/// More than any two rows take.
const TAIL_BYTES: u64 = 1 << 16;

/// What the files say about a stream.
#[derive(Debug, Clone, PartialEq)]
pub struct Header {
    /// The headset or file that the samples come from.
    pub device: String,
    /// The name of each column.
    pub channels: Vec<String>,
    /// The nominal sampling rate.
    pub rate_hz: f64,
}

/// A recording being written. Whenever the program dies, the files hold a valid recording up to the last flush.
///
/// Markers reach the disk before the samples that they label. Dropping the writer does not flush it. A method
/// fails if a file cannot be opened or written, and the rows that did not fit then wait for the next flush.
#[derive(Debug)]
pub struct ExploreWriter {
    samples: RowFile,
    markers: RowFile,
}

impl ExploreWriter {
    /// The sample, marker and meta file of the recording `path`, which is `DIR/NAME` or `DIR/NAME_ExG.csv`.
    pub fn paths(path: &Path) -> [PathBuf; 3] {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let name = name.strip_suffix("_ExG.csv").unwrap_or(&name);
        ["ExG", "Marker", "Meta"].map(|part| path.with_file_name(format!("{name}_{part}.csv")))
    }

    /// Starts a recording, and its folder if need be. If any of its files exists, fails and changes nothing.
    pub fn create(path: &Path, header: &Header) -> Result<Self> {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder).map_err(|error| Error::io(folder, &error))?;
        }
        let [samples, markers, meta] = Self::paths(path);
        let mut created = Vec::new();
        let mut start = |path: PathBuf, text: String| {
            let mut rows = RowFile::create(path)?;
            created.push(rows.path.clone());
            rows.pending = text;
            rows.flush().and_then(|()| rows.sync()).map(|()| rows)
        };
        let names: Vec<_> = header.channels.iter().map(|name| field(name)).collect();
        let mask = header.channels.join(" ");
        let meta_row = format!("0,{},{},{},uV", field(&header.device), header.rate_hz, field(&mask));
        let writer = start(samples, format!("TimeStamp,{}\n", names.join(","))).and_then(|samples| {
            let markers = start(markers, "TimeStamp,Code\n".into())?;
            start(meta, format!("TimeOffset,Device,sr,adcMask,ExGUnits\n{meta_row}\n"))?;
            Ok(Self { samples, markers })
        });
        if writer.is_err() {
            // The first error is the one to report.
            created.iter().for_each(|path| drop(fs::remove_file(path)));
        }
        writer
    }

    /// Goes on with a recording, whose columns and clock the caller must keep to. Drops a row cut off by a crash.
    pub fn append(path: &Path) -> Result<Self> {
        let [samples, markers, _] = Self::paths(path);
        Ok(Self { markers: RowFile::reopen(markers)?, samples: RowFile::reopen(samples)? })
    }

    /// Adds samples, with stamps to 1 µs and values to 0.1 nV.
    pub fn write_samples(&mut self, chunk: &Chunk) -> Result<()> {
        for (time_s, sample_uv) in chunk.samples() {
            let row = &mut self.samples.pending;
            let _ = write!(row, "{}", rounded(time_s, 1e6));
            for &uv in sample_uv {
                let _ = write!(row, ",{}", rounded(uv, 1e4));
            }
            row.push('\n');
            if row.len() >= BUFFER_BYTES {
                self.flush()?;
            }
        }
        Ok(())
    }

    /// Adds a marker.
    pub fn write_marker(&mut self, marker: &Marker) {
        let _ = writeln!(self.markers.pending, "{},{}", rounded(marker.time_s, 1e6), field(&marker.code));
    }

    /// Hands all rows to the operating system, where they survive the death of this program.
    pub fn flush(&mut self) -> Result<()> {
        self.markers.flush()?;
        self.samples.flush()
    }

    /// Flushes, and waits until the rows would survive a power cut too.
    pub fn sync(&mut self) -> Result<()> {
        self.flush()?;
        self.markers.sync()?;
        self.samples.sync()
    }
}

/// A file that grows by whole rows.
#[derive(Debug)]
struct RowFile {
    path: PathBuf,
    file: File,
    pending: String,
}

impl RowFile {
    fn create(path: PathBuf) -> Result<Self> {
        match check_new_file(&path).and_then(|()| growing().create_new(true).open(&path)) {
            Ok(file) => Ok(Self { path, file, pending: String::new() }),
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                let message = "already exists, and a recording is never overwritten; choose another name";
                Err(Error::of(ErrorKind::Io(error.kind()), message).about(path.display()))
            }
            Err(error) => Err(Error::io(&path, &error)),
        }
    }

    fn reopen(path: PathBuf) -> Result<Self> {
        let file = growing().open(&path).map_err(|error| Error::io(&path, &error))?;
        let mut rows = Self { path, file, pending: String::new() };
        rows.drop_cut_row().map_err(|error| Error::io(&rows.path, &error))?;
        Ok(rows)
    }

    /// After a failure the rows that fitted stay in the file, and the others stay pending.
    fn flush(&mut self) -> Result<()> {
        self.write_pending().map_err(|error| Error::io(&self.path, &error))
    }

    fn write_pending(&mut self) -> io::Result<()> {
        let start = self.file.seek(SeekFrom::End(0))?;
        let outcome = self.file.write_all(self.pending.as_bytes());
        let written = if outcome.is_ok() { self.pending.len() } else { (self.drop_cut_row()? - start) as usize };
        self.pending.drain(..written);
        outcome
    }

    fn sync(&self) -> Result<()> {
        self.file.sync_data().map_err(|error| Error::io(&self.path, &error))
    }

    /// Shortens the file to its last line break, and gives its new length.
    fn drop_cut_row(&mut self) -> io::Result<u64> {
        let start = self.file.metadata()?.len().saturating_sub(TAIL_BYTES);
        self.file.seek(SeekFrom::Start(start))?;
        let mut tail = Vec::new();
        self.file.read_to_end(&mut tail)?;
        let length = start + tail.iter().rposition(|&byte| byte == b'\n').map_or(tail.len(), |end| end + 1) as u64;
        self.file.set_len(length)?;
        Ok(length)
    }
}

fn rounded(value: f64, per_unit: f64) -> f64 {
    (value * per_unit).round() / per_unit
}

/// Text as one CSV field on one line, which no spreadsheet takes for a formula.
fn field(text: &str) -> Cow<'_, str> {
    let is_formula = text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    if !is_formula && !text.contains(|letter: char| letter == ',' || letter == '"' || letter.is_control()) {
        return text.into();
    }
    let guard = if is_formula { "'" } else { "" };
    format!("\"{guard}{}\"", text.replace(char::is_control, " ").replace('"', "\"\"")).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn header() -> Header {
        Header { device: "Explore_842F".into(), channels: vec!["C3".into(), "C4".into()], rate_hz: 250.0 }
    }

    fn write(mut writer: ExploreWriter, time_s: f64) {
        let mut chunk = Chunk::default();
        chunk.push(time_s, [68330.2, f64::NAN]);
        writer.write_samples(&chunk).unwrap();
        writer.write_marker(&Marker { time_s, code: "sw_0".into() });
        writer.sync().unwrap();
    }

    #[test]
    fn appending_after_a_crash_keeps_every_whole_row() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("data/a.1");
        let paths = ExploreWriter::paths(&path);
        write(ExploreWriter::create(&path, &header()).unwrap(), 1.004);
        File::options().append(true).open(&paths[0]).unwrap().write_all(b"1.008,683").unwrap();
        write(ExploreWriter::append(&paths[0]).unwrap(), 9.0);
        let expected = [
            "TimeStamp,C3,C4\n1.004,68330.2,NaN\n9,68330.2,NaN\n",
            "TimeStamp,Code\n1.004,sw_0\n9,sw_0\n",
            "TimeOffset,Device,sr,adcMask,ExGUnits\n0,Explore_842F,250,C3 C4,uV\n",
        ];
        assert_eq!(paths.map(|path| fs::read_to_string(path).unwrap()), expected);
    }

    #[test]
    fn any_file_in_the_way_is_kept_and_nothing_is_left_behind() {
        for index in 0..3 {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("a");
            let taken = &ExploreWriter::paths(&path)[index];
            fs::write(taken, "precious").unwrap();
            assert!(ExploreWriter::create(&path, &header()).unwrap_err().to_string().contains("never overwritten"));
            assert_eq!(fs::read_to_string(taken).unwrap(), "precious");
            assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        }
    }

    #[test]
    fn text_stays_text() {
        assert_eq!(field("-1"), "-1");
        assert_eq!(field("left, \"hard\"\n"), "\"left, \"\"hard\"\" \"");
        assert_eq!(field("=1+1"), "\"'=1+1\"");
    }
}
