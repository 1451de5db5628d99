//! Which channels a model is trained on.

use mi_dsp::MAX_CHANNELS;
use mi_eeg::{
    Channel, Result, Setting, StreamInfo,
    montage::{self, MOST_BY_DEFAULT},
    recording::Recording,
};

use super::{
    health::{Health, Verdict},
    input,
};
use crate::{Note, OnNote};

/// The channels to read: those asked for, or else the usual ones, or all EEG, among those that all recordings have.
pub(super) fn choose(
    infos: &[StreamInfo],
    asked: Option<&[String]>,
    takes_all: bool,
    on_note: OnNote,
) -> Result<Vec<String>> {
    let first = infos.first().ok_or_else(|| error!(Invalid, "there is no recording to train on"))?;
    let (name, all) = (&first.name, &first.channels);
    if let Some(asked) = asked {
        let (columns, count) = (input::columns(first, asked)?, asked.len());
        let is_distinct = (1..count).all(|at| !columns[..at].contains(&columns[at]));
        require!(is_distinct, Invalid[Channels], "a channel is named twice; name each once");
        require!(
            takes_all || count <= MAX_CHANNELS,
            Invalid[Channels],
            "a model takes up to {MAX_CHANNELS} channels, not {count}"
        );
        return Ok(columns.into_iter().map(|column| all[column].name.clone()).collect());
    }

    let mut shared: Vec<Channel> = all.clone();
    for other in &infos[1..] {
        shared.retain(|one| other.channels.iter().any(|other| montage::same_electrode(&one.name, &other.name)));
        require!(
            !shared.is_empty(),
            Mismatch,
            "{}: it has {}, and none of them is in all recordings before it; use recordings of one montage",
            other.name,
            montage::list(&other.channels)
        );
    }
    if takes_all {
        return Ok(montage::eeg_columns(&shared).into_iter().map(|at| shared[at].name.clone()).collect());
    }
    let names: Vec<String> = montage::default_columns(&shared).into_iter().map(|at| shared[at].name.clone()).collect();
    require!(
        (1..=MOST_BY_DEFAULT).contains(&names.len()),
        Mismatch[Channels],
        "{name}: it is not clear which of {} lie over the motor cortex; pick up to {MOST_BY_DEFAULT}",
        montage::list(&shared)
    );
    let others: Vec<Channel> = all.iter().filter(|channel| !names.contains(&channel.name)).cloned().collect();
    if others.len() > MOST_BY_DEFAULT {
        on_note(Note::Remark(format!("{} more channels are not used", others.len()), Some(Setting::Channels)));
    } else if !others.is_empty() {
        on_note(Note::Remark(format!("not used: {}", montage::list(&others)), Some(Setting::Channels)));
    }
    Ok(names)
}

/// Leaves out the channels that are dead in any recording, and unnamed ones that hold a pulse unless they were asked
/// for. Says which, and what remains.
pub(super) fn keep_live(recordings: Vec<Recording>, were_asked: bool, on_note: OnNote) -> Result<Vec<Recording>> {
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
        require!(
            !live.is_empty(),
            Format,
            "{name}: no channel holds EEG: {faults}; check the electrodes, and record again"
        );
        if !faults.is_empty() {
            on_note(Note::Remark(format!("{name}: left out: {faults}"), None));
        }
    }
    on_note(Note::Choice(format!("Channels: {}", live.join(", "))));
    let select = |recording: Recording| {
        let rows = recording.samples.len();
        let recording = recording.select(&live);
        let (name, lost) = (&recording.name, rows - recording.samples.len());
        require!(lost < rows, Format[Channels], "{name}: every sample has an empty or NaN value; pick whole columns");
        if lost > 0 {
            let text = format!("{name}: samples with an empty or NaN value count as gaps: {lost} of {rows}");
            on_note(Note::Remark(text, None));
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
