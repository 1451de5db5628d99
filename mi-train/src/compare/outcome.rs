//! A comparison as a [`Trainer`], whose model is the winner.

use anyhow::Result;
use mi_dsp::model::{DriveMode, Fitness, Model, Scores};
use serde_json::{Value, json};

use super::{Comparison, Data, Settings, compare, wording};
use crate::{Note, OnNote, Outcome, Trainer, report::comparison_html, wording::aligned};

/// The text lists so many channels; JSON and the page have all.
const LISTED_CHANNELS: usize = 16;

struct Compared<'a> {
    data: &'a Data<'a>,
    settings: Settings,
    comparison: Comparison,
}

impl<'a> Trainer<&'a Data<'a>> for Settings {
    fn train(&self, data: &'a Data<'a>, on_note: OnNote) -> Result<impl Outcome> {
        let progress = |done, all| on_note(Note::Progress("Fitting".into(), done as f64 / all as f64));
        Ok(Compared { data, settings: self.clone(), comparison: compare(data, self, progress)? })
    }
}

impl Outcome for Compared<'_> {
    fn to_bytes(&self) -> Result<Vec<u8>> {
        Ok(self.comparison.model_file(self.data, &self.settings)?.to_bytes())
    }

    fn fitness(&self, mode: DriveMode) -> Fitness {
        let scores = Scores { above_chance: self.comparison.winner().above_chance, ..Scores::default() };
        Fitness::of_scores(&scores, self.comparison.classes == Model::SWITCH_CLASSES, mode)
    }

    fn scores(&self) -> Value {
        let comparison = &self.comparison;
        let (mut object, winner) = (json!(comparison), comparison.winner());
        (object["recipe"], object["winner"]) = (json!("compared"), json!(winner.candidate));
        (object["accuracy"], object["above_chance"]) = (json!(winner.accuracy), json!(winner.above_chance));
        (object["epochs"], object["rejected"]) = (json!(comparison.windows), json!(0));
        object["verdict"] = json!(wording::verdict(comparison).join(" "));
        object
    }

    fn text(&self) -> String {
        let comparison = &self.comparison;
        let (rows, count) = (wording::channels(comparison), comparison.channels.len());
        let mut channels = aligned(&rows[..=count.min(LISTED_CHANNELS)]);
        if count > LISTED_CHANNELS {
            channels += &format!("The JSON and the report list all {count} channels.\n");
        }
        let (method, classifiers) = (wording::method(comparison), aligned(&wording::classifiers(comparison)));
        format!("{method}\n\n{classifiers}\n{channels}\n{}\n", wording::verdict(comparison).join("\n"))
    }

    fn html(&self) -> Result<String> {
        comparison_html(self.data, &self.comparison)
    }
}
