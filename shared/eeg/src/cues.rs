//! From markers to the periods in which a person rested or imagined.

use std::collections::HashMap;

use crate::{Error, GAP_S, Marker, Result, listing};

/// The class of rest.
pub const REST: usize = 0;
/// The class of imagery.
pub const IMAGERY: usize = 1;

/// The start and end of a block, and of the experiment.
const ENDS: [&str; 4] = ["10", "11", "20", "50"];
const END_SUFFIX: &str = "/end";
/// A cue that comes again this soon continues its period.
const REMINDER_S: f64 = 2.5;
const REST_WORDS: [&str; 7] = ["rest", "resting", "relax", "idle", "baseline", "neutral", "nogo"];
const IMAGERY_WORDS: [&str; 14] = [
    "imagery", "imagine", "mi", "go", "move", "left", "right", "hand", "hands", "fist", "fists", "foot", "feet",
    "tongue",
];

/// The Graz codes, which GDF and OpenViBE share, and OpenViBE's names for them after `OVTK_`.
const GRAZ_NAMES: &str = "768 gdf_start_of_trial, 769 gdf_left, 770 gdf_right, 771 gdf_foot, 772 gdf_tongue, \
    774 gdf_down, 780 gdf_up, 781 gdf_feedback_continuous, 782 gdf_feedback_discrete, 785 gdf_beep, \
    786 gdf_cross_on_screen, 800 gdf_end_of_trial, 897 gdf_correct, 898 gdf_incorrect, 1023 gdf_rejection, \
    33282 stimulationid_beep";
/// The cues of a Graz trial: left, right, foot, tongue, down and up. Their duration is only that of the arrow.
const GRAZ_CUES: [&str; 6] = ["769", "770", "771", "772", "774", "780"];
/// What else happens during a Graz trial: feedback, beeps, the cross, and verdicts.
const GRAZ_INCIDENTS: [&str; 8] = ["781", "782", "785", "786", "897", "898", "1023", "33282"];
/// The end of the trial or of its feedback.
const GRAZ_ENDS: [&str; 3] = ["800", "768/end", "781/end"];

/// A stretch of one class.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Period {
    /// The time of its cue.
    pub start_s: f64,
    /// The time of the marker that ends it. It may lie after the last sample.
    pub end_s: f64,
    /// [`REST`] or [`IMAGERY`].
    pub class: usize,
}

/// The codes that cue each class, by the class's number.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Codes(pub [Vec<String>; 2]);

/// Gives the class of a code's key.
type CodeSet<'a> = &'a dyn Fn(&str) -> Option<usize>;

/// The code of the marker that ends an annotation or label, where no other marker does.
pub(crate) fn end_code(code: &str) -> String {
    format!("{code}{END_SUFFIX}")
}

/// The code that this one ends: `CODE` for `CODE/end`.
#[doc(hidden)]
pub fn ended_code(code: &str) -> Option<&str> {
    code.strip_suffix(END_SUFFIX)
}

/// Whether this code only ends an annotation or label, as `CODE/end` does.
pub fn is_end_code(code: &str) -> bool {
    ended_code(code).is_some()
}

/// Whether two codes mean the same. Case aside, `sw_1` and BrainVision's `Stimulus/S  1` are `1`, `Comment/rest` is
/// `rest`, and `OVTK_GDF_Left` is `769`.
pub fn same_code(one: &str, other: &str) -> bool {
    key(one) == key(other)
}

fn key(code: &str) -> String {
    let code = code.trim().to_lowercase();
    let (code, end) = ended_code(&code).map_or((&*code, ""), |code| (code, END_SUFFIX));
    // BrainVision pads the number to three places.
    let is_padded = |number: &&str| number.len() == 3 && number.trim_start().parse::<u8>().is_ok();
    let stimulus = code.trim_start_matches("stimulus/").strip_prefix('s').filter(is_padded).map(str::trim_start);
    let graz = code
        .strip_prefix("ovtk_")
        .and_then(|name| GRAZ_NAMES.split(", ").find_map(|entry| entry.strip_suffix(name)?.strip_suffix(' ')));
    let plain = ["sw_", "stimulus/", "comment/"].iter().find_map(|prefix| code.strip_prefix(prefix));
    graz.or(stimulus).or(plain).unwrap_or(code).to_owned() + end
}

