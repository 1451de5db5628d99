//! Reads a stream's description: which columns are EEG, their names and their units.

use super::binding::{self, Info};
use crate::{Origin, StreamInfo, file::units::microvolts_per, montage};

/// How a stream's samples become ours.
pub(super) struct Layout {
    pub info: StreamInfo,
    /// For each of our channels, the stream's column and the microvolts in one of its units.
    pub columns: Vec<(usize, f64)>,
    /// What was assumed or left out.
    pub notices: Vec<String>,
}

impl Layout {
    pub(super) fn of(stream: &Info) -> Self {
        let mut described = stream.channel_fields([c"label", c"name", c"unit", c"type"]);
        described.resize(stream.channel_count, Default::default());
        // A trigger or motion channel must not be learnt from. If none is called EEG, the types say nothing.
        let is_eeg = |kind: &str| kind.is_empty() || is_eeg_type(kind);
        let has_eeg = described.iter().any(|[.., kind]| is_eeg(kind));

        let (mut channels, mut columns, mut left_out, mut unknown_unit) = (Vec::new(), Vec::new(), Vec::new(), None);
        for (column, [label, name, unit, kind]) in described.iter().enumerate() {
            // explorepy says `name` where other programs say `label`.
            let channel = montage::channel(if label.is_empty() { name } else { label }, column);
            if has_eeg && !is_eeg(kind) {
                left_out.push(channel.name);
                continue;
            }
            channels.push(channel);
            columns.push((column, microvolts_in(unit).unwrap_or(1.0)));
            unknown_unit = unknown_unit.or(microvolts_in(unit).is_none().then_some(unit));
        }

        let name = stream.name.clone();
        let mut notices = Vec::new();
        if !left_out.is_empty() {
            notices.push(format!("{name}: leaving out {}, not being EEG", left_out.join(", ")));
        }
        notices.extend(unknown_unit.map(|unit| match unit.as_str() {
            "" => format!("{name} states no unit; taking microvolts"),
            _ => format!("{name} states the unknown unit `{unit}`; taking microvolts"),
        }));
        let is_explore = name.starts_with("Explore_");
        let (rate_hz, clock_s) = (stream.rate_hz, Some(binding::clock_s as fn() -> f64));
        Self {
            info: StreamInfo { name, origin: Origin::Headset, channels, rate_hz, is_explore, clock_s },
            columns,
            notices,
        }
    }
}

/// Whether the type of a stream or channel means EEG.
pub(super) fn is_eeg_type(kind: &str) -> bool {
    ["EEG", "ExG"].iter().any(|eeg| kind.eq_ignore_ascii_case(eeg))
}

fn microvolts_in(unit: &str) -> Option<f64> {
    // MNE-LSL gives the power of ten of a volt.
    let power = unit.parse::<i32>().ok().filter(|power| (-12..=0).contains(power));
    power.map(|power| 10f64.powi(power + 6)).or_else(|| microvolts_per(unit))
}
