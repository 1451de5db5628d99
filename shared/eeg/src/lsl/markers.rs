//! Receives one marker stream without ever waiting for it.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use super::binding::{ANSWER_TIME, FLOAT32, Info, Inlet, Reply, STRING};
use crate::{
    Marker,
    description::{MarkerCodes, code_part},
};

/// Held for as long as a stream is being received, so that it is not connected twice.
pub(super) type Claim = Arc<()>;

pub(super) struct Markers {
    pub name: String,
    inlet: Inlet,
    format: i32,
    codes: MarkerCodes,
    /// Whether its stamps have been reported as on another clock.
    pub has_told_clock: bool,
    opened: Instant,
    _claim: Claim,
}

impl Markers {
    pub(super) fn connect(stream: &Info, claim: Claim) -> Option<Self> {
        let inlet = Inlet::new(stream)?;
        let described = if stream.channel_count > 1 { inlet.full_info(ANSWER_TIME)?.described() } else { Vec::new() };
        inlet.subscribe(ANSWER_TIME).ok()??;
        let codes = MarkerCodes::new(&described, stream.rate_hz > 0.0 && stream.format != STRING);
        let (name, format) = (stream.name.clone(), stream.format);
        Some(Self { name, inlet, format, codes, has_told_clock: false, opened: Instant::now(), _claim: claim })
    }

    /// The next marker, on our clock. Until the sender's clock has been measured, markers wait in the inlet.
    pub(super) fn poll(&mut self) -> Reply<Marker> {
        let correction_s = self.inlet.correction_s(Duration::ZERO)?;
        let Some(correction_s) = correction_s.or((self.opened.elapsed() > ANSWER_TIME).then_some(0.0)) else {
            return Ok(None);
        };
        while let Some((stamp_s, parts)) = self.pull()? {
            if let Some(code) = self.codes.code(stamp_s, &parts).filter(|_| stamp_s.is_finite()) {
                return Ok(Some(Marker { time_s: stamp_s + correction_s, code }));
            }
        }
        Ok(None)
    }

    fn pull(&mut self) -> Reply<(f64, Vec<String>)> {
        if self.format == STRING {
            return self.inlet.pull_strings();
        }
        let print = |&value: &f64| code_part(value, self.format == FLOAT32);
        let sample = self.inlet.pull_numbers(Duration::ZERO)?;
        Ok(sample.map(|(stamp_s, values)| (stamp_s, values.iter().map(print).collect())))
    }
}