/// Each code and its count, in the order of first appearance.
pub fn count(markers: &[Marker]) -> Vec<(&str, usize)> {
    let (mut counts, mut places) = (Vec::new(), HashMap::new());
    for marker in markers {
        let place = *places.entry(&marker.code).or_insert(counts.len());
        if place == counts.len() {
            counts.push((marker.code.as_str(), 0));
        }
        counts[place].1 += 1;
    }
    counts
}

/// The codes and their counts, for a message.
pub fn describe(markers: &[Marker]) -> String {
    listing(count(markers).iter().map(|(code, count)| format!("{code:?} ({count})")), 20)
}

impl Codes {
    /// The codes of the one common set that these markers use. A class that is never cued has none.
    ///
    /// # Errors
    /// If no set fits, or two fit equally well.
    pub fn recognise(markers: &[Marker]) -> Result<Self> {
        let found: Vec<&str> = count(markers).into_iter().map(|(code, _)| code).collect();
        // Among plain numbers, a 2 shows that 0 and 1 are only some of the classes.
        let has = |wanted: &str| found.iter().any(|code| !code.starts_with("sw_") && key(code) == wanted);
        let has_third_class = has("2");
        // Rest is the wait from a trial's start to its cue. With fewer than four classes, the tongue's code is often
        // borrowed for something else, such as an idle cue.
        let graz_rest = [if has("768") { "768" } else { "786" }];
        let graz_imagery = &GRAZ_CUES[..if has("771") { 4 } else { 2 }];
        let sets: [CodeSet; 5] = [
            &|key| class_among(key, &graz_rest, graz_imagery),
            &|key| ["0", "1"].iter().position(|&code| code == key).filter(|_| !has_third_class),
            &|key| class_among(key, &["14"], &["12", "13"]),
            &|key| class_among(key, &["t0"], &["t1", "t2"]),
            &class_by_word,
        ];
        let candidates = sets.map(|class_of| {
            let cues = |class| found.iter().filter(move |code| class_of(&key(code)) == Some(class));
            Self([REST, IMAGERY].map(|class| cues(class).map(|&code| code.to_owned()).collect()))
        });
        let classes = |codes: &Self| codes.0.iter().filter(|codes| !codes.is_empty()).count();
        let most = candidates.iter().map(classes).max().unwrap_or(0);
        let mut best = candidates.into_iter().filter(|codes| classes(codes) == most);
        match (best.next(), best.next()) {
            (Some(codes), None) => Ok(codes),
            _ if markers.is_empty() => Err(Error::mismatch("it has no markers")),
            _ => Err(Error::mismatch(format!("it is not clear which markers are cues among {}", describe(markers)))),
        }
    }

    /// The class that a code cues.
    pub fn class_of(&self, code: &str) -> Option<usize> {
        self.0.iter().position(|codes| codes.iter().any(|cue| same_code(cue, code)))
    }

