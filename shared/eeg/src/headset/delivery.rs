//! Watches how samples arrive, and says once if they come in lumps or far off their nominal rate.
//!
//! These are notices for every reader of a source, also one that only records. The intake has a stricter check of the
//! rate, which stops a switch.

use crate::{GAP_S, StreamInfo, intake::RateMeter};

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
    burst: Burst,
    lumps: u32,
    meter: RateMeter,
    was_off_rate: bool,
    has_told_rate: bool,
}

/// The samples since the latest wait.
#[derive(Default)]
struct Burst {
    began_s: f64,
    wait_s: f64,
    samples: u32,
}

impl Delivery {
    /// Takes one sample, and gives a notice if one is due.
    pub(crate) fn observe(&mut self, info: &StreamInfo, stamp_s: f64, arrival_s: f64) -> Option<String> {
        let (latest_stamp_s, latest_arrival_s) = self.latest.replace((stamp_s, arrival_s))?;
        let lumps = self.check_lumps(info, arrival_s, arrival_s - latest_arrival_s);
        lumps.or_else(|| self.check_rate(info, stamp_s - latest_stamp_s))
    }

    fn check_lumps(&mut self, info: &StreamInfo, arrival_s: f64, waited_s: f64) -> Option<String> {
        self.burst.samples = self.burst.samples.saturating_add(1);
        if waited_s < LUMP_WAIT_S || self.lumps == LUMPS {
            return None;
        }
        let Burst { began_s, wait_s, samples } = self.burst;
        self.burst = Burst { began_s: arrival_s, wait_s: waited_s, samples: 0 };
        let took_s = arrival_s - waited_s - began_s;
        let was_lump = took_s < wait_s / 2.0 && f64::from(samples) / info.rate_hz > wait_s / 2.0;
        self.lumps = if was_lump { self.lumps + 1 } else { 0 };
        let (name, apart_s) = (&info.name, arrival_s - began_s);
        (self.lumps == LUMPS).then(|| {
            format!(
                "{name} delivers in lumps, {apart_s:.1} s apart, which delays every decision. An FTDI dongle does \
                 that at its default latency: set its latency timer to 1 ms (see docs/headsets.md)"
            )
        })
    }

    fn check_rate(&mut self, info: &StreamInfo, step_s: f64) -> Option<String> {
        if step_s.abs() > GAP_S || self.has_told_rate {
            self.meter = RateMeter::default();
            return None;
        }
        let true_hz = self.meter.count(step_s, RATE_SPAN_S)?;
        let is_off_rate = (true_hz / info.rate_hz - 1.0).abs() > RATE_TOLERANCE;
        self.has_told_rate = std::mem::replace(&mut self.was_off_rate, is_off_rate) && is_off_rate;
        let (StreamInfo { name, rate_hz, .. }, cure) = (info, "check its rate setting and its radio link");
        let notice = || format!("{name} should send {rate_hz} samples a second, but sends {true_hz:.0}; {cure}");
        self.has_told_rate.then(notice)
    }
}
