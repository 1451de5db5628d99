//! Builds a pipeline from its description.

use std::collections::VecDeque;

use mi_dsp::{Status, step_samples};
use mi_eeg::{Origin, Result};

use crate::{
    adaptation::Adaptation,
    codes::Codes,
    description::{Description, Table},
    engine::{Control, Feedback, Pipeline},
    graph::{Graph, Schedule, Trigger},
    inputs::Sources,
    model::ModelStage,
    nodes::{ClassifierNode, Feature, Signal},
    sections,
    source_node::SourceNode,
    stage::{Place, Shape, numbered},
    stages::Stages,
};

const MARKER_QUEUE: usize = 100;

impl Pipeline {
    /// Builds every part. No sample is read.
    ///
    /// # Errors
    /// If the description does not fit itself or its sources. The message has the line and the cure.
    pub fn new(description: &Description, stages: &Stages, sources: &Sources) -> Result<Self> {
        let (sections, all) = (description.sections()?, |section| description.all(section));
        let is_whole = !sections.source.is_empty() && sections.source.len() == sources.streams.len();
        description.root().ensure(is_whole, "source", "open one source for each of these")?;

        let (mut graph, mut wanted) = (Graph::default(), sections.source.clone());
        let models = each(&sections.signal, all("signal"), |own, table| {
            let Some(place) = &own.model else { return Ok(None) };
            let stage = ModelStage::load(table, place)?;
            wanted[table.link("source")?].default_to(&stage.model.montage);
            Ok(Some(stage))
        })?;
        for (index, (own, table)) in wanted.iter().zip(all("source")).enumerate() {
            let names = sources.montage.as_deref().filter(|_| index == 0);
            graph.source_nodes.push(SourceNode::new(own, &table, sources.streams[index].info(), names)?);
        }
        graph.signals = each(sections.signal.iter().zip(models), all("signal"), |(own, model), table| {
            Signal::new(own, table, model, stages, &graph.source_nodes)
        })?;
        graph.features =
            each(&sections.feature, all("feature"), |own, table| Feature::new(own, table, stages, &graph.signals))?;
        graph.classifiers = each(&sections.classifier, all("classifier"), |own, table| {
            ClassifierNode::new(own, table, stages, &graph.features)
        })?;
        let controls = each(&sections.control, all("control"), |own, table| graph.control(own, table, stages))?;
        let adaptations = each(&sections.adaptation, all("adaptation"), |own, table| {
            let index = table.link("classifier")?;
            let mut schedule = graph.schedule(table, vec![index], own.every_ms, own.markers.clone())?;
            let (owner, classifier) = (&all("classifier")[index], &graph.classifiers[index]);
            Adaptation::new(own, table, owner, classifier, &mut schedule.trigger).map(|own| (schedule, own))
        })?;
        let feedbacks = each(&sections.feedback, all("feedback"), |own, table| {
            let to = own.to.clone().ok_or_else(|| table.missing("to"))?;
            Ok(Feedback { to, controls: table.links("controls", "control")? })
        })?;

        let marker_queue = sections.markers.as_ref().and_then(|markers| markers.queue).unwrap_or(MARKER_QUEUE);
        description.one("markers").ensure(marker_queue > 0, "queue", "give a length from 1 up")?;
        let after_s = sections.quit.as_ref().and_then(|quit| quit.after_s);
        description.one("quit").ensure(
            after_s.is_none_or(|after_s| after_s > 0.0),
            "after_s",
            "give a time above 0",
        )?;
        let description = description.clone();
        Ok(Self { description, sections, graph, controls, adaptations, feedbacks, marker_queue, has_overflowed: false })
    }

