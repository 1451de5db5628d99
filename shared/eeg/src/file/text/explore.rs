//! The `_Marker.csv` and `_Meta.csv` files that lie beside an Explore `_ExG.csv`.

use std::{
    fs::File,
    path::{Path, PathBuf},
};

use super::{dialect, layout, table::Table};
use crate::{
    Error, Marker, Result,
    file::{limits, queue::Queue, units},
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
        match companions
            .filter(|companions| companions.name.1.eq_ignore_ascii_case(".csv"))
            .find_map(|c| c.find("_ExG"))
        {
            Some(samples) => Err(Error::new(format!("this file holds no EEG; name {} instead", samples.display()))),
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

    fn read<T: Default>(&self, part: &str, parse: impl FnOnce(&Table, &File) -> Result<T>) -> Result<T> {
        let Some(path) = self.find(part) else { return Ok(T::default()) };
        let file = File::open(&path).map_err(|error| Error::io(&path, &error))?;
        Table::of(&file).and_then(|table| parse(&table, &file)).map_err(|error| Error::in_file(&path, error))
    }

    pub(super) fn meta(&self) -> Result<Meta> {
        self.read("_Meta", |table, file| {
            let mut rows = table.rows(file)?;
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

    /// Queues the markers, whose stamps are in the same unit as the samples'.
    pub(super) fn queue_markers(&self, unit_s: f64, queue: &mut Queue) -> Result<()> {
        let markers = self.read("_Marker", |table, file| read_markers(table, file, queue))?;
        markers.into_iter().for_each(|marker| queue.marker(marker.time_s * unit_s, marker.code));
        Ok(())
    }
}

fn read_markers(table: &Table, file: &File, queue: &mut Queue) -> Result<Vec<Marker>> {
    let time = table.find(&["timestamp"]).or(table.columns.iter().position(layout::is_time)).unwrap_or(0);
    let code = table.find(&["code", "marker", "label", "event"]).unwrap_or(usize::from(time == 0));
    let mut markers: Vec<Marker> = Vec::new();
    let mut rows = table.rows(file)?;
    while let Some(row) = rows.next()? {
        if table.is_filler(row.text) {
            continue;
        }
        let cell = |at: usize| table.dialect.cells(row.text).nth(at).unwrap_or_default();
        let time_s = table.dialect.stamp(cell(time)).filter(|time_s| time_s.is_finite());
        let code = super::code(cell(code));
        // What is left of `sw_11` may read `sw_1`, and would start a period that never was.
        let may_be_cut = || markers.iter().any(|other| other.code != code && other.code.starts_with(&*code));
        match time_s.filter(|_| !code.is_empty()) {
            Some(time_s) if row.is_ended || !may_be_cut() => markers.push(Marker { time_s, code: code.into() }),
            _ if !row.is_ended => queue.notice("the last line of its marker file is cut off, and left out"),
            _ => return Err(Error::new(format!("line {} needs a time and a code; correct or delete it", row.number))),
        }
        limits::check_markers(markers.len())?;
    }
    Ok(markers)
}
