//! In which modes a model works on a few fresh blocks, as it is or re-centred.

use anyhow::Result;
use mi_core::Model;
use mi_dsp::model::{DriveMode, Fitness, Measure, ModelFile, Scores};
use mi_eeg::cues::Period;
use mi_train::{
    Calibration, Run, auto, held_out,
    performance::{Performance, Trace},
};

use crate::review;

const LEAST_OK_SHARE: f64 = 0.7;
/// The AUC must be above 0.5 by this share of the calibration's hit rate, so that less is asked of a weak rider.
const AUC_PER_HIT_RATE: f64 = 0.15;
/// A check without a hit fails if, at the calibration's hit rate, that has a lower probability than this.
const UNLIKELY: f64 = 0.01;
const MOST_GO_IN_REST: f64 = 0.3;
/// Re-centring that gains no mode must raise the [`contrast`] by this much, since a minute of EEG is noisy.
const LEAST_GAIN: f64 = 0.15;

/// A model's performance on the blocks of a check.
pub(crate) struct ModelCheck {
    pub(crate) as_is: Performance,
    /// Each block under a model that was re-centred on the others. `None` if the model cannot be.
    pub(crate) recentred: Option<Performance>,
    /// The hit rate in the calibration's held-out blocks.
    usual_hit_rate: f64,
}

impl ModelCheck {
    /// `run` has only whole blocks.
    pub(crate) fn new(file: &ModelFile, run: &Run) -> Result<Self> {
        let model = file.model();
        // Always from the start, as the decoder adapts to a session while it runs.
        let replay = |model: &Model, periods: &[Period]| {
            let steps = held_out::replay(model, &run.recording, f64::MIN..f64::MAX)?;
            anyhow::Ok(Trace { steps, periods: periods.into() })
        };
        let recentred = review::blocks(&run.periods).map(|block| {
            let others = run.periods.iter().filter(|period| !block.contains(period)).copied().collect();
            replay(&recentre(&model, Run { periods: others, ..run.clone() })?, block)
        });
        Ok(Self {
            recentred: recentred.collect::<Result<Vec<_>>>().ok().map(|traces| Performance::of(&traces)),
            as_is: Performance::of(&[replay(&model, &run.periods)?]),
            usual_hit_rate: file.measured_scores().hit_rate.unwrap_or(0.0),
        })
    }

