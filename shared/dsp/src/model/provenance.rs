//! Where a model came from.

use serde::{Deserialize, Serialize};

/// Something about a model's training data that makes its scores say nothing about a rider.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Defect {
    // The numbers are the bits of a stored `Provenance`, and never change.
    /// Some of the data came from the simulator.
    Simulated = 0,
    /// A known imagery code was taken for rest, or a known rest code for imagery.
    Mislabelled = 1,
    /// Rest and imagery were recorded apart and joined, so the stop time is that of the cuts.
    Spliced = 2,
    /// A defect that only a later version knows.
    Unknown = 31,
}

/// The defects of a model's training data. The default has none.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Provenance(u32);

impl Provenance {
    /// The defects, each once.
    pub fn defects(self) -> impl Iterator<Item = Defect> {
        let known = [Defect::Simulated, Defect::Mislabelled, Defect::Spliced];
        let has_unknown = self.0 >> known.len() != 0;
        let found = known.into_iter().filter(move |&defect| self.0 & (1 << defect as u32) != 0);
        found.chain(has_unknown.then_some(Defect::Unknown))
    }

    /// Whether it has no defect.
    pub fn is_sound(self) -> bool {
        self.0 == 0
    }
}

impl FromIterator<Defect> for Provenance {
    fn from_iter<T: IntoIterator<Item = Defect>>(defects: T) -> Self {
        Self(defects.into_iter().fold(0, |bits, defect| bits | (1 << defect as u32)))
    }
}