    /// The periods, in order.
    ///
    /// A period lasts until the next cue or ending marker. One that nothing ends lasts until `end_s`, the end of the
    /// samples, but no longer than the others of its class.
    pub fn periods(&self, markers: &[Marker], end_s: f64) -> Vec<Period> {
        let counts = count(markers);
        let cues: usize = counts.iter().filter(|(code, _)| self.class_of(code).is_some()).map(|(_, count)| count).sum();
        let counts: HashMap<&str, usize> = counts.into_iter().collect();
        // Our own codes say when a period ends. In other sets any marker ends it, except a press of the Explore's
        // button and a stream's heartbeat.
        let is_own_set = ["sw_0", "sw_1"].iter().all(|code| counts.contains_key(code) && self.class_of(code).is_some());
        let is_graz = counts.keys().any(|code| GRAZ_CUES.contains(&key(code).as_str()));
        let is_among = |codes: &[&str], code: &str| is_graz && codes.contains(&key(code).as_str());
        let is_incidental = |code: &str| {
            code.starts_with("pb_") || is_end_code(code) || counts[code] > 2 * cues || is_among(&GRAZ_INCIDENTS, code)
        };
        let interrupts = |code: &str| !is_own_set && !is_incidental(code);

        let mut periods: Vec<Period> = Vec::new();
        let (mut last_cue, mut is_open): (Option<&Marker>, bool) = (None, false);
        for marker in in_order(markers, |marker| marker.time_s) {
            let class = self.class_of(&marker.code);
            if let (Some(period), Some(cue)) = (periods.last_mut(), last_cue) {
                let elapsed_s = marker.time_s - cue.time_s;
                if marker.code == cue.code && elapsed_s.abs() < REMINDER_S {
                    (last_cue, is_open) = (Some(marker), true);
                    continue;
                }
                let is_own_end = marker.code == end_code(&cue.code) && !is_among(&GRAZ_CUES, &cue.code);
                let is_trial_end = elapsed_s > GAP_S && is_among(&GRAZ_ENDS, &marker.code);
                let ends = ENDS.contains(&key(&marker.code).as_str()) || is_own_end || is_trial_end;
                if is_open && (class.is_some() || ends || (elapsed_s > GAP_S && interrupts(&marker.code))) {
                    (period.end_s, is_open) = (marker.time_s, false);
                }
            }
            if let Some(class) = class {
                periods.push(Period { start_s: marker.time_s, end_s, class });
                (last_cue, is_open) = (Some(marker), true);
            }
        }
        if let Some((last, others)) = periods.split_last_mut().filter(|_| is_open) {
            let lengths_s = others.iter().filter(|other| other.class == last.class).map(|p| p.end_s - p.start_s);
            last.end_s = lengths_s.reduce(f64::max).map_or(end_s, |longest_s| end_s.min(last.start_s + longest_s));
        }
        periods.retain(|period| period.end_s > period.start_s);
        periods
    }
}

/// By time, except that markers which step back by a few milliseconds, as real ones do, keep the file's order.
pub(crate) fn in_order<T>(markers: &[T], time_s: impl Fn(&T) -> f64) -> impl Iterator<Item = &T> {
    const JITTER_S: f64 = 0.1;
    let mut place_s = f64::NEG_INFINITY;
    let mut placed = Vec::new();
    for marker in markers {
        if !(place_s - JITTER_S..place_s).contains(&time_s(marker)) {
            place_s = time_s(marker);
        }
        placed.push((place_s, marker));
    }
    placed.sort_by(|one, other| one.0.total_cmp(&other.0));
    placed.into_iter().map(|(_, marker)| marker)
}

fn class_among(key: &str, rest: &[&str], imagery: &[&str]) -> Option<usize> {
    [rest, imagery].iter().position(|codes| codes.contains(&key))
}

/// The class that a code's words name: `Rest` and `left_hand` name one, but not `left_end` or `go to sleep`.
pub fn class_by_word(code: &str) -> Option<usize> {
    let key = key(code);
    const FILLERS: [&str; 7] = ["", "both", "motor", "cue", "start", "imagined", "state"];
    let words = key.split(|character: char| !character.is_alphanumeric()).filter(|word| !FILLERS.contains(word));
    let classes: Option<Vec<usize>> = words.map(|word| class_among(word, &REST_WORDS, &IMAGERY_WORDS)).collect();
    classes.and_then(|classes| classes.first().copied().filter(|first| classes.iter().all(|class| class == first)))
}

#[cfg(test)]
mod tests;
