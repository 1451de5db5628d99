//! Builds a pipeline from its description, and tells how it is wired.

use std::{collections::VecDeque, fmt};

use mi_dsp::step_samples;
use serde_json::json;

use super::{
    Description, Feedback, Pipeline, Place, Shape, Sources, Stages,
    adaptation::Adaptation,
    description::Table,
    engine::{Control, Graph},
    inlet::Inlet,
    merge::offset_s,
    nodes::{Classifier, Feature, Schedule, Signal, Trigger, numbered},
    stage::Chain,
};
use crate::{Origin, Result, Status};

const MARKER_QUEUE: usize = 100;

impl Pipeline {
    /// Builds every part, and refuses a description that does not fit itself or its sources. No sample is read.
    pub fn new(description: &Description, stages: &Stages, sources: &Sources) -> Result<Self> {
        let (mut graph, tables) = (Graph::default(), description.all("source"));
        let is_whole = !tables.is_empty() && tables.len() == sources.streams.len();
        description.root().ensure(is_whole, "source", "open one source for each of these")?;
        for (index, (table, source)) in tables.iter().zip(&sources.streams).enumerate() {
            table.get::<bool>("markers")?;
            offset_s(table, source.info(), sources.streams[0].info())?;
            graph.inlets.push(Inlet::new(table, source.info(), sources.montage.as_deref().filter(|_| index == 0))?);
        }
        graph.signals = each(description, "signal", |table| Signal::new(table, stages, &graph.inlets))?;
        graph.features = each(description, "feature", |table| Feature::new(table, stages, &graph.signals))?;
        graph.classifiers = each(description, "classifier", |table| Classifier::new(table, stages, &graph.features))?;
        let controls = each(description, "control", |table| graph.control(table, stages))?;
        let adaptations = each(description, "adaptation", |table| {
            let index = table.link("classifier")?;
            let (mut schedule, owner) = (graph.schedule(table, vec![index])?, &description.all("classifier")[index]);
            Adaptation::new(table, owner, &graph.classifiers[index], &mut schedule.trigger).map(|own| (schedule, own))
        })?;
        let feedbacks = each(description, "feedback", |table| {
            Ok(Feedback { to: table.require("to")?, controls: table.links("controls", "control")? })
        })?;

        let (markers, quit) = (description.one("markers"), description.one("quit"));
        let (marker_queue, quit_after_s) = (markers.get("queue")?.unwrap_or(MARKER_QUEUE), quit.get("after_s")?);
        markers.ensure(marker_queue > 0, "queue", "give a length from 1 up")?;
        quit.ensure(quit_after_s.is_none_or(|after_s| after_s > 0.0), "after_s", "give a time above 0")?;
        Ok(Self {
            description: description.clone(),
            graph,
            controls,
            adaptations,
            feedbacks,
            marker_queue,
            quit_markers: quit.get("markers")?.unwrap_or_default(),
            quit_after_s,
            has_overflowed: false,
        })
    }

    /// Says what must still be fitted before it can run, if anything.
    pub fn check_fitted(&self) -> Result<()> {
        let cure = format!(
            "there are none; fit them with: mi-train --pipeline {} RECORDING...",
            self.description.path().display()
        );
        for (table, classifier) in self.description.all("classifier").iter().zip(&self.graph.classifiers) {
            table.ensure(classifier.is_fitted, "weights", &cure)?;
        }
        let tables = self.description.all("adaptation");
        tables.iter().zip(&self.adaptations).try_for_each(|(table, (_, adaptation))| adaptation.check_fitted(table))
    }

    /// The description's feedbacks, in order.
    pub fn feedbacks(&self) -> &[Feedback] {
        &self.feedbacks
    }

    /// Each control's name, and the shape of its output.
    pub fn controls(&self) -> impl Iterator<Item = (&str, &Shape)> {
        self.controls.iter().map(|(_, control)| (control.name.as_str(), &control.chain.shape))
    }

