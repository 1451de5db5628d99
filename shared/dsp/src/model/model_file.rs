//! A model with what is known about it.
//!
//! A model that must not drive has no scores as a switch in `SCOR`, so that a reader which knows no later section
//! refuses it too. One that a check bars from some modes lacks just the scores that those need. All are kept in `HELD`.

use serde::{Deserialize, Serialize};

use super::{
    DriveMode, Fitness, Model, ModelError, Provenance, Scores,
    file::{Sections, Tag, framed, raw_section, section},
};

const PROVENANCE: Tag = *b"PROV";
const FAILED_MODES: Tag = *b"CHCK";
const WITHHELD_SCORES: Tag = *b"HELD";
const PEDIGREE: Tag = *b"FROM";

/// Whose a model is, and what it was trained on. Stored, so its fields are frozen.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Pedigree {
    /// The rider's UUID.
    pub rider_id: Option<String>,
    /// Their name.
    pub rider_name: Option<String>,
    /// One for each recording, to know it again.
    pub fingerprints: Vec<u64>,
    /// What the rider was told to do in rest and in imagery, if not the usual.
    pub instructions: [Option<String>; 2],
}

/// All that a model file holds: the model, where it came from, its last check, and the sections of later versions.
#[derive(Debug, Clone, PartialEq)]
pub struct ModelFile {
    /// With its scores as they were measured, whether they count or not.
    measured: Model,
    provenance: Option<Provenance>,
    /// The modes that its last check barred, as their [`bit`]s.
    failed_modes: u32,
    unknown_sections: Vec<u8>,
    /// Empty in files of release 1.
    #[doc(hidden)]
    pub pedigree: Pedigree,
}

impl ModelFile {
    /// A file for a model that has not been checked. `provenance` is `None` if it is not known.
    pub fn new(model: Model, provenance: Option<Provenance>) -> Self {
        Self {
            measured: model,
            provenance,
            failed_modes: 0,
            unknown_sections: Vec::new(),
            pedigree: Pedigree::default(),
        }
    }

    /// Reads a model file's bytes.
    ///
    /// # Errors
    /// As [`Model::from_bytes`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelError> {
        let sections = Sections::of(bytes)?;
        let mut file = Self::new(sections.model()?, sections.find(PROVENANCE)?);
        file.failed_modes = sections.find(FAILED_MODES)?.unwrap_or(0);
        file.pedigree = sections.find(PEDIGREE)?.unwrap_or_default();
        if file.is_barred() {
            file.measured.scores = sections.require(WITHHELD_SCORES)?;
        }
        // The tags of this version are those that it has just read.
        let own = file.sections();
        let mut rest = sections;
        while let Some((tag, content)) = rest.next()? {
            if Sections(&own).content(tag)?.is_none() && ![FAILED_MODES, WITHHELD_SCORES].contains(&tag) {
                file.unknown_sections.extend(raw_section(tag, content));
            }
        }
        Ok(file)
    }

    /// The bytes of the file.
    pub fn to_bytes(&self) -> Vec<u8> {
        framed(&self.sections())
    }

    /// The model, without the scores that would let it drive in a mode that the file bars.
    pub fn model(&self) -> Model {
        let mut model = self.measured.clone();
        let may_only_ask = self.has_failed_check(DriveMode::Hold) && self.fitness(DriveMode::Ask).is_fit();
        if may_only_ask {
            model.scores.median_stop_s = None;
        } else if self.has_defect() || self.has_failed_check(DriveMode::Hold) || self.has_failed_check(DriveMode::Ask) {
            model.scores = model.scores.withheld();
        }
        if self.has_failed_check(DriveMode::Toggle) {
            model.scores.hit_rate = None;
        }
        model
    }

    /// The scores as they were measured, even where [`Self::model`] withholds them.
    pub fn measured_scores(&self) -> &Scores {
        &self.measured.scores
    }

    /// The same file with an adjusted model in it. The provenance stays, so no adjustment can clear a defect.
    pub fn with_model(self, model: Model) -> Self {
        Self { measured: model, ..self }
    }

    /// Where the model came from. Files of release 1 do not say.
    pub fn provenance(&self) -> Option<Provenance> {
        self.provenance
    }

    /// Whether its last check on a live headset barred this mode.
    pub fn has_failed_check(&self, mode: DriveMode) -> bool {
        self.failed_modes & bit(mode) != 0
    }

    /// Records a check on a live headset. A mode that it failed is barred until a later check passes in that mode.
    pub fn record_check(&mut self, has_passed: impl Fn(DriveMode) -> bool) {
        self.failed_modes = DriveMode::ALL.iter().filter(|&&mode| !has_passed(mode)).map(|&mode| bit(mode)).sum();
    }

    /// Whether the model may drive in this mode, and why not.
    pub fn fitness(&self, mode: DriveMode) -> Fitness {
        let Model { scores, classes, .. } = &self.measured;
        let provenance = self.provenance.unwrap_or_default();
        Fitness::new(scores, *classes == Model::SWITCH_CLASSES, provenance, self.has_failed_check(mode), mode)
            .with_recipe_of(&self.measured)
    }

    fn has_defect(&self) -> bool {
        self.provenance.is_some_and(|provenance| !provenance.is_sound())
    }

    fn is_barred(&self) -> bool {
        self.failed_modes != 0 || self.has_defect()
    }

    fn sections(&self) -> Vec<u8> {
        let mut sections = self.model().sections();
        if let Some(provenance) = &self.provenance {
            sections.extend(section(PROVENANCE, provenance));
        }
        if self.failed_modes != 0 {
            sections.extend(section(FAILED_MODES, &self.failed_modes));
        }
        if self.is_barred() {
            sections.extend(section(WITHHELD_SCORES, &self.measured.scores));
        }
        if self.pedigree != Pedigree::default() {
            sections.extend(section(PEDIGREE, &self.pedigree));
        }
        [&sections[..], &self.unknown_sections].concat()
    }
}

fn bit(mode: DriveMode) -> u32 {
    1 << mode as u32
}
