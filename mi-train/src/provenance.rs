//! Where a model's data came from, and the defects that invalidate its scores.

use std::{fs, path::Path};

use mi_dsp::model::{Defect, Model, Pedigree, Provenance};
use mi_eeg::{
    GAP_S, Marker,
    cues::{Codes, Period, REST},
    montage::same_electrode,
    recording::Recording,
    writer::ExploreWriter,
};

/// The simulator's name as a source, and as the device in a recording's `_Meta.csv`.
pub const SIMULATOR: &str = "simulator";
/// The marker of simulated samples in a recording whose device does not tell: one that was converted or added to.
pub const SIMULATED_CODE: &str = "simulated";
/// The prefixes of the markers that hold the instructions for rest and for imagery.
pub const INSTRUCTION_PREFIXES: [&str; 2] = ["instruction0:", "instruction1:"];
/// So many of a fingerprint's bits may differ in a copy that was rounded. Between recordings about 32 do.
const ROUNDED_BITS: u32 = 6;

/// The defects of these recordings, each with the periods that are trained on.
pub fn of<'a>(runs: impl IntoIterator<Item = (&'a Recording, &'a [Period])>) -> Provenance {
    let defects = |(recording, periods)| {
        [
            is_simulated(recording).then_some(Defect::Simulated),
            is_mislabelled(recording, periods).then_some(Defect::Mislabelled),
            is_spliced(recording, periods).then_some(Defect::Spliced),
        ]
    };
    runs.into_iter().flat_map(defects).flatten().collect()
}

/// The recordings' fingerprints, and the instructions of the first, which the model is also named after.
pub(crate) fn pedigree(recordings: &[&Recording], model: &Model) -> Pedigree {
    Pedigree {
        fingerprints: recordings.iter().filter_map(|recording| fingerprint(recording, model)).collect(),
        instructions: recordings.first().map(|first| instructions(&first.markers)).unwrap_or_default(),
        ..Pedigree::default()
    }
}

/// The last instructions for rest and for imagery that these markers hold.
pub fn instructions(markers: &[Marker]) -> [Option<String>; 2] {
    INSTRUCTION_PREFIXES
        .map(|prefix| markers.iter().rev().find_map(|marker| marker.code.strip_prefix(prefix)).map(String::from))
}

/// Whether a recording is one of those that a model has these fingerprints of, even if renamed or added to.
pub fn is_among(recording: &Recording, model: &Model, known: &[u64]) -> bool {
    fingerprint(recording, model)
        .is_some_and(|own| known.iter().any(|other| (own ^ other).count_ones() <= ROUNDED_BITS))
}

/// The sign of the second difference of the model's first channel, at 64 early moments. Its points are a second apart,
/// which cancels drift and mains hum.
fn fingerprint(recording: &Recording, model: &Model) -> Option<u64> {
    let first = &model.montage.channels.first()?.name;
    let channel = recording.channels.iter().position(|name| same_electrode(name, first))?;
    let second = recording.rate_hz.round() as usize;
    let uv: Vec<f64> = recording.channel(channel).take(30 * second).collect();
    (0..64).map(|bit| bit * second * 37 / 100).try_fold(0, |bits, at| {
        Some(bits << 1 | u64::from(uv.get(at)? + uv.get(at + 2 * second)? > 2.0 * uv.get(at + second)?))
    })
}

/// Whether any of a recording came from the simulator.
pub fn is_simulated(recording: &Recording) -> bool {
    recording.name == SIMULATOR
        || recording.markers.iter().any(|marker| marker.code == SIMULATED_CODE)
        || has_simulator_as_device(Path::new(&recording.name))
}

/// Whether the `_Meta.csv` beside this recording names the simulator.
pub fn has_simulator_as_device(path: &Path) -> bool {
    let [.., meta] = ExploreWriter::paths(path);
    fs::read_to_string(meta).is_ok_and(|text| text.split([',', ';', '\t', '"']).any(|cell| cell == SIMULATOR))
}

/// Whether some period is cued by a code that is known to mean the other class.
fn is_mislabelled(recording: &Recording, periods: &[Period]) -> bool {
    let usual = Codes::recognise(&recording.markers).ok().filter(|codes| codes.0.iter().all(|class| !class.is_empty()));
    let known_class = |marker: &Marker| match marker.code.trim().parse::<f64>() {
        // A bare number means something only within a whole set that we know.
        Ok(_) => usual.as_ref()?.class_of(&marker.code),
        Err(_) => Codes::recognise(std::slice::from_ref(marker)).ok()?.class_of(&marker.code),
    };
    periods.iter().any(|period| {
        let cues = recording.markers.iter().filter(|marker| marker.time_s == period.start_s);
        let classes: Vec<usize> = cues.filter_map(known_class).collect();
        !classes.is_empty() && !classes.contains(&period.class)
    })
}

/// Whether most imagery ends at a gap, which stops the switch whatever the rider does.
fn is_spliced(recording: &Recording, periods: &[Period]) -> bool {
    let times_s = recording.samples.times_s();
    let before_gaps_s: Vec<f64> =
        recording.gaps.iter().filter_map(|gap| times_s.get(gap.checked_sub(1)?)).copied().collect();
    let ends_at_gap = |period: &&Period| before_gaps_s.iter().any(|last_s| (last_s - period.end_s).abs() < GAP_S);
    let followed = || periods.iter().filter(|period| period.class != REST && period.end_s < recording.end_s());
    2 * followed().filter(ends_at_gap).count() > followed().count()
}
