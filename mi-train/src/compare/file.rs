//! A table as CSV or ARFF: the features, then `block`, then `label`.
//!
//! Its setup is JSON: in a comment of an ARFF file, and beside a CSV file, where a comment would trip other readers.

use std::{
    fs::{self, File},
    io::Read,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use csv::StringRecord;
use mi_dsp::{compared::FeatureExtractor, model::RATE_RANGE_HZ};
use mi_eeg::{
    cues::{Codes, REST, class_by_word},
    model_file::write_atomically,
};
use ndarray::Array2;
use serde_json::{Value, json};

use super::{
    data::{Basis, Data},
    table::{FeatureTable, Setup, plain},
    windows::{self, windows_path},
};

const VERSION: u64 = 1;
const SETUP_COMMENT: &str = "% setup: ";
const LONGEST_HEADER_BYTES: u64 = 1 << 20;
/// Above this, sums of squares could overflow.
const LARGEST_VALUE: f64 = 1e30;

/// Whether a file holds features rather than a recording.
pub fn is_table(path: &Path) -> bool {
    let header = |file: File| records(file.take(LONGEST_HEADER_BYTES)).into_records().next()?.ok();
    let has_header =
        || File::open(path).ok().and_then(header).is_some_and(|header| cells(&header).ends_with(&["block", "label"]));
    is_arff(path) || (path.is_file() && has_header())
}

/// Where the setup of a CSV file lies. An ARFF file holds its own.
pub fn setup_path(path: &Path) -> Option<PathBuf> {
    (!is_arff(path)).then(|| path.with_added_extension("json"))
}

fn is_arff(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("arff"))
}

impl Data<'_> {
    /// Writes ARFF if the name ends so, and else CSV. Every number reads back exactly.
    /// Fails with more channels than the features take, or if the file cannot be written.
    pub fn write(&self, path: &Path) -> Result<()> {
        let (table, setup) = (self.table_of(None)?, json!({ "version": VERSION, "setup": self.setup(None)? }));
        let labels = labels(&table.classes);
        let mut lines = Vec::new();
        if let Some(beside) = setup_path(path) {
            write_atomically(&beside, format!("{setup:#}\n").as_bytes())?;
            lines.push(format!("{},block,label", table.features.join(",")));
        } else {
            // Some readers take ARFF for ASCII.
            let escape = |unit: u16| if unit < 128 { char::from(unit as u8).into() } else { format!("\\u{unit:04x}") };
            let setup: String = setup.to_string().encode_utf16().map(escape).collect();
            lines.extend([format!("{SETUP_COMMENT}{setup}"), "@relation eeg".into()]);
            lines.extend(table.features.iter().map(|name| format!("@attribute {name} numeric")));
            lines.push(format!("@attribute block numeric\n@attribute label {{{}}}\n@data", labels.join(",")));
        }
        for ((row, block), &label) in table.rows.rows().into_iter().zip(&table.blocks).zip(&table.labels) {
            let values: Vec<String> = row.iter().map(f64::to_string).collect();
            lines.push(format!("{},{block},{}", values.join(","), labels[usize::from(label)]));
        }
        Ok(write_atomically(path, (lines.join("\n") + "\n").as_bytes())?)
    }

    /// Lists each row's recording, time and cue in the [`windows_path`] of the table at `path`, and says whether it
    /// could. Features that were read from a table have none. `codes` are those that the periods were asked by.
    pub fn write_windows(&self, path: &Path, codes: &Codes) -> Result<bool> {
        let Basis::Recordings(calibration, _, windows) = &self.basis else {
            // An earlier export's list would not match these rows.
            let _ = fs::remove_file(windows_path(path));
            return Ok(false);
        };
        write_atomically(&windows_path(path), &windows::list(calibration, windows, codes)?)?;
        Ok(true)
    }

    /// Reads an exported table. Without its setup it can be compared, but gives no model. Fails if it is malformed.
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let text = fs::read_to_string(path).context(name.clone())?;
        let setup = match setup_path(path) {
            Some(beside) => fs::read_to_string(beside).ok(),
            None => text.lines().find_map(|line| line.strip_prefix(SETUP_COMMENT)).map(String::from),
        };
        let setup = setup.as_deref().map(parse_setup).transpose().with_context(|| format!("{name}: its setup"))?;
        let classes = setup.as_ref().map(|setup| setup.classes.each_ref().map(ToString::to_string));
        let table = parse(&text, is_arff(path), classes).context(name.clone())?;
        Ok(Self { name, table, basis: Basis::File(setup.map(Box::new)) })
    }
}

