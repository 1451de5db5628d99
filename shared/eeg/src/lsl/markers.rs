//! Receives one marker stream without ever waiting for it.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use super::binding::{ANSWER_TIME, FLOAT32, Info, Inlet, Reply, STRING};
use crate::Marker;

/// Held for as long as a stream is being received, so that it is not connected twice.
pub(super) type Claim = Arc<()>;

pub(super) struct Markers {
    pub name: String,
    inlet: Inlet,
    format: i32,
    /// On a stream with a rate, the code that is being held. Only a change is a marker there, and 0 is none.
    held: Option<String>,
    opened: Instant,
    _claim: Claim,
}

impl Markers {
    pub(super) fn connect(stream: &Info, claim: Claim) -> Option<Self> {
        let inlet = Inlet::new(stream)?;
        inlet.subscribe(ANSWER_TIME).ok()??;
        let held = (stream.rate_hz > 0.0 && stream.format != STRING).then(String::new);
        let name = stream.name.clone();
        Some(Self { name, inlet, format: stream.format, held, opened: Instant::now(), _claim: claim })
    }

    /// The next marker, on our clock. Until the sender's clock has been measured, markers wait in the inlet.
    pub(super) fn poll(&mut self) -> Reply<Marker> {
        let correction_s = self.inlet.correction_s(Duration::ZERO)?;
        let Some(correction_s) = correction_s.or((self.opened.elapsed() > ANSWER_TIME).then_some(0.0)) else {
            return Ok(None);
        };
        while let Some((stamp_s, parts)) = self.pull()? {
            let code = parts.join(" ").trim().to_owned();
            let is_news = self.held.as_mut().is_none_or(|held| {
                std::mem::replace(held, code.clone()) != code && parts.iter().any(|part| part != "0")
            });
            if is_news && !code.is_empty() && stamp_s.is_finite() {
                return Ok(Some(Marker { time_s: stamp_s + correction_s, code }));
            }
        }
        Ok(None)
    }

    fn pull(&mut self) -> Reply<(f64, Vec<String>)> {
        if self.format == STRING {
            return self.inlet.pull_strings();
        }
        // Printed at the sender's precision, so that 0.1 stays 0.1, and 2.0 is the code 2.
        let print = |&value: &f64| if self.format == FLOAT32 { (value as f32).to_string() } else { value.to_string() };
        let sample = self.inlet.pull_numbers(Duration::ZERO)?;
        Ok(sample.map(|(stamp_s, values)| (stamp_s, values.iter().map(print).collect())))
    }
}