    /// Why a model that scored so fails in this mode, if it does. Each mode has the limits that arming has.
    pub(crate) fn flaw(&self, scored: &Performance, mode: DriveMode) -> Option<&'static str> {
        let limits = Fitness::of_scores(&scored.scores(), true, mode).limits;
        let breaks = |measure| limits.iter().any(|limit| limit.measure == measure && !limit.is_met);
        let separates = scored.auc.is_some_and(|auc| auc > 0.5 + AUC_PER_HIT_RATE * self.usual_hit_rate);
        // Ask mode weighs the evidence itself, so a weak rider can do without a hit.
        let needs_hit = mode != DriveMode::Ask || (1.0 - self.usual_hit_rate).powi(scored.intents as i32) < UNLIKELY;
        let goes_in_rest = scored.go_share_in_rest.is_none_or(|share| share > MOST_GO_IN_REST);
        if !is_trusted(scored) {
            Some("it distrusts too much of the signal")
        } else if needs_hit && scored.hits == 0 {
            Some("it misses the imagery")
        } else if !separates {
            Some("it does not tell imagery from rest")
        } else if breaks(Measure::FalseStartsPerMin) || (goes_in_rest && mode != DriveMode::Ask) {
            Some("it says go during rest")
        } else if scored.median_stop_s.is_some() && breaks(Measure::MedianStopS) {
            Some("it is slow to stop")
        } else if breaks(Measure::HitRate) {
            Some("it misses some of the imagery")
        } else {
            None
        }
    }

    /// The re-centred model's performance, if that passes in more modes, or in as many and is clearly better.
    pub(crate) fn improvement(&self) -> Option<&Performance> {
        let recentred = self.recentred.as_ref()?;
        // Re-centring is a second try, which one lucky hit must not win. Mending the trust in the signal needs no hits.
        if is_trusted(&self.as_is) && 2 * recentred.hits <= recentred.intents {
            return None;
        }
        let [modes_before, modes] = [&self.as_is, recentred]
            .map(|scored| DriveMode::ALL.iter().filter(|&&mode| self.flaw(scored, mode).is_none()).count());
        let is_better = contrast(recentred) >= contrast(&self.as_is) + LEAST_GAIN
            && recentred.false_starts <= self.as_is.false_starts;
        (modes > modes_before || (modes == modes_before && modes > 0 && is_better)).then_some(recentred)
    }

    /// Records in the file in which modes the model passed as it is.
    pub(crate) fn checked_file(&self, mut file: ModelFile) -> ModelFile {
        file.record_check(|mode| self.flaw(&self.as_is, mode).is_none());
        file
    }

    /// The `checked` file with its model re-centred on all of `run`, if that helps and costs it no mode.
    ///
    /// Training scored another model, and a check is short. So each score as a switch is the worse of the two.
    pub(crate) fn recentred_file(&self, checked: &ModelFile, run: Run) -> Result<Option<ModelFile>> {
        let Some(performance) = self.improvement() else { return Ok(None) };
        let (trained, today) = (checked.measured_scores(), performance.scores());
        let worse = |of: fn(&Scores) -> Option<f64>, pick: fn(f64, f64) -> f64| {
            of(trained).map(|trained| of(&today).map_or(trained, |today| pick(trained, today)))
        };
        let scores = Scores {
            hit_rate: worse(|scores| scores.hit_rate, f64::min),
            false_starts_per_min: worse(|scores| scores.false_starts_per_min, f64::max),
            median_stop_s: worse(|scores| scores.median_stop_s, f64::max),
            // The others are about the weights, which stay.
            ..trained.clone()
        };
        let mut file = checked.clone().with_model(Model { scores, ..recentre(&checked.model(), run)? });
        file.record_check(|mode| self.flaw(performance, mode).is_none());
        let is_lost = |mode| checked.fitness(mode).is_fit() && !file.fitness(mode).is_fit();
        let is_unearned = |mode| file.fitness(mode).is_fit() && !Fitness::of_scores(trained, true, mode).is_fit();
        Ok((!DriveMode::ALL.iter().any(|&mode| is_lost(mode) || is_unearned(mode))).then_some(file))
    }
}

