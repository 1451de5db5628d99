//! Says which blocks of a recording are usable, from what is on disk.

use std::{ops::Range, path::Path};

use anyhow::Result;
use mi_eeg::{
    Marker,
    cues::{self, Codes, Period},
    montage,
    quality::{self, Quality},
    recording::Recording,
};

use crate::protocol;

/// An imagery period may fall this much short, as its markers lie where the cues were shown.
pub(crate) const SLACK_S: f64 = 0.25;
/// An electrode spoils a period if it is faulty for more than this share of it.
const FAULTY_SHARE: f64 = 0.4;

/// Reads all columns of a recording.
pub(crate) fn read(path: &Path) -> Result<Recording> {
    let mut source = mi_eeg::file::open(path, &Default::default())?;
    let (channels, _) = montage::apply(source.info(), None)?;
    let columns: Vec<_> = channels.into_iter().map(|channel| channel.name).enumerate().collect();
    Ok(Recording::read(&mut *source, &columns, None, drop)?)
}

/// Every rest and imagery period that mi-record marked.
pub(crate) fn periods(markers: &[Marker], end_s: f64) -> Vec<Period> {
    Codes([protocol::REST, protocol::IMAGERY].map(|code| vec![code.into()])).periods(markers, end_s)
}

/// The rest and imagery of each block that was begun. Every rest begins one.
pub(crate) fn blocks(periods: &[Period]) -> impl Iterator<Item = &[Period]> {
    periods.chunk_by(|_, next| next.class == cues::IMAGERY)
}

/// Whether a block ran to the end of an imagery of this length.
pub(crate) fn is_whole(block: &[Period], imagery_s: f64) -> bool {
    matches!(block, [_, imagery] if imagery.end_s - imagery.start_s > imagery_s - SLACK_S)
}

/// For each block, what is wrong with it, if anything.
pub(crate) fn faults(recording: &Recording, imagery_s: f64) -> Vec<Option<String>> {
    let columns = columns_in_use(recording);
    let fault = |block: &[Period]| {
        let spans: Vec<_> = block.iter().map(|period| span(recording, period)).collect();
        let whole = spans.first()?.start + 1..spans.last()?.end;
        if !is_whole(block, imagery_s) {
            Some("cut short".into())
        } else if spans.iter().any(Range::is_empty) || recording.gaps.iter().any(|gap| whole.contains(gap)) {
            Some("samples were lost".into())
        } else {
            let faulty = columns.iter().filter_map(|&column| {
                let fault = spans.iter().find_map(|span| electrode_fault(recording, column, span.clone()))?;
                Some(format!("{} {}", recording.channels[column], fault.label()))
            });
            Some(faulty.collect::<Vec<_>>().join(", ")).filter(|faults| !faults.is_empty())
        }
    };
    blocks(&periods(&recording.markers, recording.end_s())).map(fault).collect()
}

/// The columns that training would take: not an unnamed one that is dead throughout, unless all are.
fn columns_in_use(recording: &Recording) -> Vec<usize> {
    let channels: Vec<_> = recording.channels.iter().enumerate().map(|(at, name)| montage::channel(name, at)).collect();
    let columns = montage::default_columns(&channels);
    let is_dead = |quality| matches!(quality, Quality::Flat | Quality::Railed);
    let is_in_use = |&column: &usize| {
        channels[column].is_named || !qualities(recording, column, 0..recording.samples.len()).into_iter().all(is_dead)
    };
    let in_use: Vec<_> = columns.iter().copied().filter(is_in_use).collect();
    if in_use.is_empty() { columns } else { in_use }
}

/// Hum is no fault here, because training filters it out.
fn electrode_fault(recording: &Recording, column: usize, span: Range<usize>) -> Option<Quality> {
    let mut qualities = qualities(recording, column, span);
    let tolerated = (FAULTY_SHARE * qualities.len() as f64) as usize;
    qualities.retain(|quality| !matches!(quality, Quality::Good | Quality::Humming));
    qualities.get(tolerated).copied()
}

/// One verdict for each window, of which a span has at least one.
fn qualities(recording: &Recording, column: usize, span: Range<usize>) -> Vec<Quality> {
    let samples_uv: Vec<_> = recording.channel(column).skip(span.start).take(span.len()).collect();
    let windows = (samples_uv.len() as f64 / (quality::WINDOW_S * recording.rate_hz)).round().max(1.0);
    let window = (samples_uv.len() / windows as usize).max(1);
    samples_uv.chunks_exact(window).map(|window_uv| quality::assess(window_uv, recording.rate_hz)).collect()
}

fn span(recording: &Recording, period: &Period) -> Range<usize> {
    recording.samples_in(period.start_s..period.end_s)
}

#[cfg(test)]
mod tests {
    use mi_eeg::Chunk;

    use super::*;

    #[test]
    fn each_block_is_judged_by_itself() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut samples = Chunk::default();
        for time_s in (0..22_000).map(|row| f64::from(row) / 250.0) {
            let second_uv = if (36.0..54.0).contains(&time_s) { 187_500.0 } else { 30.0 * rng.f64() };
            samples.push(time_s, [30.0 * rng.f64(), second_uv, 0.0]);
        }
        let cues = [0.0, 18.0, 36.0, 54.0, 72.0].map(|start_s| [(start_s, "sw_0"), (start_s + 12.0, "sw_1")]);
        let markers = cues.into_iter().flatten().map(|(time_s, code)| Marker { time_s, code: code.into() }).collect();
        let channels = vec!["ch1".into(), "ch2".into(), "ch3".into()];
        let (name, columns) = Default::default();
        let recording = Recording { name, channels, columns, rate_hz: 250.0, samples, gaps: vec![5000], markers };
        let faults: Vec<_> = faults(&recording, 6.0).into_iter().map(Option::unwrap_or_default).collect();
        assert_eq!(faults, ["", "samples were lost", "ch2 railed", "", "cut short"]);
    }
}
