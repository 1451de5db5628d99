//! The result of training, for people and for scripts.

use std::{
    fmt::{self, Write},
    path::Path,
};

use mi_train::classic::Fitted;
use serde_json::{Value, json};

pub(crate) fn json(fitted: &Fitted, path: &Path) -> Value {
    let Fitted { model, epochs, confusion, chance_level } = fitted;
    json!({
        "recipe": model.recipe_name(),
        "epochs": epochs.len(),
        "rejected": epochs.iter().filter(|epoch| epoch.features.is_err()).count(),
        "accuracy": model.scores.accuracy,
        "chance_level": chance_level,
        "above_chance": model.scores.above_chance,
        "confusion": confusion,
        "channels": model.montage.channels.iter().map(|electrode| electrode.name.as_str()).collect::<Vec<_>>(),
        "model": path.to_string_lossy(),
    })
}

pub(crate) fn text(fitted: &Fitted, path: &Path) -> Result<String, fmt::Error> {
    let Fitted { model, epochs, confusion, chance_level } = fitted;
    let mut out = String::new();
    let kept = epochs.iter().filter(|epoch| epoch.features.is_ok()).count();
    writeln!(out, "Recipe: {}\nEpochs: {kept} kept, {} rejected", model.recipe_name(), epochs.len() - kept)?;
    for epoch in epochs {
        if let Err(why) = &epoch.features {
            let class = &model.classes[usize::from(epoch.is_imagery)];
            writeln!(out, "  {class} at {:.1} s in {}: {why}", epoch.cue_s, epoch.recording)?;
        }
    }
    writeln!(out, "\nConfusion matrix, leaving one epoch out:")?;
    writeln!(out, "{:>16} {:>10} {:>10}", "cue \\ decided", model.classes[0], model.classes[1])?;
    for (class, row) in model.classes.iter().zip(confusion) {
        writeln!(out, "{class:>16} {:>10} {:>10}", row[0], row[1])?;
    }
    let verdict = if model.scores.above_chance { "above chance" } else { "NOT shown to be above chance" };
    let (accuracy, chance) = (100.0 * model.scores.accuracy, 100.0 * chance_level);
    writeln!(out, "\nAccuracy {accuracy:.0} % against a chance level of {chance:.0} %: {verdict}.")?;
    let path = path.display();
    write!(
        out,
        "\nWrote {path}\nNext, with your headset's --source or -n:\n  mi-diagnostic --model {path}\n  mi-core --model {path}"
    )?;
    Ok(out)
}
