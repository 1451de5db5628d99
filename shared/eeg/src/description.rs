//! Interprets an LSL stream's description of its channels, whether it comes live or from an XDF file.

use crate::{
    Channel,
    file::units::{is_unix_time, microvolts_per},
    makers::{self, Maker},
    montage,
};

/// The fields of a channel's description that are read, in the order of [`Described`].
pub(crate) const FIELDS: [&str; 4] = ["label", "name", "unit", "type"];
/// One channel's [`FIELDS`], empty where they are missing.
pub(crate) type Described = [String; 4];

/// Which of a stream's columns are EEG, with their names and units.
pub(crate) struct EegColumns {
    pub channels: Vec<Channel>,
    /// For each channel, the stream's column and the microvolts in one of its units.
    pub columns: Vec<(usize, f64)>,
    pub is_explore: bool,
    /// What was assumed or left out.
    pub notices: Vec<String>,
}

impl EegColumns {
    pub(crate) fn of(stream: &str, mut described: Vec<Described>, width: usize) -> Self {
        described.resize(width, Default::default());
        // A trigger or motion channel must not be learnt from. If none is called EEG, the types say nothing.
        let is_eeg = |kind: &str| kind.is_empty() || is_eeg_type(kind);
        let has_eeg = described.iter().any(|[.., kind]| is_eeg(kind));
        let maker = Maker::of(described.iter().map(label));

        let (mut channels, mut columns, mut left_out, mut unknown_unit) = (Vec::new(), Vec::new(), Vec::new(), None);
        for (column, fields @ [.., unit, kind]) in described.iter().enumerate() {
            let channel = montage::channel(label(fields), column);
            if (has_eeg && !is_eeg(kind)) || maker.is_some_and(|maker| !maker.is_eeg(label(fields))) {
                left_out.push(channel.name);
                continue;
            }
            channels.push(channel);
            columns.push((column, microvolts_in(unit).unwrap_or(1.0)));
            unknown_unit = unknown_unit.or(microvolts_in(unit).is_none().then_some(unit));
        }

        let mut notices = Vec::new();
        if !left_out.is_empty() {
            notices.push(format!("{stream}: leaving out {}, not being EEG", left_out.join(", ")));
        }
        notices.extend(unknown_unit.map(|unit| match unit.as_str() {
            "" => format!("{stream} states no unit; taking microvolts"),
            _ => format!("{stream} states the unknown unit `{unit}`; taking microvolts"),
        }));
        let is_explore = stream.strip_prefix("Explore").is_some_and(|rest| !rest.starts_with(char::is_alphabetic));
        Self { channels, columns, is_explore, notices }
    }

    /// The EEG in one of the stream's samples, in microvolts.
    pub(crate) fn sample_uv(&self, values: &[f64]) -> impl Iterator<Item = f64> {
        let known = |uv: f64| if uv.is_finite() { uv } else { f64::NAN };
        self.columns.iter().map(move |&(column, scale)| known(values[column] * scale))
    }
}

/// Turns the samples of a marker stream into codes.
#[derive(Default)]
pub(crate) struct MarkerCodes {
    /// For each channel that is described, whether it tells when a marker came and not which it is.
    is_timing: Vec<bool>,
    /// On a numeric stream with a rate, the code that is being held. Only a change is a marker there, and 0 is none.
    held: Option<String>,
}

impl MarkerCodes {
    pub(crate) fn new(described: &[Described], is_sampled: bool) -> Self {
        const TIMING: [&str; 7] = ["time", "date", "duration", "latency", "onset", "counter", "markerindex"];
        let is_timing = |fields| TIMING.iter().any(|word| makers::key(label(fields)).contains(word));
        Self { is_timing: described.iter().map(is_timing).collect(), held: is_sampled.then(String::new) }
    }

    /// The code in a sample: its parts with commas between them, without those that are times.
    pub(crate) fn code(&mut self, stamp_s: f64, parts: &[String]) -> Option<String> {
        let is_near = |value: f64| value.fract() != 0.0 && (value - stamp_s).abs() < 1.0;
        // No code has so many decimals, but a time on any clock does.
        let has_many_decimals =
            |part: &str| part.split_once('.').is_some_and(|(_, decimals)| decimals.trim_end_matches('0').len() > 3);
        let is_stamp = |part: &str| {
            part.parse().is_ok_and(|value| is_unix_time(value) || is_near(value) || has_many_decimals(part))
        };
        let is_timing = |at: usize| self.is_timing.get(at) == Some(&true) || is_stamp(&parts[at]);
        let has_other = !(0..parts.len()).all(is_timing);
        let kept: Vec<&str> =
            (0..parts.len()).filter(|&at| !has_other || !is_timing(at)).map(|at| &*parts[at]).collect();
        let code = kept.join(",").trim_end_matches([',', '\0']).trim().to_owned();
        if let Some(held) = &mut self.held
            && (std::mem::replace(held, code.clone()) == code || kept.iter().all(|part| *part == "0"))
        {
            return None;
        }
        (!code.is_empty()).then_some(code)
    }
}

/// A number as part of a code, at its sender's precision: 0.1 stays 0.1, and 2.0 is the code 2.
pub(crate) fn code_part(value: f64, is_float32: bool) -> String {
    if is_float32 { (value as f32).to_string() } else { value.to_string() }
}

/// Whether the type of a stream or channel means EEG.
pub(crate) fn is_eeg_type(kind: &str) -> bool {
    ["EEG", "ExG"].iter().any(|eeg| kind.eq_ignore_ascii_case(eeg))
}

/// explorepy says `name` where other programs say `label`.
fn label([label, name, ..]: &Described) -> &str {
    if label.is_empty() { name } else { label }
}

fn microvolts_in(unit: &str) -> Option<f64> {
    // MNE-LSL gives the power of ten of a volt.
    let power = unit.parse::<i32>().ok().filter(|power| (-12..=0).contains(power));
    power.map(|power| 10f64.powi(power + 6)).or_else(|| microvolts_per(unit))
}
