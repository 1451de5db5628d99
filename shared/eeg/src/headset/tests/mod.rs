//! The protocols, the clock and the serial link, against emulators written from the makers' documents.

mod emulator;
mod protocols;
mod pseudo_terminal;
mod timing;

use super::outbox::Outbox;
use crate::Event;

/// Everything that a source has said.
#[derive(Default, Debug)]
struct Heard {
    times_s: Vec<f64>,
    samples_uv: Vec<Vec<f64>>,
    /// The index of each first sample after a gap.
    gaps: Vec<usize>,
    changes: usize,
    markers: Vec<crate::Marker>,
    notices: Vec<String>,
}

impl Heard {
    fn take(&mut self, event: Event) {
        match event {
            Event::Samples(chunk) => {
                self.times_s.extend(chunk.times_s());
                self.samples_uv.extend(chunk.samples().map(|(_, values_uv)| values_uv.to_vec()));
            }
            Event::Gap => self.gaps.push(self.times_s.len()),
            Event::Changed => self.changes += 1,
            Event::Marker(marker) => self.markers.push(marker),
            Event::Notice(notice) => self.notices.push(notice),
            Event::Idle | Event::Ended => {}
        }
    }

    fn take_all(&mut self, outbox: &mut Outbox) {
        while !outbox.is_empty() {
            self.take(outbox.next());
        }
    }

    fn was_told(&self, words: &str) -> bool {
        self.notices.iter().any(|notice| notice.contains(words))
    }
}
