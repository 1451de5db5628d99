//! Training a model of the auto or the classic recipe.

use std::thread;

use anyhow::Result;
use mi_dsp::{
    auto::MAX_CHANNELS,
    classic::{ClassicSettings, WINDOW_RANGE_S},
    model::{DriveMode, Fitness},
};
use mi_eeg::{Setting, model_file::model_warning};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    Calibration, NextStep, Note, OnNote, Outcome, Trained, Trainer, auto, classic, held_out::channel_names, provenance,
    report, wording,
};

/// How a model is trained. The default is the auto recipe, and each `None` keeps its usual value.
#[derive(Debug, Clone, Default, Deserialize)]
#[non_exhaustive]
pub struct RecipeSettings {
    /// Trains the classic recipe. Otherwise that is only scored, for comparison.
    pub is_classic: bool,
    /// Auto: the false starts a minute of rest to aim for.
    pub false_starts_per_min: Option<f64>,
    /// Classic: the seconds after each cue. By default they are as many as the periods allow.
    pub epoch_s: Option<[f64; 2]>,
    /// Classic: the band that is analysed.
    pub band_hz: Option<[f64; 2]>,
    /// Classic: the peak-to-peak swing above which an epoch is rejected.
    pub reject_uv: Option<f64>,
    /// Classic: the mains frequency.
    pub mains_hz: Option<f64>,
    /// Keeps only so many of the most informative channels.
    #[cfg(feature = "compare")]
    pub best_channels: Option<usize>,
}

/// A trained model, with the data behind it.
struct RecipeOutcome {
    calibration: Calibration,
    trained: Trained,
    /// The classic recipe on the same blocks, or why there is none.
    classic: Option<Result<Trained>>,
}

impl Trainer<Calibration> for RecipeSettings {
    fn train(&self, mut calibration: Calibration, on_note: OnNote) -> Result<impl Outcome> {
        let (mut trained, classic) = self.fit_beside_classic(&mut calibration, on_note)?;
        let recordings: Vec<_> = calibration.runs.iter().map(|run| &run.recording).collect();
        trained.file.pedigree = provenance::pedigree(&recordings, &trained.model);
        model_warning(&trained.model).into_iter().for_each(|warning| on_note(Note::Warning(warning.into())));
        Ok(RecipeOutcome { calibration, trained, classic })
    }
}

impl RecipeSettings {
    fn fit_beside_classic(&self, all: &mut Calibration, on_note: OnNote) -> Result<(Trained, Option<Result<Trained>>)> {
        #[cfg(feature = "compare")]
        if let Some(count) = self.best_channels {
            let trained = crate::compare::train_on_best_channels(all, count, |picked| self.fit(picked, &drop))?;
            let names = channel_names(&trained.model).join(", ");
            on_note(Note::Choice(format!("Best channels: {names}. Each held-out fold picked its own")));
            return Ok((trained, None));
        }
        if self.is_classic {
            return Ok((self.fit(all, on_note)?, None));
        }
        keep_central_channels(all, on_note);
        thread::scope(|scope| {
            let classic = scope.spawn(|| self.fit_classic(all, &drop));
            Ok((self.fit(all, on_note)?, classic.join().ok()))
        })
    }

    fn fit(&self, calibration: &Calibration, on_note: OnNote) -> Result<Trained> {
        if self.is_classic {
            return self.fit_classic(calibration, on_note);
        }
        let per_min = self.false_starts_per_min.unwrap_or(auto::DEFAULT_FALSE_STARTS_PER_MIN);
        let most = auto::MOST_FALSE_STARTS_PER_MIN;
        if per_min > most {
            let text = format!("the keenest setting is {most} false starts a minute, so that is used");
            on_note(Note::Remark(text, None));
        }
        auto::train(calibration, per_min)
    }

    fn fit_classic(&self, calibration: &Calibration, on_note: OnNote) -> Result<Trained> {
        let reference = classic::find_reference(calibration.channels());
        if reference.is_none() {
            let text = "there is no Cz to re-reference to, so the classic recipe keeps the amplifier's reference";
            on_note(Note::Remark(text.into(), None));
        }
        let usual = ClassicSettings::default();
        let epoch_s @ [start_s, end_s] = self.epoch_s.unwrap_or_else(|| epoch_that_fits(calibration, usual.epoch_s));
        if self.epoch_s.is_none() && epoch_s != usual.epoch_s {
            let text = format!("the periods are short, so the classic recipe takes the epoch {start_s},{end_s}");
            on_note(Note::Remark(text, Some(Setting::Epoch)));
        }
        let band_hz = self.band_hz.unwrap_or(usual.band_hz);
        let (reject_uv, mains_hz) =
            (self.reject_uv.unwrap_or(usual.reject_uv), self.mains_hz.unwrap_or(usual.mains_hz));
        classic::train(calibration, &ClassicSettings { reference, epoch_s, band_hz, reject_uv, mains_hz, ..usual })
    }
}