fn is_trusted(performance: &Performance) -> bool {
    performance.ok_share.is_some_and(|share| share >= LEAST_OK_SHARE)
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
mod tests {
    use std::sync::LazyLock;

    use mi_dsp::model::Recipe;
    use mi_eeg::{Chunk, recording::Recording, simulator::Simulator};
    use mi_train::estimate::Estimate;

    use super::*;

    static YESTERDAYS: LazyLock<ModelFile> =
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

    /// Whether it passes in hold, toggle and ask mode.
    fn passes(verdict: &ModelCheck, scored: &Performance) -> Vec<bool> {
        DriveMode::ALL.iter().map(|&mode| verdict.flaw(scored, mode).is_none()).collect()
    }

    /// Yesterday's model as if a person had made it, with its zero so high that it hears nothing.
    fn deaf_model() -> ModelFile {
        let mut model = Model { scores: YESTERDAYS.measured_scores().clone(), ..YESTERDAYS.model() };
        let Recipe::Adaptive(recipe) = &mut model.recipe else { unreachable!() };
        recipe.scorer.rescale(10.0, 1.0);
        ModelFile::new(model, None)
    }

    fn with_false_starts(scored: &mut Performance, count: usize) {
        (scored.false_starts, scored.false_starts_per_min) = (count, Estimate::rate(count, scored.rest_s / 60.0));
    }

    #[test]
    fn a_model_that_fits_is_left_alone_even_if_electrodes_pick_up_more() {
        for gains in [[1.0; 4], [1.0, 2.0, 1.0, 2.0]] {
            let verdict = ModelCheck::new(&YESTERDAYS, &session(2, 3, gains, true)).unwrap();
            assert_eq!((passes(&verdict, &verdict.as_is), verdict.improvement()), (vec![true; 3], None));
        }
    }

    #[test]
    fn a_weak_rider_keeps_ask_mode_while_their_imagery_shows() {
        let strong = ModelCheck::new(&YESTERDAYS, &session(2, 3, [1.0; 4], true)).unwrap();
        let (mut restless, mut unheard) = (strong.as_is.clone(), strong.as_is.clone());
        with_false_starts(&mut restless, 1);
        assert_eq!(passes(&strong, &restless), [true, false, true]);
        with_false_starts(&mut restless, 3);
        assert_eq!(passes(&strong, &restless), [false, false, true]);
        (unheard.hits, unheard.auc) = (0, Some(0.7));
        assert_eq!(passes(&strong, &unheard), [false; 3]);
        let weak = ModelCheck { usual_hit_rate: 0.3, ..strong };
        assert_eq!(passes(&weak, &unheard), [false, false, true]);
        unheard.auc = Some(0.52);
        assert_eq!(passes(&weak, &unheard), [false; 3]);
    }

    #[test]
    fn a_deaf_model_is_mended_by_recentring_even_at_the_price_of_a_false_start() {
        let run = session(2, 3, [1.0; 4], true);
        let mut verdict = ModelCheck::new(&deaf_model(), &run).unwrap();
        let recentred = verdict.recentred.as_mut().unwrap();
        assert_eq!((verdict.as_is.hits, verdict.as_is.false_starts, recentred.hits), (0, 0, 3));
        with_false_starts(recentred, 1);
        let checked = verdict.checked_file(deaf_model());
        let mended = verdict.recentred_file(&checked, run).unwrap().unwrap();
        let modes = |file: &ModelFile| Vec::from_iter(DriveMode::ALL.iter().map(|&mode| file.fitness(mode).is_fit()));
        assert_eq!([modes(&checked), modes(&mended)], [[false; 3], [true, false, true]]);
    }

    #[test]
    fn one_lucky_hit_recentres_nothing_and_an_untimed_stop_erases_no_score() {
        let run = session(2, 3, [1.0; 4], true);
        let mut verdict = ModelCheck::new(&deaf_model(), &run).unwrap();
        verdict.recentred.as_mut().unwrap().median_stop_s = None;
        let mended = verdict.recentred_file(&verdict.checked_file(deaf_model()), run).unwrap().unwrap();
        assert!(mended.fitness(DriveMode::Hold).is_fit());
        verdict.recentred.as_mut().unwrap().hits = 1;
        assert_eq!(verdict.improvement(), None);
    }

    #[test]
    fn recentring_clears_no_defect_and_improves_no_score() {
        let run = session(2, 3, [1.0; 4], true);
        let scores =
            Scores { false_starts_per_min: Some(9.0), median_stop_s: Some(0.0), ..deaf_model().model().scores };
        let file = YESTERDAYS.clone().with_model(Model { scores, ..deaf_model().model() });
        let verdict = ModelCheck::new(&file, &run).unwrap();
        let recentred = verdict.recentred_file(&file, run).unwrap().unwrap();
        assert!(recentred.provenance().is_some_and(|provenance| !provenance.is_sound()));
        let (kept, checked) = (recentred.measured_scores(), verdict.recentred.unwrap().scores());
        assert_eq!((kept.false_starts_per_min, kept.median_stop_s), (Some(9.0), checked.median_stop_s));
        assert!(kept.median_stop_s > Some(0.0));
    }

    #[test]
    fn a_signal_without_imagery_fails_in_every_mode_and_nothing_mends_it() {
        for seed in 2..6 {
            let verdict = ModelCheck::new(&YESTERDAYS, &session(seed, 3, [1.0; 4], false)).unwrap();
            assert_eq!((passes(&verdict, &verdict.as_is), verdict.improvement()), (vec![false; 3], None), "{seed}");
        }
    }
}
