//! Files built byte by byte, and read through the public interface.

mod binary;
mod columns;
mod fuzz;
mod plain_rows;
mod records;
mod spreadsheet;
mod streams;
mod tables;

use std::fs;

use super::*;
use crate::{Setting, recording::Recording};

/// All that a file gave.
#[derive(Debug)]
struct Read {
    recording: Recording,
    notices: String,
    is_explore: bool,
}

impl Read {
    fn markers(&self) -> Vec<(f64, &str)> {
        self.recording.markers.iter().map(|marker| ((marker.time_s * 1e4).round() / 1e4, &*marker.code)).collect()
    }

    fn values(&self, channel: usize) -> Vec<f64> {
        self.recording.channel(channel).collect()
    }
}

/// Writes these files side by side, and reads all columns of the first.
fn read_with(files: &[(&str, &[u8])], options: &Options) -> Result<Read> {
    read_hinted(files, &options.clone().into())
}

fn read_hinted(files: &[(&str, &[u8])], hints: &Hints) -> Result<Read> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    let mut source = open_with(&folder.path().join(files[0].0), hints)?;
    let picks: Vec<_> = source.info().channels.iter().map(|channel| channel.name.clone()).enumerate().collect();
    let mut notices = String::new();
    let recording = Recording::read(&mut *source, &picks, None, |notice| notices += &notice)?;
    Ok(Read {
        recording: Recording { name: String::new(), ..recording },
        notices,
        is_explore: source.info().is_explore,
    })
}

fn read(bytes: impl AsRef<[u8]>) -> Read {
    read_with(&[("file", bytes.as_ref())], &Options::default()).unwrap()
}

fn error(bytes: impl AsRef<[u8]>) -> Error {
    read_with(&[("file", bytes.as_ref())], &Options::default()).map(drop).unwrap_err()
}

fn refusal(bytes: impl AsRef<[u8]>) -> String {
    error(bytes).to_string()
}

/// A header, and a line for each of so many rows.
fn table(header: &str, rows: usize, row: impl Fn(usize) -> String) -> String {
    (0..rows).fold(format!("{header}\n"), |text, index| text + &row(index) + "\n")
}

/// Values of the size of EEG, exact in binary.
fn wave(index: usize) -> f64 {
    (index * 37 % 101) as f64 / 4.0 - 12.0
}