    /// Checks that it can run.
    ///
    /// # Errors
    /// If a classifier or an adaptation has yet to be fitted.
    pub fn check_fitted(&self) -> Result<()> {
        for (table, classifier) in self.description.all("classifier").iter().zip(&self.graph.classifiers) {
            table.ensure(classifier.is_fitted, "weights", "there are none; train the description")?;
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

    /// What the user should hear about the sources before a run.
    pub fn notes(&self) -> Vec<String> {
        let notes = |SourceNode { name, info, rate_hz, note, adapter, .. }: &SourceNode| {
            let resampling =
                adapter.is_resampling().then(|| format!("Resampling {name} from {} Hz to {rate_hz} Hz", info.rate_hz));
            let simulated = (info.origin == Origin::Simulator)
                .then(|| format!("*** NO HEADSET: {name} is the SIMULATOR, not a brain. ***"));
            [simulated, note.clone(), resampling]
        };
        self.graph.source_nodes.iter().flat_map(notes).flatten().collect()
    }

    /// The description as it now stands: with each source's channels and rate spelled out, and all that was adapted.
    pub fn described(&self) -> Description {
        let mut new = self.sections.clone();
        new.version = Some(Description::VERSION);
        for (own, source_node) in new.source.iter_mut().zip(&self.graph.source_nodes) {
            (own.channels, own.rate_hz) = (Some(source_node.channels.clone()), Some(source_node.rate_hz));
            if source_node.montage.iter().any(|name| name != "-") {
                own.montage = Some(source_node.montage.clone());
            }
        }
        for (own, (_, adaptation)) in new.adaptation.iter_mut().zip(&self.adaptations) {
            adaptation.save(own);
            if let Some(linear) = &self.graph.classifiers[adaptation.classifier].linear {
                let classifier = &mut new.classifier[adaptation.classifier];
                (classifier.weights, classifier.bias) = (Some(linear.weights.clone()), Some(linear.bias));
            }
        }
        let mut description = self.description.clone();
        description.apply_changes(&self.sections, &new);
        description
    }
}

/// Makes a part from each item of a section, and the table that errors about it point to.
fn each<S, T>(
    items: impl IntoIterator<Item = S>,
    tables: Vec<Table>,
    mut make: impl FnMut(S, &Table) -> Result<T>,
) -> Result<Vec<T>> {
    items.into_iter().zip(&tables).map(|(item, table)| make(item, table)).collect()
}

impl Graph {
    fn control(&self, own: &sections::Control, table: &Table, stages: &Stages) -> Result<(Schedule, Control)> {
        let schedule = match own.signal {
            Some(_) => self.model_schedule(table)?,
            None => {
                self.schedule(table, table.links("classifiers", "classifier")?, own.every_ms, own.markers.clone())?
            }
        };
        let classifiers = schedule.classifiers.iter().map(|&classifier| &self.classifiers[classifier]);
        let channels = classifiers.flat_map(|classifier| numbered(&classifier.name, classifier.outputs())).collect();
        let mut shape = Shape::row(Place::Control, channels, self.source_nodes[schedule.sources[0]].rate_hz);
        if let Some(stage) = self.model(&schedule) {
            (shape.threshold, shape.channels) = (Some(stage.model.threshold()), vec!["smoothed".into()]);
        }
        let chain = stages.chain(table, shape)?;
        let has_markers = own.markers.is_some() || !chain.names.contains(&"average");
        table.ensure(has_markers, "markers", "averaging needs the stimuli's markers; list them")?;
        Ok((schedule, Control { name: own.name.clone(), chain, last_status: Status::Ok, sampled_at_s: f64::MIN }))
    }

    /// For a control that passes on a model's decisions.
    fn model_schedule(&self, table: &Table) -> Result<Schedule> {
        let signal = table.link("signal")?;
        let Signal { name, source, model, .. } = &self.signals[signal];
        table.ensure(model.is_some(), "signal", format!("`{name}` has no model; give it one, or name classifiers"))?;
        for key in ["classifiers", "every_ms", "markers"] {
            table.ensure(!table.has(key), key, "the signal's model decides, ten times a second; leave this out")?;
        }
        Ok(Schedule {
            model_signal: Some(signal),
            classifiers: Vec::new(),
            features: Vec::new(),
            sources: vec![*source],
            trigger: Trigger::Samples { every: step_samples(self.source_nodes[*source].rate_hz), seen: 0 },
            pending: VecDeque::new(),
        })
    }

    fn schedule(
        &self,
        table: &Table,
        classifiers: Vec<usize>,
        every_ms: Option<f64>,
        markers: Option<Codes>,
    ) -> Result<Schedule> {
        let features: Vec<usize> = classifiers.iter().flat_map(|&own| self.classifiers[own].features.clone()).collect();
        let own = || features.iter().map(|&feature| &self.features[feature]);
        let sources: Vec<usize> = own().map(|feature| self.signals[feature.signal].source).collect();
        let trigger = Trigger::new(table, every_ms, markers, self.source_nodes[sources[0]].rate_hz)?;
        // All intervals of a moment are cut when the last has come.
        let wait_ms = own().map(|feature| feature.interval_ms[1]).fold(0.0, f64::max);
        for Feature { name, signal, interval_ms: [start_ms, end_ms], .. } in own() {
            let cure = format!("`{name}` ends {end_ms} ms after now; list markers here, or end its interval at 0");
            table.ensure(*end_ms <= 0.0 || table.has("markers"), "markers", cure)?;
            let (Signal { name: signal, buffer_ms, .. }, span_ms) = (&self.signals[*signal], wait_ms - start_ms);
            let cure = format!("its features span {span_ms} ms and `{signal}` keeps {buffer_ms}; raise that buffer_ms");
            table.ensure(span_ms <= *buffer_ms, "classifiers", cure)?;
        }
        Ok(Schedule { model_signal: None, classifiers, features, sources, trigger, pending: VecDeque::new() })
    }
}
