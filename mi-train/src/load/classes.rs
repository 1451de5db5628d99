//! A calibration from files that each hold one class and no markers.

use mi_eeg::{
    Chunk, Result,
    cues::{self, IMAGERY, Period, REST},
    recording::Recording,
};

use crate::{Calibration, Note, OnNote, Run};

/// The files are cut into periods of at least this length, which the classic epoch fits into.
const PERIOD_S: f64 = 6.5;
/// Fewer blocks leave nothing to hold out.
const FEWEST_BLOCKS: usize = 2;

/// Cuts each class into as many periods, and interleaves them as blocks, so that whole blocks can be held out.
pub(super) fn calibration(labels: &[String], recordings: Vec<Recording>, on_note: OnNote) -> Result<Calibration> {
    let class_names = class_names(labels)?;
    let of_class = |class: usize| {
        let pairs = labels.iter().zip(&recordings).filter(|(label, _)| **label == class_names[class]);
        pairs.map(|(_, recording)| recording).collect::<Vec<_>>()
    };
    let classes = [REST, IMAGERY].map(of_class);
    let rate_hz = recordings[0].rate_hz;
    let samples = [REST, IMAGERY].map(|class| classes[class].iter().map(|file| file.samples.len()).sum::<usize>());
    let blocks = (samples[REST].min(samples[IMAGERY]) as f64 / rate_hz / PERIOD_S) as usize;
    let name = recordings.iter().map(|recording| recording.name.as_str()).collect::<Vec<_>>().join(", ");
    require!(
        blocks >= FEWEST_BLOCKS,
        Mismatch,
        "{name}: each class needs {} s or more; record longer",
        FEWEST_BLOCKS as f64 * PERIOD_S
    );

    let mut streams = classes.map(|files| files.into_iter().flat_map(samples_and_gaps));
    let (mut joined, mut gaps, mut periods) = (Chunk::default(), Vec::new(), Vec::new());
    for class in (0..blocks).flat_map(|_| [REST, IMAGERY]) {
        let start_s = joined.len() as f64 / rate_hz;
        for (index, (sample, follows_gap)) in streams[class].by_ref().take(samples[class] / blocks).enumerate() {
            gaps.extend(((index == 0 || follows_gap) && !joined.is_empty()).then_some(joined.len()));
            joined.push(joined.len() as f64 / rate_hz, sample.iter().copied());
        }
        periods.push(Period { start_s, end_s: joined.len() as f64 / rate_hz, class });
    }

    let [stop, go] = &class_names;
    on_note(Note::Choice(format!("Classes: {stop} means stop and {go} means go; each is cut into {blocks} periods")));
    let warning = "each class comes from a sitting of its own, so any difference between the sittings, such as \
                   electrode contact or drowsiness, can pass for skill. Trust only a test on a new recording";
    on_note(Note::Warning(warning.into()));
    let Recording { channels, columns, .. } = &recordings[0];
    let (channels, columns) = (channels.clone(), columns.clone());
    let recording = Recording { name, channels, columns, rate_hz, samples: joined, gaps, markers: Vec::new() };
    Ok(Calibration { class_names, runs: vec![Run { recording, periods }] })
}

/// Rest is the class whose name says so, or else the first.
fn class_names(labels: &[String]) -> Result<[String; 2]> {
    let is_first = |(at, label): &(usize, &String)| !labels[..*at].contains(label);
    let mut names: Vec<String> = labels.iter().enumerate().filter(is_first).map(|(_, label)| label.clone()).collect();
    names.sort_by_key(|name| cues::class_by_word(name).map_or(1, |class| if class == REST { 0 } else { 2 }));
    let listed = names.join(", ");
    let cure = "a switch needs two classes, such as rest and imagery";
    names.try_into().map_err(|_| error!(Invalid[Classes], "the classes are {listed}; {cure}"))
}

fn samples_and_gaps(recording: &Recording) -> impl Iterator<Item = (&[f64], bool)> {
    let follows_gap = |index: usize| index == 0 || recording.gaps.binary_search(&index).is_ok();
    recording.samples.samples().enumerate().map(move |(index, (_, sample))| (sample, follows_gap(index)))
}
