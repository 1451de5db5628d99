//! A calibration from files that each hold one class and no markers.

use std::{path::PathBuf, str::FromStr};

use anyhow::{Result, bail, ensure};
use mi_cli::say;
use mi_eeg::{
    Chunk,
    cues::{self, IMAGERY, Period, REST},
    recording::Recording,
};
use mi_train::{Calibration, Run};

/// The files are cut into periods of at least this length, which the classic epoch fits into.
const PERIOD_S: f64 = 6.5;
/// Fewer blocks leave nothing to hold out.
const FEWEST_BLOCKS: usize = 2;

#[derive(Clone)]
pub(super) struct ClassFile {
    name: String,
    pub(super) path: PathBuf,
}

impl FromStr for ClassFile {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text.split_once('=').filter(|(name, path)| !name.trim().is_empty() && !path.is_empty());
        parts
            .map(|(name, path)| Self { name: name.trim().into(), path: path.into() })
            .ok_or("give NAME=FILE, such as rest=idle.csv")
    }
}

/// Cuts each class into as many periods, and deals them into blocks, so that whole blocks can be held out.
pub(super) fn calibration(files: &[ClassFile], recordings: Vec<Recording>) -> Result<Calibration> {
    let class_names = class_names(files)?;
    let of_class = |class: usize| {
        let pairs = files.iter().zip(&recordings).filter(|(file, _)| file.name == class_names[class]);
        pairs.map(|(_, recording)| recording).collect::<Vec<_>>()
    };
    let classes = [REST, IMAGERY].map(of_class);
    let rate_hz = recordings[0].rate_hz;
    let samples = [REST, IMAGERY].map(|class| classes[class].iter().map(|file| file.samples.len()).sum::<usize>());
    let blocks = (samples[REST].min(samples[IMAGERY]) as f64 / rate_hz / PERIOD_S) as usize;
    let name = recordings.iter().map(|recording| recording.name.as_str()).collect::<Vec<_>>().join(", ");
    ensure!(
        blocks >= FEWEST_BLOCKS,
        "{name}: each class needs {} s or more; record longer",
        FEWEST_BLOCKS as f64 * PERIOD_S
    );

    let mut streams = classes.map(|files| files.into_iter().flat_map(samples_and_gaps));
    let (mut dealt, mut gaps, mut periods) = (Chunk::default(), Vec::new(), Vec::new());
    for class in (0..blocks).flat_map(|_| [REST, IMAGERY]) {
        let start_s = dealt.len() as f64 / rate_hz;
        for (index, (sample, follows_gap)) in streams[class].by_ref().take(samples[class] / blocks).enumerate() {
            gaps.extend(((index == 0 || follows_gap) && !dealt.is_empty()).then_some(dealt.len()));
            dealt.push(dealt.len() as f64 / rate_hz, sample.iter().copied());
        }
        periods.push(Period { start_s, end_s: dealt.len() as f64 / rate_hz, class });
    }

    let [stop, go] = &class_names;
    say!("Classes: {stop} means stop and {go} means go; each is cut into {blocks} periods");
    say!(
        "warning: each class comes from a sitting of its own, so any difference between the sittings, such as \
         electrode contact or drowsiness, can pass for skill. Trust only a test on a new recording"
    );
    let Recording { channels, columns, .. } = &recordings[0];
    let (channels, columns) = (channels.clone(), columns.clone());
    let recording = Recording { name, channels, columns, rate_hz, samples: dealt, gaps, markers: Vec::new() };
    Ok(Calibration { class_names, runs: vec![Run { recording, periods }] })
}

/// Rest is the class whose name says so, or else the first.
fn class_names(files: &[ClassFile]) -> Result<[String; 2]> {
    let mut names: Vec<String> = Vec::new();
    for file in files {
        if !names.contains(&file.name) {
            names.push(file.name.clone());
        }
    }
    names.sort_by_key(|name| match cues::class_by_word(name) {
        Some(REST) => 0,
        None => 1,
        Some(_) => 2,
    });
    match names.try_into() {
        Ok(names) => Ok(names),
        Err(names) => bail!("--class names {}; a switch needs two classes, such as rest and imagery", names.join(", ")),
    }
}

fn samples_and_gaps(recording: &Recording) -> impl Iterator<Item = (&[f64], bool)> {
    let follows_gap = |index: usize| index == 0 || recording.gaps.binary_search(&index).is_ok();
    recording.samples.samples().enumerate().map(move |(index, (_, sample))| (sample, follows_gap(index)))
}