    /// The shape of a feature, by its place in the description.
    pub fn feature_shape(&self, feature: usize) -> &Shape {
        &self.graph.features[feature].chain.shape
    }

    /// Whether a control decides go or stop at the switch's own pace, so that the supervisor can follow it.
    pub fn is_switch(&self, control: usize) -> bool {
        let (schedule, Control { chain: Chain { shape, .. }, .. }) = &self.controls[control];
        shape.decides()
            && matches!(schedule.trigger, Trigger::Samples { every, .. } if every == step_samples(shape.rate_hz))
    }

    /// What the user should hear about the sources before a run.
    pub fn notes(&self) -> Vec<String> {
        let notes = |Inlet { name, info, rate_hz, note, adapter, .. }: &Inlet| {
            let is_resampling = adapter.as_ref().is_some_and(|adapter| adapter.is_resampling());
            let resampling =
                is_resampling.then(|| format!("Resampling {name} from {} Hz to {rate_hz} Hz", info.rate_hz));
            let simulated = (info.origin == Origin::Simulator)
                .then(|| format!("*** NO HEADSET: {name} is the SIMULATOR, not a brain. ***"));
            [simulated, note.clone(), resampling]
        };
        self.graph.inlets.iter().flat_map(notes).flatten().collect()
    }

    /// The description as it now stands: with each source's channels and rate spelled out, and all that was adapted.
    pub fn described(&self) -> Description {
        let mut description = self.description.clone();
        let content = &mut description.content;
        content["version"] = Description::VERSION.into();
        for (index, inlet) in self.graph.inlets.iter().enumerate() {
            let table = &mut content["source"][index];
            (table["channels"], table["rate_hz"]) = (json!(inlet.channels), json!(inlet.rate_hz));
            if inlet.montage.iter().any(|name| name != "-") {
                table["montage"] = json!(inlet.montage);
            }
        }
        for (index, (_, adaptation)) in self.adaptations.iter().enumerate() {
            adaptation.save(&mut content["adaptation"][index]);
            if let Some(linear) = &self.graph.classifiers[adaptation.classifier].linear {
                let table = &mut content["classifier"][adaptation.classifier];
                (table["weights"], table["bias"]) = (json!(linear.weights), json!(linear.bias));
            }
        }
        description
    }
}

fn each<T>(description: &Description, section: &str, make: impl Fn(&Table) -> Result<T>) -> Result<Vec<T>> {
    description.all(section).iter().map(make).collect()
}

impl Graph {
    fn control(&self, table: &Table, stages: &Stages) -> Result<(Schedule, Control)> {
        let schedule = self.schedule(table, table.links("classifiers", "classifier")?)?;
        let own = schedule.classifiers.iter().map(|&classifier| &self.classifiers[classifier]);
        let channels = own.flat_map(|classifier| numbered(&classifier.name, classifier.outputs())).collect();
        let shape = Shape::row(Place::Control, channels, self.inlets[schedule.sources[0]].rate_hz);
        let chain = stages.chain(table, shape)?;
        let has_markers = table.has("markers") || !chain.names.contains(&"average");
        table.ensure(has_markers, "markers", "averaging needs the stimuli's markers; list them")?;
        Ok((schedule, Control { name: table.name().into(), chain, last_status: Status::Ok, sampled_at_s: f64::MIN }))
    }

