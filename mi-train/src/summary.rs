//! The result of training, for people and for scripts.

use std::{
    fmt::{self, Write},
    path::Path,
};

use mi_train::{Trained, wording};
use serde_json::{Value, json};

/// A finished training, and where its files went.
pub(crate) struct Summary<'a> {
    pub(crate) trained: &'a Trained,
    /// The classic recipe on the same blocks, or why there is none; `None` if `trained` is classic itself.
    pub(crate) classic: Option<&'a anyhow::Result<Trained>>,
    pub(crate) epochs: usize,
    pub(crate) model: &'a Path,
    pub(crate) report: Option<&'a Path>,
}

impl Summary<'_> {
    pub(crate) fn json(&self) -> Value {
        let Trained { model, rejected, confusion, chance, replay, .. } = self.trained;
        let mut object = json!({
            "recipe": model.recipe_name(),
            "epochs": self.epochs,
            "rejected": rejected.len(),
            "accuracy": model.scores.accuracy,
            "chance_level": confusion.chance_level(),
            "above_chance": model.scores.above_chance,
            "p_value": chance.p_value,
            "blocks": chance.blocks,
            "verdict": wording::verdict(self.trained),
            "confusion": confusion.0,
            "held_out": replay.performance,
            "classic_held_out": self.classic().map(|classic| &classic.replay.performance),
            "channels": model.montage.channels.iter().map(|electrode| electrode.name.as_str()).collect::<Vec<_>>(),
            "model": self.model.to_string_lossy(),
            "report": self.report.map(Path::to_string_lossy),
        });
        wording::add_driving(&mut object, |mode| self.trained.file.fitness(mode));
        object
    }

    pub(crate) fn text(&self) -> Result<String, fmt::Error> {
        let Trained { model, rejected, confusion, .. } = self.trained;
        let mut out = String::new();
        let kept = self.epochs - rejected.len();
        writeln!(out, "Recipe: {}\nEpochs: {kept} kept, {} rejected", model.recipe_name(), rejected.len())?;
        for period in rejected {
            let class = &model.classes[period.class];
            writeln!(out, "  {class} at {:.1} s in {}: {}", period.cue_s, period.recording, period.reason)?;
        }
        writeln!(out, "\nConfusion matrix of held-out epochs:")?;
        writeln!(out, "{:>16} {:>10} {:>10}", "cue \\ decided", model.classes[0], model.classes[1])?;
        for (class, row) in model.classes.iter().zip(confusion.0) {
            writeln!(out, "{class:>16} {:>10} {:>10}", row[0], row[1])?;
        }
        writeln!(out, "\nHeld-out blocks through the live decoder, with 95 % intervals:")?;
        for row in wording::table(self.trained, self.classic()) {
            writeln!(out, "{}", row.iter().fold("  ".to_owned(), |line, cell| format!("{line}{cell:<26}")).trim_end())?;
        }
        if let Some(Err(error)) = self.classic {
            writeln!(out, "  The classic recipe cannot be compared: {error:#}")?;
        }
        writeln!(out, "\n{}", wording::verdict(self.trained))?;
        writeln!(out, "{}\n", wording::driving(|mode| self.trained.file.fitness(mode)).join("\n"))?;
        let path = self.model.display();
        match self.report {
            Some(report) => writeln!(out, "Wrote {path} and {}", report.display())?,
            None => writeln!(out, "Wrote {path} (--report FILE.html adds charts)")?,
        }
        write!(
            out,
            "Next, with your headset's --source or -n:\n  mi-diagnostic --model {path}\n  mi-core --model {path}"
        )?;
        Ok(out)
    }

    fn classic(&self) -> Option<&Trained> {
        self.classic?.as_ref().ok()
    }
}
