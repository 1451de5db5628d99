use serde::{Deserialize, Serialize};

use super::HeadCheck;
use crate::{
    Fault,
    auto::{FilterBank, FrontEnd},
};

/// A [`HeadCheck`] with a filter bank of its own, for a recipe that has none. It is idle for a montage or a rate that
/// the filter bank cannot take.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct HeadWatch(Option<Box<(FrontEnd, HeadCheck)>>);

impl HeadWatch {
    pub(crate) fn new(channels: usize, rate_hz: f64) -> Self {
        let front = FrontEnd::new(&FilterBank::default(), channels, rate_hz).ok();
        Self(front.map(|front| Box::new((front, HeadCheck::new(channels, None).minding_gain()))))
    }

    pub(crate) fn push(&mut self, sample_uv: &[f64]) {
        if let Some((front, _)) = self.0.as_deref_mut() {
            front.push(sample_uv);
        }
    }

    pub(crate) fn finish_step(&mut self) -> Option<Fault> {
        let (front, check) = self.0.as_deref_mut()?;
        front.finish_step(|covariance, _| check.step(covariance))
    }

    pub(crate) fn restart(&mut self) {
        if let Some((front, check)) = self.0.as_deref_mut() {
            front.restart();
            check.restart();
        }
    }
}
