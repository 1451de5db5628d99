//! Keeps a linear classifier in step with features that drift.

use mi_dsp::{
    STEP_S,
    stages::{ClassMeans, Linear, PooledMean},
};
use mi_eeg::Result;

use crate::{
    codes::Codes,
    description::Table,
    graph::{Graph, Schedule, Trigger},
    sections::{self, AdaptationKind},
};

const RATE: f64 = 0.05;
const LONGEST_TRIAL_MS: f64 = 60_000.0;
const UNFITTED: &str = "the classifier is not fitted for this; train the description";

pub(crate) struct Adaptation {
    pub(crate) name: String,
    pub(crate) classifier: usize,
    pub(crate) schedule: Schedule,
    /// The weight of one update in the running mean.
    share: f64,
    /// `None` until it is fitted.
    rule: Option<Rule>,
}

enum Rule {
    Pooled(PooledMean),
    Classes(ClassMeans, [Codes; 2]),
}

impl Adaptation {
    /// `classifiers` are the tables of the graph's classifiers.
    pub(crate) fn new(own: &sections::Adaptation, table: &Table, classifiers: &[Table], graph: &Graph) -> Result<Self> {
        let index = table.link("classifier")?;
        let mut schedule = graph.schedule(table, vec![index], own.every_ms, own.markers.clone())?;
        let classifier = &graph.classifiers[index];
        let mut share = own.rate.unwrap_or(RATE);
        table.ensure(share > 0.0 && share <= 1.0, "rate", "give a share above 0 and up to 1")?;
        let is_linear = classifier.linear.is_some() || !classifier.is_fitted;
        table.ensure(is_linear, "classifier", "it has no weights to adapt; name a linear one")?;
        if let Some([start_ms, end_ms]) = own.interval_ms {
            let Trigger::Markers { delays_s, .. } = &mut schedule.trigger else {
                return Err(table.error("interval_ms", "it counts from a marker; add markers, or leave it out"));
            };
            let is_trial = 0.0 <= start_ms && start_ms <= end_ms && end_ms <= LONGEST_TRIAL_MS;
            table.ensure(is_trial, "interval_ms", format!("give [start, end] from 0 to {LONGEST_TRIAL_MS}"))?;
            // A trial gives an update at every step, and those share its weight.
            let steps = ((end_ms - start_ms) / 1000.0 / STEP_S).round() as u32;
            *delays_s = (0..=steps).map(|step| start_ms / 1000.0 + f64::from(step) * STEP_S).collect();
            share /= f64::from(steps + 1);
        }
        let rule = match own.kind.ok_or_else(|| table.missing("kind"))? {
            AdaptationKind::PooledMean => Some(Rule::Pooled(PooledMean { centre: own.centre.unwrap_or(0.0) })),
            AdaptationKind::ClassMeans => {
                table.ensure(own.markers.is_some(), "markers", "class means need labels; list the classes' markers")?;
                let classes = classifiers[index].require("classes")?;
                let fitted = own.means.clone().zip(own.precision.clone());
                let rule = fitted.map(|(means, precision)| ClassMeans { means, precision });
                let fits = rule.as_ref().is_none_or(|rule| rule.fits(classifier.chain.shape.size()));
                table.ensure(fits, "means", UNFITTED)?;
                rule.map(|rule| Rule::Classes(rule, classes))
            }
        };
        Ok(Self { name: own.name.clone(), classifier: index, schedule, share, rule })
    }

    pub(crate) fn check_fitted(&self, table: &Table) -> Result<()> {
        table.ensure(self.rule.is_some(), "means", UNFITTED)
    }

    pub(crate) fn update(&mut self, linear: &mut Linear, features: &[f64], marker: Option<&str>) {
        match &mut self.rule {
            Some(Rule::Pooled(rule)) => rule.update(linear, features, self.share),
            Some(Rule::Classes(rule, classes)) => {
                if let Some(class) = marker.and_then(|code| classes.iter().position(|codes| codes.contains(code))) {
                    rule.update(linear, features, class, self.share);
                }
            }
            None => {}
        }
    }

    /// Writes what it has learnt into its table.
    pub(crate) fn save(&self, own: &mut sections::Adaptation) {
        if let Some(Rule::Classes(rule, _)) = &self.rule {
            own.means = Some(rule.means.clone());
        }
    }
}
