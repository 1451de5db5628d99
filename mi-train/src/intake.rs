//! Passes a recording through the intake of live use.

use std::ops::Range;

use mi_eeg::{
    Origin, StreamInfo,
    adapter::Adapter,
    intake::{Intake, Sample},
    recording::Recording,
};

/// Calls `emit` with each sample that the intake passes, and its index. Returns the intake's last notice.
pub(crate) fn run_intake(
    recording: &Recording,
    channels: Vec<usize>,
    indices: Range<usize>,
    emit: &mut dyn FnMut(usize, Sample),
) -> Option<String> {
    let rate_hz = recording.rate_hz;
    let info = StreamInfo::new(&recording.name, Origin::Recording, Vec::new(), rate_hz);
    let mut intake = Intake::new(&info, Adapter::new(channels, rate_hz, rate_hz));
    for (index, (time_s, sample_uv)) in recording.samples.samples().enumerate().take(indices.end).skip(indices.start) {
        if recording.gaps.binary_search(&index).is_ok() {
            intake.note_gap();
        }
        intake.push(time_s, sample_uv, |sample| emit(index, sample));
    }
    intake.take_notice()
}