/// Leaves out the channels furthest from the motor strip, until the auto recipe can take the others.
fn keep_central_channels(calibration: &mut Calibration, on_note: OnNote) {
    let mut channels = calibration.channels().to_vec();
    if channels.len() > MAX_CHANNELS {
        channels.sort_by_key(|name| ["C", "FC", "P", "F", ""].iter().position(|row| name.starts_with(row)));
        let others = channels.split_off(MAX_CHANNELS).join(", ");
        let text = format!("the auto recipe takes {MAX_CHANNELS} channels; not used: {others}");
        on_note(Note::Remark(text, Some(Setting::Channels)));
        *calibration = calibration.select(&channels);
    }
}

/// The usual epoch, ended sooner if either class's typical period is too short for it.
fn epoch_that_fits(calibration: &Calibration, [start_s, end_s]: [f64; 2]) -> [f64; 2] {
    let typical_s = |class| {
        let trials = calibration.trials().into_iter().filter(|trial| trial.period.class == class);
        let mut lengths_s: Vec<f64> = trials.map(|trial| trial.length_s()).collect();
        lengths_s.sort_by(f64::total_cmp);
        lengths_s.get(lengths_s.len() / 2).map_or(end_s, |length_s| (length_s + classic::OVERRUN_S).floor())
    };
    [start_s, typical_s(0).min(typical_s(1)).clamp(start_s + WINDOW_RANGE_S[0], end_s)]
}

impl RecipeOutcome {
    fn classic(&self) -> Option<&Trained> {
        self.classic.as_ref()?.as_ref().ok()
    }
}

impl Outcome for RecipeOutcome {
    fn to_bytes(&self) -> Result<Vec<u8>> {
        Ok(self.trained.file.to_bytes())
    }

    fn fitness(&self, mode: DriveMode) -> Fitness {
        self.trained.file.fitness(mode)
    }

    fn next_step(&self) -> NextStep {
        NextStep::of(&self.trained)
    }

    fn scores(&self) -> Value {
        let Trained { model, rejected, confusion, chance, replay, .. } = &self.trained;
        json!({
            "recipe": model.recipe_name(),
            "epochs": self.calibration.trials().len(),
            "rejected": rejected.len(),
            "accuracy": model.scores.accuracy,
            "chance_level": confusion.chance_level(),
            "above_chance": model.scores.above_chance,
            "p_value": chance.p_value,
            "blocks": chance.blocks,
            "verdict": wording::verdict(&self.trained),
            "advice": self.trained.advice.iter().map(ToString::to_string).collect::<Vec<_>>(),
            "confusion": confusion.0,
            "held_out": replay.performance,
            "classic_held_out": self.classic().map(|classic| &classic.replay.performance),
            "ask_pace": self.trained.pace,
            "next_step": self.next_step().to_string(),
            "channels": channel_names(model),
        })
    }

    fn text(&self) -> String {
        let Trained { model, rejected, confusion, .. } = &self.trained;
        let kept = self.calibration.trials().len() - rejected.len();
        let verdicts = wording::driving(&|mode| self.fitness(mode), self.trained.pace);
        let mut text = format!("May this rider drive?\n{verdicts}Next step: {}\n\n", self.next_step());
        text += &format!("Recipe: {}\nEpochs: {kept} kept, {} rejected\n", model.recipe_name(), rejected.len());
        for period in rejected {
            let class = &model.classes[period.class];
            text += &format!("  {class} at {:.1} s in {}: {}\n", period.cue_s, period.recording, period.reason);
        }
        text +=
            "\nConfusion matrix of held-out epochs, each judged as a whole. A hit, below, needs the switch to start:\n";
        text += &format!("{:>16} {:>10} {:>10}\n", "cue \\ decided", model.classes[0], model.classes[1]);
        for (class, row) in model.classes.iter().zip(confusion.0) {
            text += &format!("{class:>16} {:>10} {:>10}\n", row[0], row[1]);
        }
        text += "\nHeld-out blocks through the live decoder, with 95 % intervals:\n";
        text += &wording::aligned(&wording::table(&self.trained, self.classic()));
        if let Some(Err(error)) = &self.classic {
            text += &format!("The classic recipe cannot be compared: {error:#}\n");
        }
        let advice: String = self.trained.advice.iter().map(|advice| format!("{advice}\n")).collect();
        format!("{text}\n{}\n{advice}", wording::verdict(&self.trained))
    }

    fn html(&self) -> Result<String> {
        report::html(&self.calibration, &self.trained, self.classic())
    }
}
