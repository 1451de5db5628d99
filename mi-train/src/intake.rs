//! Takes a recording in as live use takes a source.

use std::ops::Range;

use mi_eeg::{
    Origin, StreamInfo,
    adapter::Adapter,
    intake::{Intake, Sample},
    recording::Recording,
};

/// Gives `emit` these channels of these samples, each with its index. Returns the intake's last notice.
pub(crate) fn take_in(
    recording: &Recording,
    channels: Vec<usize>,
    indices: Range<usize>,
    mut emit: impl FnMut(usize, Sample),
) -> Option<String> {
    let (name, rate_hz, origin) = (recording.name.clone(), recording.rate_hz, Origin::Recording);
    let info = StreamInfo { name, origin, channels: Vec::new(), rate_hz, is_explore: false, clock_s: None };
    let mut intake = Intake::new(&info, Adapter::new(channels, rate_hz, rate_hz));
    for (index, (time_s, sample_uv)) in recording.samples.samples().enumerate().take(indices.end).skip(indices.start) {
        if recording.gaps.binary_search(&index).is_ok() {
            intake.note_gap();
        }
        intake.push(time_s, sample_uv, |sample| emit(index, sample));
    }
    intake.take_notice()
}
