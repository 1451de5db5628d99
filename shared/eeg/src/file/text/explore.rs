//! The `_Marker.csv` and `_Meta.csv` files that lie beside an Explore `_ExG.csv`.

use std::{
    fs::File,
    path::{Path, PathBuf},
};

use super::{column::Column, dialect, lines::Lines, table::Csv};
use crate::{
    Error, Result,
    file::{queue::Queue, units},
};

/// The files that belong to a table, if its name says that it has any.
pub(super) struct Companions {
    folder: PathBuf,
    /// What stands before and after `_ExG` in the name.
    name: (String, String),
}

#[derive(Default)]
pub(super) struct Meta {
    pub(super) device: Option<String>,
    pub(super) rate_hz: Option<f64>,
    pub(super) microvolts_per_unit: Option<f64>,
}

impl Companions {
    pub(super) fn of(path: &Path) -> Option<Self> {
        Self::around(path, "_exg")
    }

    /// Refuses a companion that was given in place of the samples.
    pub(super) fn refuse(path: &Path) -> Result<()> {
        let companions = ["_marker", "_meta", "_orn"].into_iter().filter_map(|part| Self::around(path, part));
        let mut csv_files = companions.filter(|companions| companions.name.1.eq_ignore_ascii_case(".csv"));
        match csv_files.find_map(|companions| companions.find("_ExG")) {
            Some(samples) => Err(Error::format(format!("this file holds no EEG; name {} instead", samples.display()))),
            None => Ok(()),
        }
    }

    fn around(path: &Path, part: &str) -> Option<Self> {
        let name = path.file_name()?.to_str()?;
        let at = name.to_ascii_lowercase().rfind(part)?;
        Some(Self { folder: path.parent()?.to_owned(), name: (name[..at].into(), name[at + part.len()..].into()) })
    }

    fn find(&self, part: &str) -> Option<PathBuf> {
        let (before, after) = &self.name;
        let parts = [part.to_owned(), part.to_lowercase(), part.to_uppercase()];
        let names = parts.iter().flat_map(|part| [after, ".csv"].map(|after| format!("{before}{part}{after}")));
        names.map(|name| self.folder.join(name)).find(|path| path.is_file())
    }

    fn read<T: Default>(&self, part: &str, parse: impl FnOnce(&Path, Csv, Lines) -> Result<T>) -> Result<T> {
        let Some(path) = self.find(part) else { return Ok(T::default()) };
        let file = File::open(&path).map_err(|error| Error::io(&path, &error))?;
        let table = Csv::of(&file).and_then(|table| Ok((table.rows(&file)?, table)));
        table.and_then(|(rows, table)| parse(&path, table, rows)).map_err(|error| error.about(path.display()))
    }

    pub(super) fn meta(&self) -> Result<Meta> {
        self.read("_Meta", |_, table, mut rows| {
            while let Some(row) = rows.next()? {
                if !table.is_filler(row.text) {
                    let cell = |key| table.dialect.cells(row.text).nth(table.find(&[key])?);
                    return Ok(Meta {
                        device: cell("device").map(|cell| dialect::text(cell).into()),
                        rate_hz: cell("sr").and_then(|cell| table.dialect.number(cell)).filter(|hz| hz.is_finite()),
                        microvolts_per_unit: cell("exgunits").and_then(|c| units::microvolts_per(&dialect::text(c))),
                    });
                }
            }
            Ok(Meta::default())
        })
    }

    /// The marker file, whose stamps are in the same unit as the samples'.
    pub(super) fn markers(&self, unit_s: f64) -> Result<Option<MarkerFile>> {
        self.read("_Marker", |path, table, rows| {
            let time = table.find(&["timestamp"]).or(table.columns.iter().position(Column::is_time)).unwrap_or(0);
            let code = table.find(&["code", "marker", "label", "event"]).unwrap_or(usize::from(time == 0));
            Ok(Some(MarkerFile { path: path.into(), table, rows, time, code, unit_s, codes: Vec::new() }))
        })
    }
}

/// Markers that are read a little ahead of their samples.
pub(super) struct MarkerFile {
    path: PathBuf,
    table: Csv,
    rows: Lines,
    time: usize,
    code: usize,
    unit_s: f64,
    /// The first different codes, to judge whether a last line is whole.
    codes: Vec<String>,
}

impl MarkerFile {
    /// Queues markers until enough of them wait. Returns false at the end of the file.
    pub(super) fn read_ahead(&mut self, queue: &mut Queue) -> Result<bool> {
        const AHEAD: usize = 256;
        while queue.waiting() < AHEAD {
            let Some(row) = self.rows.next().map_err(|error| error.about(self.path.display()))? else {
                return Ok(false);
            };
            if self.table.is_filler(row.text) {
                continue;
            }
            let cell = |at: usize| self.table.dialect.cells(row.text).nth(at).unwrap_or_default();
            let time_s = self.table.dialect.stamp(cell(self.time)).filter(|time_s| time_s.is_finite());
            let code = dialect::code(cell(self.code));
            // What is left of `sw_11` may read `sw_1`, and would start a period that never was.
            let may_be_cut = || self.codes.iter().any(|other| *other != code && other.starts_with(&*code));
            match time_s.filter(|_| !code.is_empty()) {
                Some(time_s) if row.is_ended || !may_be_cut() => {
                    let is_new = self.codes.len() < AHEAD && !self.codes.iter().any(|other| *other == code);
                    self.codes.extend(is_new.then(|| code.to_string()));
                    queue.marker(time_s * self.unit_s, code.into());
                }
                _ if !row.is_ended => queue.notice("the last line of its marker file seems cut off, and is left out"),
                _ => {
                    let fault = format!("line {} needs a time and a code; correct or delete it", row.number);
                    return Err(Error::in_file(&self.path, fault));
                }
            }
        }
        Ok(true)
    }
}
