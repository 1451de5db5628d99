//! Which channels a model is trained on.

use anyhow::{Result, bail, ensure};
use mi_cli::say;
use mi_dsp::MAX_CHANNELS;
use mi_eeg::{
    Channel, Source,
    montage::{self, MOST_BY_DEFAULT},
    recording::Recording,
};

use super::{
    health::{Health, Verdict},
    input::Input,
};

/// The channels to read: those asked for, or else the usual ones, or all EEG, among those that all recordings have.
pub(super) fn choose(inputs: &[Input], asked: Option<&[String]>, takes_all: bool) -> Result<Vec<String>> {
    let Some(first) = inputs.first() else { bail!("there is no recording to train on") };
    let (name, all) = (&first.info().name, &first.info().channels);
    if let Some(asked) = asked {
        let columns = first.columns(asked)?;
        let is_distinct = (1..columns.len()).all(|at| !columns[..at].contains(&columns[at]));
        ensure!(is_distinct, "--channels names a channel twice; name each once");
        ensure!(
            takes_all || columns.len() <= MAX_CHANNELS,
            "--channels names {}; a model takes up to {MAX_CHANNELS}",
            columns.len()
        );
        return Ok(columns.into_iter().map(|column| all[column].name.clone()).collect());
    }

    let mut shared: Vec<Channel> = all.clone();
    for other in inputs[1..].iter().map(Input::info) {
        shared.retain(|one| other.channels.iter().any(|other| montage::same_electrode(&one.name, &other.name)));
        ensure!(
            !shared.is_empty(),
            "{}: it has {}, and none of them is in all recordings before it; use recordings of one montage",
            other.name,
            montage::list(&other.channels)
        );
    }
    if takes_all {
        return Ok(montage::eeg_columns(&shared).into_iter().map(|at| shared[at].name.clone()).collect());
    }
    let names: Vec<String> = montage::default_columns(&shared).into_iter().map(|at| shared[at].name.clone()).collect();
    ensure!(
        (1..=MOST_BY_DEFAULT).contains(&names.len()),
        "{name}: it is not clear which of {} lie over the motor cortex; pick up to {MOST_BY_DEFAULT} with --channels",
        montage::list(&shared)
    );
    let others: Vec<Channel> = all.iter().filter(|channel| !names.contains(&channel.name)).cloned().collect();
    match others.len() {
        0 => {}
        1..=MOST_BY_DEFAULT => say!("note: not used: {} (--channels picks others)", montage::list(&others)),
        count => say!("note: {count} more channels are not used (--channels picks others)"),
    }
    Ok(names)
}

/// Leaves out the channels that are dead in any recording, and unnamed ones that hold a pulse unless they were asked
/// for. Says which, and what remains.
pub(super) fn keep_live(recordings: Vec<Recording>, were_asked: bool) -> Result<Vec<Recording>> {
    let mut live = recordings.first().map(|recording| recording.channels.clone()).unwrap_or_default();
    for recording in &recordings {
        let verdicts: Vec<Verdict> = (0..recording.channels.len()).map(|at| judge(recording, at)).collect();
        // A heart that shows in every channel comes through the reference, and EEG lies beneath it.
        let has_plain_eeg = verdicts.iter().any(|&verdict| !verdict.is_dead() && verdict != Verdict::Pulse);
        let mut faults = Vec::new();
        for (name, verdict) in recording.channels.iter().zip(verdicts) {
            let is_heart = verdict == Verdict::Pulse && has_plain_eeg && !were_asked && !montage::is_electrode(name);
            if live.contains(name) && (verdict.is_dead() || is_heart) {
                live.retain(|other| other != name);
                faults.push(format!("{name} ({})", verdict.label()));
            }
        }
        let (name, faults) = (&recording.name, faults.join(", "));
        ensure!(!live.is_empty(), "{name}: no channel holds EEG: {faults}; check the electrodes, and record again");
        if !faults.is_empty() {
            say!("note: {name}: left out: {faults}");
        }
    }
    say!("Channels: {}", live.join(", "));
    let select = |recording: Recording| {
        let rows = recording.samples.len();
        let recording = recording.select(&live);
        let (name, lost) = (&recording.name, rows - recording.samples.len());
        ensure!(lost < rows, "{name}: every sample has an empty or NaN value; pick whole columns with --channels");
        if lost > 0 {
            say!("note: {name}: samples with an empty or NaN value count as gaps: {lost} of {rows}");
        }
        Ok(recording)
    };
    recordings.into_iter().map(select).collect()
}

fn judge(recording: &Recording, channel: usize) -> Verdict {
    let mut health = Health::new(recording.rate_hz, recording.samples.len() as f64 / recording.rate_hz);
    recording.channel(channel).for_each(|value_uv| _ = health.push(value_uv));
    health.verdict().0
}
