//! Prints how a pipeline is wired.

use std::fmt;

use crate::{
    adaptation::Adaptation,
    control::Control,
    engine::{Feedback, Pipeline},
    graph::{Graph, Schedule, Trigger},
    nodes::{ClassifierNode, Feature, Signal},
    source_node::SourceNode,
    stage::Chain,
};

/// One line for each part: what it takes, what it does, and the rate and size of what it gives.
impl fmt::Display for Pipeline {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Graph { source_nodes, signals, features, classifiers } = &self.graph;
        let names = |section, indices: &[usize]| {
            let tables = self.description.all(section);
            indices.iter().map(|&index| tables[index].name()).collect::<Vec<_>>().join(" + ")
        };
        let through = |chain: &Chain| chain.names.iter().map(|name| format!(" > {name}")).collect::<String>();
        let count = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let when = |schedule: &Schedule| match &schedule.trigger {
            Trigger::Samples { every, .. } => {
                format!("at {:.1} Hz", source_nodes[schedule.sources[0]].rate_hz / *every as f64)
            }
            Trigger::Markers { codes, .. } => format!("on markers {codes}"),
        };
        let mut line = |section: &str, name: &str, text: String| writeln!(out, "{section:10} {name:12} {text}");
        for SourceNode { name, info, channels, rate_hz, .. } in source_nodes {
            let size = count(channels.len(), "channel");
            line("source", name, format!("{}: {size} at {rate_hz} Hz ({})", info.name, channels.join(", ")))?;
        }
        for Signal { name, source, model, chain, buffer_ms, .. } in signals {
            let (size, rate_hz) = (count(chain.shape.size(), "channel"), chain.shape.rate_hz);
            let model = model.as_ref().map(|stage| format!(" > {} model", stage.model.recipe_name()));
            let from = format!("{}{}", source_nodes[*source].name, model.unwrap_or_default());
            line("signal", name, format!("{from}{}: {size} at {rate_hz} Hz, {buffer_ms} ms kept", through(chain)))?;
        }
        for Feature { name, signal, interval_ms: [start_ms, end_ms], offsets, chain, .. } in features {
            let (samples, size) = (count(offsets.clone().count(), "sample"), count(chain.shape.size(), "value"));
            let from = format!("{} from {start_ms} to {end_ms} ms ({samples})", signals[*signal].name);
            line("feature", name, format!("{from}{}: {size}", through(chain)))?;
        }
        for own @ ClassifierNode { name, features, chain, linear, is_fitted } in classifiers {
            let weights = match (is_fitted, linear) {
                (false, _) => format!(" > {} (not fitted)", count(chain.shape.size(), "weight")),
                (true, Some(_)) => format!(" > {}", count(chain.shape.size(), "weight")),
                (true, None) => String::new(),
            };
            let size = count(own.outputs(), "value");
            line("classifier", name, format!("{}{}{weights}: {size}", names("feature", features), through(chain)))?;
        }
        for Adaptation { name, schedule, .. } in &self.adaptations {
            line("adaptation", name, format!("{} {}", names("classifier", &schedule.classifiers), when(schedule)))?;
        }
        for Control { name, schedule, chain, .. } in &self.controls {
            let size = if chain.shape.decides() { "go or stop".into() } else { count(chain.shape.size(), "value") };
            let from = names("classifier", &schedule.classifiers) + &names("signal", schedule.model_signal.as_slice());
            line("control", name, format!("{from}{}: {size} {}", through(chain), when(schedule)))?;
        }
        for (table, Feedback { to, controls }) in self.description.all("feedback").iter().zip(&self.feedbacks) {
            line("feedback", table.name(), format!("{} > {to}", names("control", controls)))?;
        }
        Ok(())
    }
}
