//! Whether a model fits a few fresh blocks, as it is or re-centred.

use anyhow::Result;
use mi_core::Model;
use mi_dsp::model::{DriveMode, Fitness, Measure, ModelFile, Scores};
use mi_eeg::cues::Period;
use mi_train::{
    Calibration, Run, auto, held_out,
    performance::{Performance, Trace},
};

use crate::review;

const LEAST_HIT_SHARE: f64 = 0.6;
const MOST_GO_IN_REST: f64 = 0.3;
const LEAST_OK_SHARE: f64 = 0.7;
/// A model that fits is changed only for this much more [`contrast`], since a minute of data is noisy.
const LEAST_GAIN: f64 = 0.15;

pub(crate) struct Verdict {
    pub(crate) as_is: Performance,
    /// Each block under a model that was re-centred on the others. `None` if the model cannot be.
    pub(crate) recentred: Option<Performance>,
}

impl Verdict {
    /// `run` has only whole blocks.
    pub(crate) fn new(model: &Model, run: &Run) -> Result<Self> {
        // Always from the start, as the decoder adapts to a session while it runs.
        let replay = |model: &Model, periods: &[Period]| {
            let steps = held_out::replay(model, &run.recording, f64::MIN..f64::MAX)?;
            anyhow::Ok(Trace { steps, periods: periods.into() })
        };
        let recentred = review::blocks(&run.periods).map(|block| {
            let others = run.periods.iter().filter(|period| !block.contains(period)).copied().collect();
            replay(&recentre(model, Run { periods: others, ..run.clone() })?, block)
        });
        let recentred = recentred.collect::<Result<Vec<_>>>().ok().map(|traces| Performance::of(&traces));
        Ok(Self { as_is: Performance::of(&[replay(model, &run.periods)?]), recentred })
    }

    /// Only a model that then fits is worth the change. One that fits already is never given a false start more.
    pub(crate) fn recentring_helps(&self) -> bool {
        self.recentred.as_ref().is_some_and(|recentred| {
            let is_better = contrast(recentred) >= contrast(&self.as_is) + LEAST_GAIN
                && recentred.false_starts <= self.as_is.false_starts;
            flaw(recentred).is_none() && (flaw(&self.as_is).is_some() || is_better)
        })
    }

    /// The file with its model re-centred on all of `run`, if that helps.
    ///
    /// Training scored another model, and a check is short. So each score as a switch is the worse of the two.
    pub(crate) fn recentred_file(&self, file: &ModelFile, run: Run) -> Result<Option<ModelFile>> {
        let Some(performance) = self.recentred.as_ref().filter(|_| self.recentring_helps()) else { return Ok(None) };
        let (trained, checked) = (file.measured_scores(), performance.scores());
        let worse = |of: fn(&Scores) -> Option<f64>, pick: fn(f64, f64) -> f64| Some(pick(of(trained)?, of(&checked)?));
        let scores = Scores {
            hit_rate: worse(|scores| scores.hit_rate, f64::min),
            false_starts_per_min: worse(|scores| scores.false_starts_per_min, f64::max),
            median_stop_s: worse(|scores| scores.median_stop_s, f64::max),
            // The others are about the weights, which stay.
            ..trained.clone()
        };
        let mut file = file.clone().with_model(Model { scores, ..recentre(&file.model(), run)? });
        file.record_check(true);
        Ok(Some(file))
    }
}

/// Why a model that does so does not fit, if it does not. False starts and the stop have the limits for driving.
pub(crate) fn flaw(performance: &Performance) -> Option<&'static str> {
    let limits = Fitness::of_scores(&performance.scores(), true, DriveMode::Hold).limits;
    let breaks = |measure| limits.iter().any(|limit| limit.measure == measure && !limit.is_met);
    if performance.ok_share.is_none_or(|share| share < LEAST_OK_SHARE) {
        Some("it distrusts too much of the signal")
    } else if breaks(Measure::FalseStartsPerMin)
        || performance.go_share_in_rest.is_none_or(|share| share > MOST_GO_IN_REST)
    {
        Some("it says go during rest")
    } else if (performance.hits as f64) < LEAST_HIT_SHARE * performance.intents as f64 {
        Some("it misses the imagery")
    } else if performance.median_stop_s.is_some() && breaks(Measure::MedianStopS) {
        Some("it is slow to stop")
    } else {
        None
    }
}

/// How much more of imagery than of rest is spent going.
fn contrast(performance: &Performance) -> f64 {
    performance.go_share_in_imagery.unwrap_or(0.0) - performance.go_share_in_rest.unwrap_or(0.0)
}