    fn schedule(&self, table: &Table, classifiers: Vec<usize>) -> Result<Schedule> {
        let features: Vec<usize> = classifiers.iter().flat_map(|&own| self.classifiers[own].features.clone()).collect();
        let own = || features.iter().map(|&feature| &self.features[feature]);
        let sources: Vec<usize> = own().map(|feature| self.signals[feature.signal].source).collect();
        let trigger = Trigger::new(table, self.inlets[sources[0]].rate_hz)?;
        // All intervals of a moment are cut when the last has come.
        let wait_ms = own().map(|feature| feature.interval_ms[1]).fold(0.0, f64::max);
        for Feature { name, signal, interval_ms: [start_ms, end_ms], .. } in own() {
            let cure = format!("`{name}` ends {end_ms} ms after now; list markers here, or end its interval at 0");
            table.ensure(*end_ms <= 0.0 || table.has("markers"), "markers", cure)?;
            let (Signal { name: signal, buffer_ms, .. }, span_ms) = (&self.signals[*signal], wait_ms - start_ms);
            let cure = format!("its features span {span_ms} ms and `{signal}` keeps {buffer_ms}; raise that buffer_ms");
            table.ensure(span_ms <= *buffer_ms, "classifiers", cure)?;
        }
        Ok(Schedule { classifiers, features, sources, trigger, pending: VecDeque::new() })
    }
}

/// One line for each part: what it takes, what it does, and the rate and size of what it gives.
impl fmt::Display for Pipeline {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Graph { inlets, signals, features, classifiers } = &self.graph;
        let names = |section, places: &[usize]| {
            let tables = self.description.all(section);
            places.iter().map(|&place| tables[place].name()).collect::<Vec<_>>().join(" + ")
        };
        let through = |chain: &Chain| chain.names.iter().map(|name| format!(" > {name}")).collect::<String>();
        let count = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let when = |schedule: &Schedule| match &schedule.trigger {
            Trigger::Samples { every, .. } => {
                format!("at {:.1} Hz", inlets[schedule.sources[0]].rate_hz / *every as f64)
            }
            Trigger::Markers { codes, .. } => format!("on markers {codes}"),
        };
        let mut line = |section: &str, name: &str, text: String| writeln!(out, "{section:10} {name:12} {text}");
        for Inlet { name, info, channels, rate_hz, .. } in inlets {
            let size = count(channels.len(), "channel");
            line("source", name, format!("{}: {size} at {rate_hz} Hz ({})", info.name, channels.join(", ")))?;
        }
        for Signal { name, source, chain, buffer_ms, .. } in signals {
            let (size, rate_hz) = (count(chain.shape.size(), "channel"), chain.shape.rate_hz);
            let from = &inlets[*source].name;
            line("signal", name, format!("{from}{}: {size} at {rate_hz} Hz, {buffer_ms} ms kept", through(chain)))?;
        }
        for Feature { name, signal, interval_ms: [start_ms, end_ms], offsets, chain, .. } in features {
            let (samples, size) = (count(offsets.clone().count(), "sample"), count(chain.shape.size(), "value"));
            let from = format!("{} from {start_ms} to {end_ms} ms ({samples})", signals[*signal].name);
            line("feature", name, format!("{from}{}: {size}", through(chain)))?;
        }
        for own @ Classifier { name, features, chain, linear, is_fitted } in classifiers {
            let weights = format!(" > {}", count(chain.shape.size(), "weight"));
            let weights = if !is_fitted {
                weights + " (not fitted)"
            } else {
                linear.as_ref().map(|_| weights).unwrap_or_default()
            };
            let size = count(own.outputs(), "value");
            line("classifier", name, format!("{}{}{weights}: {size}", names("feature", features), through(chain)))?;
        }
        for (schedule, Adaptation { name, .. }) in &self.adaptations {
            line("adaptation", name, format!("{} {}", names("classifier", &schedule.classifiers), when(schedule)))?;
        }
        for (schedule, Control { name, chain, .. }) in &self.controls {
            let size = if chain.shape.decides() { "go or stop".into() } else { count(chain.shape.size(), "value") };
            let from = names("classifier", &schedule.classifiers);
            line("control", name, format!("{from}{}: {size} {}", through(chain), when(schedule)))?;
        }
        for (table, Feedback { to, controls }) in self.description.all("feedback").iter().zip(&self.feedbacks) {
            line("feedback", table.name(), format!("{} > {to}", names("control", controls)))?;
        }
        Ok(())
    }
}
