//! Watches how samples arrive, and says once if they come in lumps or far off their nominal rate.

use crate::{GAP_S, StreamInfo};

/// A wait that is longer than any packet lasts.
const LUMP_WAIT_S: f64 = 0.25;
/// So many bursts in a row are reported.
const LUMPS: u32 = 3;
const RATE_SPAN_S: f64 = 5.0;
/// At this error a 10 Hz rhythm is seen half a hertz away.
const RATE_TOLERANCE: f64 = 0.05;

#[derive(Default)]
pub(crate) struct Delivery {
    /// The latest sample's stamp and arrival.
    latest: Option<(f64, f64)>,
    /// When the latest wait ended, its length, and the samples since.
    lump: (f64, f64, u32),
    lumps: u32,
    /// The seconds and samples since the rate was last checked.
    span: (f64, u32),
    was_off_rate: bool,
    has_told_rate: bool,
}

impl Delivery {
    /// Takes note of one sample.
    pub(crate) fn observe(&mut self, info: &StreamInfo, stamp_s: f64, arrival_s: f64) -> Option<String> {
        let (latest_stamp_s, latest_arrival_s) = self.latest.replace((stamp_s, arrival_s))?;
        let lumps = self.check_lumps(info, arrival_s, arrival_s - latest_arrival_s);
        lumps.or_else(|| self.check_rate(info, stamp_s - latest_stamp_s))
    }

    fn check_lumps(&mut self, info: &StreamInfo, arrival_s: f64, waited_s: f64) -> Option<String> {
        self.lump.2 = self.lump.2.saturating_add(1);
        if waited_s < LUMP_WAIT_S || self.lumps == LUMPS {
            return None;
        }
        let (began_s, wait_s, samples) = std::mem::replace(&mut self.lump, (arrival_s, waited_s, 0));
        let took_s = arrival_s - waited_s - began_s;
        let was_lump = took_s < wait_s / 2.0 && f64::from(samples) / info.rate_hz > wait_s / 2.0;
        self.lumps = if was_lump { self.lumps + 1 } else { 0 };
        (self.lumps == LUMPS).then(|| {
            format!(
                "{} delivers in lumps, {:.1} s apart, which delays every decision. An FTDI dongle does that at its \
                 default latency: set its latency timer to 1 ms (see docs/headsets.md)",
                info.name,
                arrival_s - began_s
            )
        })
    }

    fn check_rate(&mut self, info: &StreamInfo, step_s: f64) -> Option<String> {
        self.span = if step_s.abs() > GAP_S { (0.0, 0) } else { (self.span.0 + step_s, self.span.1.saturating_add(1)) };
        if self.span.0 < RATE_SPAN_S || self.has_told_rate {
            return None;
        }
        let (span_s, samples) = std::mem::take(&mut self.span);
        let true_hz = f64::from(samples) / span_s;
        let is_off_rate = (true_hz / info.rate_hz - 1.0).abs() > RATE_TOLERANCE;
        self.has_told_rate = std::mem::replace(&mut self.was_off_rate, is_off_rate) && is_off_rate;
        self.has_told_rate.then(|| {
            format!(
                "{} should send {} samples a second, but sends {true_hz:.0}; check its rate setting and its radio link",
                info.name, info.rate_hz
            )
        })
    }
}