fn labels(classes: &[String; 2]) -> [String; 2] {
    let labels = classes.each_ref().map(|name| plain(name));
    if labels[0] == labels[1] { ["first".into(), "second".into()] } else { labels }
}

/// Reads CSV, and so the rows of ARFF too, without its comments.
fn records<R: Read>(input: R) -> csv::Reader<R> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).comment(Some(b'%')).from_reader(input)
}

/// Without padding, and without the single quotes of ARFF.
fn cells(record: &StringRecord) -> Vec<&str> {
    record.iter().map(unquoted).collect()
}

fn unquoted(cell: &str) -> &str {
    cell.trim_matches([' ', '\t', '"', '\''])
}

fn parse_setup(text: &str) -> Result<Setup> {
    let damaged = "it is damaged; export the features again";
    let mut stored: Value = serde_json::from_str(text).context(damaged)?;
    ensure!(stored["version"] == VERSION, "this program reads version {VERSION}; update it, or export again");
    let setup: Setup = serde_json::from_value(stored["setup"].take()).context(damaged)?;
    let (channels, rate_hz) = (setup.montage.channels.len(), setup.montage.rate_hz);
    let is_usable =
        RATE_RANGE_HZ.contains(&rate_hz) && FeatureExtractor::new(&setup.features, channels, rate_hz).is_ok();
    ensure!(is_usable, damaged);
    Ok(setup)
}

fn parse(text: &str, is_arff: bool, classes: Option<[String; 2]>) -> Result<FeatureTable> {
    let (mut reader, mut record, mut lines) = (records(text.as_bytes()), StringRecord::new(), Vec::new());
    while reader.read_record(&mut record)? {
        lines.push((reader.position().byte() as usize, record.clone()));
    }
    let mut lines = lines.iter().map(|(end, record)| (*end, cells(record))).filter(|(_, cells)| *cells != [""]);
    let header: Vec<&str> = if is_arff {
        let declarations =
            lines.by_ref().map(|(_, cells)| cells[0]).take_while(|line| !line.eq_ignore_ascii_case("@data"));
        let attributes = declarations.filter(|line| line.to_lowercase().starts_with("@attribute"));
        attributes.filter_map(|line| line.split_whitespace().nth(1)).map(unquoted).collect()
    } else {
        lines.next().map(|(_, cells)| cells).unwrap_or_default()
    };
    let [features @ .., "block", "label"] = &header[..] else { bail!("its last columns must be block and label") };
    ensure!(!features.is_empty(), "it has no features before block and label");

    let (mut rows, mut found) = (Vec::new(), Vec::new());
    for (end, cells) in lines {
        let number = || text[..end].trim_end().lines().count();
        let row = parse_row(&cells, features).with_context(|| format!("mend or delete line {}", number()))?;
        found.extend((!found.contains(&row.label) && found.len() < 3).then_some(row.label));
        rows.push(row);
    }
    rows.sort_by_key(|row| row.block);
    found.sort_by_key(|label| class_by_word(label) != Some(REST));
    let [first, second] = found[..] else { bail!("it needs rows of two labels, and has {found:?}") };
    let (second, classes) = match classes {
        Some(classes) if labels(&classes) == [first, second] => (second, classes),
        Some(classes) if labels(&classes) == [second, first] => (first, classes),
        Some(classes) => bail!("its labels are {found:?}, and its setup's are {classes:?}; export again"),
        None => (second, [first.into(), second.into()]),
    };
    Ok(FeatureTable {
        classes,
        features: features.iter().map(ToString::to_string).collect(),
        rows: Array2::from_shape_fn((rows.len(), features.len()), |(row, column)| rows[row].values[column]),
        labels: rows.iter().map(|row| row.label == second).collect(),
        blocks: rows.iter().map(|row| row.block).collect(),
    })
}

struct Row<'a> {
    values: Vec<f64>,
    block: usize,
    label: &'a str,
}

fn parse_row<'a>(cells: &[&'a str], features: &[&str]) -> Result<Row<'a>> {
    let count = features.len();
    ensure!(cells.len() == count + 2, "it has {} columns, not {}", cells.len(), count + 2);
    let number = |(name, cell): (&&str, &&str)| {
        let value = cell.parse().ok().filter(|value: &f64| value.abs() < LARGEST_VALUE);
        value.with_context(|| format!("{name} is {cell:?}, not a usable number"))
    };
    let block: u32 = cells[count].trim_end_matches(".0").parse().ok().context("its block is not a whole number")?;
    let values = features.iter().zip(cells).map(number).collect::<Result<_>>()?;
    Ok(Row { values, block: block as usize, label: cells[count + 1] })
}
