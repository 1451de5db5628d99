//! Builds a pipeline from its description.

use mi_eeg::{Origin, Result};

use crate::{
    adaptation::Adaptation,
    control::Control,
    description::{Description, Table},
    engine::{Feedback, Pipeline},
    graph::Graph,
    inputs::Sources,
    model::ModelStage,
    nodes::{ClassifierNode, Feature, Signal},
    sections::Sections,
    source_node::SourceNode,
    stage::Shape,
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

        // Models come first, since a source takes its channels and rate from the model that it feeds.
        let (mut graph, mut wanted) = (Graph::default(), sections.source.clone());
        let models = each(&sections.signal, all("signal"), |own, table| {
            let Some(location) = &own.model else { return Ok(None) };
            let stage = ModelStage::load(table, location)?;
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
        let controls = each(&sections.control, all("control"), |own, table| Control::new(own, table, stages, &graph))?;
        let adaptations = each(&sections.adaptation, all("adaptation"), |own, table| {
            Adaptation::new(own, table, &all("classifier"), &graph)
        })?;
        let feedbacks = each(&sections.feedback, all("feedback"), |own, table| {
            let to = own.to.clone().ok_or_else(|| table.missing("to"))?;
            Ok(Feedback { to, controls: table.links("controls", "control")? })
        })?;

        let marker_queue = sections.markers.as_ref().and_then(|markers| markers.queue).unwrap_or(MARKER_QUEUE);
        description.one("markers").ensure(marker_queue > 0, "queue", "give a length from 1 up")?;
        let ends_at_once = sections.quit.as_ref().and_then(|quit| quit.after_s).is_some_and(|after_s| after_s <= 0.0);
        description.one("quit").ensure(!ends_at_once, "after_s", "give a time above 0")?;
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
        tables.iter().zip(&self.adaptations).try_for_each(|(table, adaptation)| adaptation.check_fitted(table))
    }

    /// The description's feedbacks, in order.
    pub fn feedbacks(&self) -> &[Feedback] {
        &self.feedbacks
    }

    /// Each control's name, and the shape of its output.
    pub fn controls(&self) -> impl Iterator<Item = (&str, &Shape)> {
        self.controls.iter().map(|control| (control.name.as_str(), &control.chain.shape))
    }

    /// The shape of a feature, by its index in the description.
    pub fn feature_shape(&self, feature: usize) -> &Shape {
        &self.graph.features[feature].chain.shape
    }

    /// What to tell the user about the sources before a run.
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
        let mut description = self.description.clone();
        description.edit(|sections| self.write_state(sections)).expect("the pipeline was built from it");
        description
    }

    fn write_state(&self, new: &mut Sections) {
        new.version = Some(Description::VERSION);
        for (own, source_node) in new.source.iter_mut().zip(&self.graph.source_nodes) {
            (own.channels, own.rate_hz) = (Some(source_node.channels.clone()), Some(source_node.rate_hz));
            if source_node.montage.iter().any(|name| name != "-") {
                own.montage = Some(source_node.montage.clone());
            }
        }
        for (own, adaptation) in new.adaptation.iter_mut().zip(&self.adaptations) {
            adaptation.save(own);
            if let Some(linear) = &self.graph.classifiers[adaptation.classifier].linear {
                let classifier = &mut new.classifier[adaptation.classifier];
                (classifier.weights, classifier.bias) = (Some(linear.weights.clone()), Some(linear.bias));
            }
        }
    }
}

/// Calls `make` with each item of a section and its table, which knows the lines for errors.
fn each<S, T>(
    items: impl IntoIterator<Item = S>,
    tables: Vec<Table>,
    mut make: impl FnMut(S, &Table) -> Result<T>,
) -> Result<Vec<T>> {
    items.into_iter().zip(&tables).map(|(item, table)| make(item, table)).collect()
}