fn recentre(model: &Model, run: Run) -> Result<Model> {
    auto::recentre(model, &calibration(run))
}

fn calibration(run: Run) -> Calibration {
    Calibration { class_names: Model::SWITCH_CLASSES.map(String::from), runs: vec![run] }
}

#[cfg(test)]
pub(crate) mod tests {
    use std::sync::LazyLock;

    use mi_dsp::model::Recipe;
    use mi_eeg::{Chunk, recording::Recording, simulator::Simulator};
    use mi_train::estimate::Estimate;

    use super::*;

    pub(crate) static YESTERDAYS: LazyLock<ModelFile> =
        LazyLock::new(|| mi_train::train(&calibration(session(1, 10, [1.0; 4], true))).unwrap().file);

    /// Simulated blocks through electrodes with these gains.
    fn session(seed: u64, blocks: usize, gains: [f64; 4], follows_cues: bool) -> Run {
        let read = |mut simulator| Recording::from_source(&mut simulator, Some(20.0 * blocks as f64)).unwrap();
        let cued = read(Simulator::new(seed));
        let mut resting = Simulator::new(seed);
        resting.intent();
        let mut samples = Chunk::default();
        for (time_s, sample_uv) in if follows_cues { cued.clone() } else { read(resting) }.samples.samples() {
            samples.push(time_s, sample_uv.iter().zip(gains).map(|(uv, gain)| uv * gain));
        }
        let periods = review::periods(&cued.markers, cued.end_s())[..2 * blocks].to_vec();
        Run { recording: Recording { samples, ..cued }, periods }
    }

    #[test]
    fn a_model_that_fits_is_left_alone() {
        let verdict = Verdict::new(&YESTERDAYS.model(), &session(2, 3, [1.0; 4], true)).unwrap();
        assert_eq!((flaw(&verdict.as_is), verdict.recentring_helps()), (None, false));
    }

    /// Yesterday's model, with its zero so high that it hears nothing.
    pub(crate) fn deaf_model() -> Model {
        let mut model = YESTERDAYS.model();
        let Recipe::Adaptive(recipe) = &mut model.recipe else { unreachable!() };
        recipe.scorer.rescale(10.0, 1.0);
        model
    }

    #[test]
    fn electrodes_that_pick_up_more_need_no_recentring() {
        let verdict = Verdict::new(&YESTERDAYS.model(), &session(2, 3, [1.0, 2.0, 1.0, 2.0], true)).unwrap();
        assert_eq!(flaw(&verdict.as_is), None, "{:?}", verdict.as_is);
    }

    #[test]
    fn a_deaf_model_is_mended_by_recentring_even_at_the_price_of_a_false_start() {
        let mut verdict = Verdict::new(&deaf_model(), &session(2, 3, [1.0; 4], true)).unwrap();
        let recentred = verdict.recentred.as_mut().unwrap();
        assert_eq!((verdict.as_is.hits, verdict.as_is.false_starts, recentred.hits), (0, 0, 3));
        (recentred.false_starts, recentred.false_starts_per_min) = (1, Estimate::rate(1, recentred.rest_s / 60.0));
        assert!(verdict.recentring_helps());
    }

    #[test]
    fn recentring_clears_no_defect_and_improves_no_score() {
        let run = session(2, 3, [1.0; 4], true);
        let scores = Scores {
            false_starts_per_min: Some(9.0),
            median_stop_s: Some(0.0),
            ..YESTERDAYS.measured_scores().clone()
        };
        let file = YESTERDAYS.clone().with_model(Model { scores, ..deaf_model() });
        let verdict = Verdict::new(&file.model(), &run).unwrap();
        let recentred = verdict.recentred_file(&file, run).unwrap().unwrap();
        assert!(recentred.provenance().is_some_and(|provenance| !provenance.is_sound()));
        let (kept, checked) = (recentred.measured_scores(), verdict.recentred.unwrap().scores());
        assert_eq!((kept.false_starts_per_min, kept.median_stop_s), (Some(9.0), checked.median_stop_s));
        assert!(kept.median_stop_s > Some(0.0));
    }

    #[test]
    fn nothing_mends_a_signal_without_imagery() {
        let verdict = Verdict::new(&YESTERDAYS.model(), &session(2, 3, [1.0; 4], false)).unwrap();
        assert_eq!((flaw(&verdict.as_is), verdict.recentring_helps()), (Some("it misses the imagery"), false));
    }
}
