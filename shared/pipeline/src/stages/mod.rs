//! The stages by name. Each is made by a function that checks its settings against the shape and wraps `mi_dsp`.

mod bank;
mod checks;
mod control;
mod filter;
mod spatial;
mod window;

pub(crate) use checks::pick_channels;
use mi_eeg::Result;

use crate::{
    description::{Table, suggest},
    stage::{Chain, Place, Place::*, Shape, StageResult, stateless},
};

const ANYWHERE: &[Place] = &[Signal, Feature, Classifier, Control];
const ON_SAMPLES: &[Place] = &[Signal, Feature];
/// The keys of a stage whose maker checks them itself.
const OWN_KEYS: &[&str] = &["*"];

type Maker = fn(&Table, &mut Shape) -> StageResult;

/// The stages that descriptions can name. The default has all of ours.
pub struct Stages(Vec<Kind>);

struct Kind {
    name: &'static str,
    places: &'static [Place],
    keys: &'static [&'static str],
    make: Maker,
}

impl Default for Stages {
    fn default() -> Self {
        let mut stages = Self(Vec::new());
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
        stages.register("filter-bank", &[Signal], OWN_KEYS, bank::filter_bank);
        stages.register("guard", &[Feature], OWN_KEYS, bank::guard);
        stages.register("precision", &[Feature], OWN_KEYS, bank::precision);
        stages.register("detectors", &[Classifier], OWN_KEYS, bank::detectors);
        stages.register("accumulate", &[Control], OWN_KEYS, bank::accumulate);
        stages
    }
}

impl Stages {
    /// Adds a stage that may stand in `places` and have these `keys`. `make` reads them, and checks that they fit.
    pub fn register(
        &mut self,
        name: &'static str,
        places: &'static [Place],
        keys: &'static [&'static str],
        make: Maker,
    ) {
        self.0.retain(|kind| kind.name != name);
        self.0.push(Kind { name, places, keys, make });
    }

    /// Builds the `chain` of a table.
    pub(crate) fn chain(&self, owner: &Table, mut shape: Shape) -> Result<Chain> {
        let (mut stages, mut names, place) = (Vec::new(), Vec::new(), shape.place);
        for table in owner.items("chain") {
            let name = table.value().as_str().map_or_else(|| table.require("stage"), |name| Ok(name.to_owned()))?;
            let fitting = || self.0.iter().filter(|kind| kind.places.contains(&place));
            let kind = fitting().find(|kind| kind.name == name).ok_or_else(|| {
                let known: Vec<_> = fitting().map(|kind| kind.name).collect();
                let place = format!("{place:?}").to_lowercase();
                table.error("stage", format!("a {place} has no stage `{name}`; {}", suggest(&name, &known)))
            })?;
            if kind.keys != OWN_KEYS {
                table.allow(&[&["stage"], kind.keys].concat())?;
            }
            table.ensure(!shape.decides(), "stage", "nothing can follow the stage that decides; put this before it")?;
            stages.push((kind.make)(&table, &mut shape)?);
            names.push(kind.name);
        }
        Ok(Chain { stages, names, shape })
    }
}

fn each_value(function: fn(f64) -> f64) -> StageResult {
    stateless(move |frame| frame.values.iter_mut().for_each(|value| *value = function(*value)))
}
