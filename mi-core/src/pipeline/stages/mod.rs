//! Our stages by name. Each maker reads its settings, checks them against the shape, and wraps a stage of `mi_dsp`.

mod auto;
mod control;
mod filter;
mod spatial;
mod window;

use super::{Frame, Place, Place::*, Stage, Stages, stage::OWN_KEYS};
use crate::Result;

const ANYWHERE: &[Place] = &[Signal, Feature, Classifier, Control];
const ON_SAMPLES: &[Place] = &[Signal, Feature];

type Made = Result<Box<dyn Stage>>;

pub(super) fn register(stages: &mut Stages) {
    stages.register("bandpass", ON_SAMPLES, &["band_hz", "order"], filter::bandpass);
    stages.register("bandstop", ON_SAMPLES, &["band_hz", "order"], filter::bandstop);
    stages.register("lowpass", ON_SAMPLES, &["edge_hz", "order"], filter::lowpass);
    stages.register("highpass", ON_SAMPLES, &["edge_hz", "order"], filter::highpass);
    stages.register("reference", ON_SAMPLES, &["channel"], spatial::reference);
    stages.register("spatial", ANYWHERE, &["weights", "names"], spatial::map);
    stages.register("log", ANYWHERE, &[], |_, _| each_value(libm::log));
    stages.register("baseline", &[Feature], &["interval_ms"], window::baseline);
    stages.register("means", &[Feature], &["intervals_ms", "pick"], window::means);
    stages.register("variance", &[Feature], &[], window::variance);
    stages.register("welch", &[Feature], &["band_hz", "segment_ms"], window::welch);
    stages.register("reject", &[Feature], &["above_uv"], window::reject);
    stages.register("logistic", &[Classifier, Control], &[], |_, _| each_value(mi_dsp::stages::logistic));
    stages.register("smooth", &[Signal, Control], &["keep"], control::smooth);
    stages.register("threshold", &[Control], &["on", "off"], control::threshold);
    stages.register("average", &[Control], &["stimuli", "fewest", "most", "margin"], control::average);
    stages.register("vote", &[Control], &["keep", "threshold"], control::vote);
    stages.register("filter-bank", &[Signal], OWN_KEYS, auto::filter_bank);
    stages.register("guard", &[Feature], OWN_KEYS, auto::guard);
    stages.register("precision", &[Feature], OWN_KEYS, auto::precision);
    stages.register("detectors", &[Classifier], OWN_KEYS, auto::detectors);
    stages.register("accumulate", &[Control], OWN_KEYS, auto::accumulate);
}

fn each_value(function: fn(f64) -> f64) -> Made {
    stateless(move |frame| frame.values.iter_mut().for_each(|value| *value = function(*value)))
}

fn stateless(process: impl FnMut(&mut Frame) + Send + 'static) -> Made {
    Ok(Box::new(process))
}

/// A stage whose state goes back to `fresh` after a gap.
fn stateful<S: Clone + Send + 'static>(fresh: S, process: impl FnMut(&mut S, &mut Frame) + Send + 'static) -> Made {
    struct Stateful<S, F> {
        fresh: S,
        state: S,
        process: F,
    }

    impl<S: Clone + Send, F: FnMut(&mut S, &mut Frame) + Send> Stage for Stateful<S, F> {
        fn process(&mut self, frame: &mut Frame) {
            (self.process)(&mut self.state, frame);
        }

        fn restart(&mut self) {
            self.state.clone_from(&self.fresh);
        }
    }

    Ok(Box::new(Stateful { state: fresh.clone(), fresh, process }))
}
