//! The held-out scores that let a described switch drive a chair. They hold only for the settings that earned them.

use crc::{CRC_32_ISO_HDLC, Crc};
use mi_dsp::model::Scores;
use serde_json::json;

use super::{Description, Pipeline, text};
use crate::{Error, Model, Origin, Result, gate::check_scores};

impl Description {
    /// Records how a control did on held-out blocks. Changing anything that it decides by makes the record void.
    pub fn set_scores(&mut self, control: &str, classes: &[&str], scores: &Scores) {
        self.content["scores"] = json!(scores);
        (self.content["scores"]["control"], self.content["scores"]["classes"]) = (json!(control), json!(classes));
        self.content["scores"]["digest"] = self.digest().into();
    }

    /// Where the samples come from and the outputs go is left out. It guards against mistakes, not against forgery.
    fn digest(&self) -> String {
        let mut settings = json!({ "scores": self.content["scores"] });
        settings["scores"]["digest"].take();
        for section in ["signal", "feature", "classifier", "adaptation", "control"] {
            settings[section] = self.content[section].clone();
        }
        for source in self.all("source") {
            for key in ["channels", "rate_hz", "usual_swing_uv"] {
                settings["source"][source.name()][key] = source.value()[key].clone();
            }
        }
        format!("{:08x}", Crc::<u32>::new(&CRC_32_ISO_HDLC).checksum(text::write(&settings).as_bytes()))
    }
}

impl Pipeline {
    /// Says why a control must not drive a chair, if so. The rules are those for a [model](crate::check_fit_to_drive).
    pub fn check_fit_to_drive(&self, control: usize) -> Result<()> {
        let (table, (schedule, own)) = (self.description.one("scores"), &self.controls[control]);
        let refuse = |flaw: String| {
            let cure = "Fit it with mi-train --pipeline, or, with the wheels off the ground, use --bench-test";
            Err(Error::in_file(self.description.path(), format!("refusing to drive a chair: {flaw}. {cure}")))
        };
        if table.value()["control"] != own.name {
            return refuse(format!("`{}` has no held-out scores", own.name));
        }
        if table.value()["digest"] != self.description.digest() {
            return refuse("the description has changed since it was scored".into());
        }
        let inlets = || schedule.sources.iter().map(|&source| &self.graph.inlets[source]);
        if let Some(inlet) = inlets().find(|inlet| !inlet.has_limits) {
            return refuse(format!("`{}` has no usual_swing_uv, so a loose electrode would go unnoticed", inlet.name));
        }
        let scores = Scores {
            above_chance: table.require("above_chance")?,
            false_starts_per_min: table.get("false_starts_per_min")?,
            median_stop_s: table.get("median_stop_s")?,
            ..Scores::default()
        };
        let origin = inlets().map(|inlet| inlet.info.origin).find(|origin| *origin != Origin::Headset);
        let has_switch_classes = table.require::<Vec<String>>("classes")? == Model::SWITCH_CLASSES;
        check_scores(&scores, has_switch_classes, origin.unwrap_or(Origin::Headset))
    }
}
