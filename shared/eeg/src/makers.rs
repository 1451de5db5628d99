//! The layouts that makers' programs write, known by their column names, in tables, EDF and LSL streams alike.

use crate::montage;

/// One program's layout. Columns are named by [`key`].
pub(crate) struct Maker {
    pub name: &'static str,
    /// It has all of these columns.
    signature: &'static [&'static str],
    /// The columns that hold no EEG. `None` if only electrodes do.
    others: Option<&'static [&'static str]>,
    /// The columns of markers.
    pub markers: &'static [&'static str],
    /// A column with the time of each of a row's markers, which are then listed with `:` between them.
    pub marker_times: Option<&'static str>,
    /// The rates that its headsets run at, where the file does not say.
    pub rates_hz: &'static [f64],
}

const EMOTIV: Maker = Maker {
    name: "Emotiv",
    signature: &[],
    others: None,
    markers: &["markervalueint", "marker", "markerhardware", "eegmarkerhardware"],
    marker_times: None,
    rates_hz: &[128.0, 256.0],
};

const UNICORN: Maker = Maker {
    name: "Unicorn Recorder",
    signature: &[],
    others: Some(&["deltatime"]),
    markers: &["status", "trigger", "trig"],
    marker_times: None,
    rates_hz: &[250.0],
};

const MAKERS: &[Maker] = &[
    // EmotivPRO's CSV, whole or with columns cut; TestBench's CSV and both programs' EDF; EmotivPRO's LSL stream.
    Maker { signature: &["eegcounter"], ..EMOTIV },
    Maker { signature: &["markervalueint"], ..EMOTIV },
    Maker { signature: &["counter", "interpolated"], ..EMOTIV },
    Maker { signature: &["counter", "interpolate"], ..EMOTIV },
    Maker {
        name: "Mind Monitor",
        signature: &["timestamp", "rawtp9"],
        others: None,
        markers: &["elements", "marker"],
        marker_times: None,
        rates_hz: &[220.0, 256.0],
    },
    Maker {
        name: "OpenViBE",
        signature: &["eventid", "eventdate"],
        others: Some(&["epoch", "eventid", "eventdate", "eventduration"]),
        markers: &["eventid"],
        marker_times: Some("eventdate"),
        rates_hz: &[],
    },
    Maker { signature: &["eeg1", "counter", "validationindicator"], ..UNICORN },
    Maker { signature: &["eeg1", "cnt", "valid"], ..UNICORN },
];

impl Maker {
    /// The maker whose program writes these columns.
    pub(crate) fn of<'a>(names: impl Iterator<Item = &'a str>) -> Option<&'static Self> {
        let names: Vec<&str> = names.collect();
        let keys: Vec<String> = names.iter().map(|name| key(name)).collect();
        let has_signature = |maker: &&Self| maker.signature.iter().all(|wanted| keys.iter().any(|key| key == wanted));
        MAKERS.iter().filter(has_signature).find(|maker| names.iter().any(|name| maker.is_eeg(name)))
    }

    pub(crate) fn is_eeg(&self, name: &str) -> bool {
        let is_listed = |others: &[&str]| others.contains(&key(name).as_str()) || montage::is_auxiliary(name);
        self.others.map_or_else(|| montage::is_electrode(name), |others| !name.is_empty() && !is_listed(others))
    }

    pub(crate) fn is_markers(&self, name: &str) -> bool {
        self.markers.contains(&key(name).as_str())
    }
}

/// A column's name in lower case, with only its letters and digits.
pub(crate) fn key(name: &str) -> String {
    name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
