//! How likely each wish is, given the prompts so far and the evidence that followed them.
//!
//! It is a hidden Markov model. Each hypothesis predicts the evidence as `baseline + gain × response`, where the response
//! follows the prompts that would make its rider imagine. The residual is whitened with an AR(1) filter, and its Huber
//! likelihood updates the hypothesis. `docs/steering.md` gives the reasons, and how the constants were chosen.

use serde::{Deserialize, Serialize};

/// Hypotheses 0 to 3 are the moves. Then come a rider who wants nothing, and evidence that is high whatever is asked.
const WISHES: usize = 4;
const NOTHING: usize = 4;
const STUCK: usize = 5;

/// The probability, in one step, of beginning to want a move, of ceasing to, and of changing one's mind.
const BEGINS: f64 = 1.9e-7;
const CEASES: f64 = 1.2e-4;
const CHANGES: f64 = 3.3e-4;
/// The same for the evidence getting stuck, and coming loose.
const STICKS: f64 = 1.2e-4;
const LOOSENS: f64 = 0.03;
/// After a move, the probability that the rider wants no other.
const DONE_AFTER_MOVE: f64 = 0.15;
/// One prompt raises the log-odds of a wish by no more than this, so no single change in the signal is convincing.
const MOST_GAIN_PER_PROMPT: f64 = 3.0;

/// The response is half way so many steps after a prompt, and this is the scale of its logistic rise.
const LAG_STEPS: f64 = 9.0;
const RISE_STEPS: f64 = 2.0;
/// Rest just after imagery lies this share of the gain below other rest.
const REBOUND: f64 = 0.2;
/// Being asked to wake the chair may stir a rider who does not, by this share of the gain.
const STIRRING: f64 = 0.15;
/// The gain, in standard deviations of the whitened residual.
const GAIN: f64 = 1.8;
/// A rider who begins to want a move may have been trying for a while, and so have raised the baseline by this share.
const RAISED_BASELINE: f64 = 0.1;

/// The AR(1) coefficient of the residual.
const CORRELATION: f64 = 0.6;
const HUBER_LIMIT: f64 = 2.5;
/// Noise matters at the pace of the prompts, so it is measured after smoothing over so many steps.
const SLOW_STEPS: f64 = 12.0;
/// The weight of the likelihood. The noise is not quite as the model has it.
const TEMPERING: f64 = 1.26;
const BASELINE_STEPS: f64 = 600.0;
const NOISE_STEPS: f64 = 1500.0;
/// What the two variances begin at, and for how many steps that counts.
const FIRST_VARIANCE: f64 = 0.35;
const FIRST_SLOW_VARIANCE: f64 = 1.0;
const FIRST_STEPS: f64 = 100.0;
/// How much a prompt is worth for changing who imagines. The edges of the response stand out most from slow noise.
const EDGE_WORTH: f64 = 0.5;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Hypothesis {
    probability: f64,
    baseline: f64,
    residual: f64,
    slow_residual: f64,
    /// The response when the prompt began, and where it is heading. Imagery is 1.
    response: [f64; 2],
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Belief {
    hypotheses: [Hypothesis; 6],
    steps_in_prompt: u32,
    log_odds_at_prompt: f64,
    clean_steps: u32,
    was_clean: bool,
    variance: f64,
    slow_variance: f64,
}

impl Hypothesis {
    fn response(&self, progress: f64) -> f64 {
        self.response[0] + progress * (self.response[1] - self.response[0])
    }
}

impl Belief {
    /// A rider who wants nothing, and of whose evidence nothing is known.
    pub(super) fn new() -> Self {
        let mut belief = Self {
            hypotheses: Default::default(),
            steps_in_prompt: 0,
            log_odds_at_prompt: 0.0,
            clean_steps: 0,
            was_clean: false,
            variance: FIRST_VARIANCE,
            slow_variance: FIRST_SLOW_VARIANCE,
        };
        belief.forget_wishes();
        belief
    }

    /// Takes the rider to want nothing. What is known of the evidence stays.
    pub(super) fn forget_wishes(&mut self) {
        self.restart_from(NOTHING, 1.0 - 20.0 * BEGINS);
    }

    /// Takes the rider to have wanted this move, and learns the baseline from that. The next wish can be any.
    pub(super) fn accept(&mut self, wish: usize) {
        self.restart_from(wish, DONE_AFTER_MOVE);
    }

    fn restart_from(&mut self, truth: usize, wants_nothing: f64) {
        let probability = (1.0 - wants_nothing) / WISHES as f64;
        self.hypotheses = [Hypothesis { probability, ..self.hypotheses[truth] }; 6];
        self.hypotheses[NOTHING].probability = wants_nothing / 2.0;
        self.hypotheses[STUCK].probability = wants_nothing / 2.0;
        self.begin_prompt([false; WISHES]);
    }

    /// The holders of the `named` wishes are asked to imagine from now on, and all others to rest.
    pub(super) fn begin_prompt(&mut self, named: [bool; WISHES]) {
        let progress = self.progress();
        for (hypothesis, imagines) in self.hypotheses.iter_mut().zip(imaginers(named)) {
            let rest = if hypothesis.response[1] == 1.0 { -REBOUND } else { 0.0 };
            hypothesis.response = [hypothesis.response(progress), if imagines { 1.0 } else { rest }];
        }
        if named == [true; WISHES] {
            self.hypotheses[NOTHING].response[1] = STIRRING;
        }
        (self.steps_in_prompt, self.log_odds_at_prompt) = (0, self.log_odds_of_wanting());
    }

    pub(super) fn steps_in_prompt(&self) -> u32 {
        self.steps_in_prompt
    }

    /// Takes one step, with its evidence if that is clean. Unless the rider `is_asked`, it only learns their noise.
    pub(super) fn observe(&mut self, evidence: Option<f64>, is_asked: bool) {
        self.steps_in_prompt = self.steps_in_prompt.saturating_add(1);
        let evidence = evidence.filter(|evidence| evidence.is_finite());
        let was_clean = core::mem::replace(&mut self.was_clean, evidence.is_some());
        let Some(evidence) = evidence else { return };
        if is_asked {
            self.let_wishes_change();
        }
        self.clean_steps = self.clean_steps.saturating_add(1);
        let (steps, progress, gain) = (f64::from(self.clean_steps), self.progress(), self.gain());
        let limit = HUBER_LIMIT * libm::sqrt(self.variance);
        let (mut variance, mut slow_variance) = (0.0, 0.0);
        for hypothesis in &mut self.hypotheses {
            let residual = evidence - hypothesis.baseline - gain * hypothesis.response(progress);
            let white = residual - CORRELATION * core::mem::replace(&mut hypothesis.residual, residual);
            hypothesis.baseline += residual.clamp(-2.0 * limit, 2.0 * limit) / (steps + 3.0).min(BASELINE_STEPS);
            if !was_clean {
                continue;
            }
            let clipped = white.clamp(-limit, limit);
            hypothesis.slow_residual += (clipped - hypothesis.slow_residual) / SLOW_STEPS;
            variance += hypothesis.probability * (white * white).min(9.0 * self.variance);
            slow_variance +=
                hypothesis.probability * 2.0 * SLOW_STEPS * hypothesis.slow_residual * hypothesis.slow_residual;
            if is_asked {
                let huber_loss = clipped * (white - clipped / 2.0);
                hypothesis.probability *= libm::exp(-(TEMPERING * huber_loss / self.slow_variance).min(30.0));
            }
        }
        if was_clean {
            let memory = (steps + FIRST_STEPS).min(NOISE_STEPS);
            self.variance += (variance.max(1e-3) - self.variance) / memory;
            self.slow_variance += (slow_variance.max(1e-3) - self.slow_variance) / memory;
            self.normalise();
        }
    }

    /// The prompt that best tells the likely hypotheses apart.
    pub(super) fn most_telling_prompt(&self) -> [bool; WISHES] {
        let spread = |values: [f64; 6]| {
            let mean =
                |value: &dyn Fn(usize) -> f64| (0..6).map(|h| self.hypotheses[h].probability * value(h)).sum::<f64>();
            let centre = mean(&|h| values[h]);
            mean(&|h| (values[h] - centre) * (values[h] - centre))
        };
        let worth = |named: &[bool; WISHES]| {
            let level = imaginers(*named).map(f64::from);
            let predicted = core::array::from_fn(|h| level[h] + self.hypotheses[h].baseline / self.gain());
            let edges = core::array::from_fn(|h| level[h] - self.hypotheses[h].response[1].max(0.0));
            spread(predicted) + EDGE_WORTH * spread(edges)
        };
        let prompts = (0..1 << WISHES).map(|bits: u8| core::array::from_fn(|wish| bits >> wish & 1 == 1));
        prompts.map(|named| (named, worth(&named))).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default().0
    }

    pub(super) fn wishes(&self) -> [f64; WISHES] {
        core::array::from_fn(|wish| self.hypotheses[wish].probability)
    }

    /// The probability that the rider wants nothing, or that the evidence says nothing of them.
    pub(super) fn idle(&self) -> f64 {
        self.hypotheses[NOTHING].probability + self.hypotheses[STUCK].probability
    }

    pub(super) fn log_odds_of_wanting(&self) -> f64 {
        libm::log(self.wishes().iter().sum::<f64>() / self.idle())
    }

    fn gain(&self) -> f64 {
        GAIN * libm::sqrt(self.variance)
    }

    fn progress(&self) -> f64 {
        1.0 / (1.0 + libm::exp((LAG_STEPS - f64::from(self.steps_in_prompt)) / RISE_STEPS))
    }

    fn let_wishes_change(&mut self) {
        let (wanting, raised) = (self.wishes().iter().sum::<f64>(), RAISED_BASELINE * self.gain());
        for wish in 0..WISHES {
            let probability = &mut self.hypotheses[wish].probability;
            *probability += CHANGES * (wanting / WISHES as f64 - *probability);
            self.transfer(NOTHING, wish, BEGINS / WISHES as f64, -raised);
            self.transfer(wish, NOTHING, CEASES, 0.0);
        }
        self.transfer(NOTHING, STUCK, STICKS, 0.0);
        self.transfer(STUCK, NOTHING, LOOSENS, 0.0);
    }

    /// Moves a share of one hypothesis's probability to another, whose baseline becomes the weighted mean.
    fn transfer(&mut self, from: usize, to: usize, share: f64, baseline_shift: f64) {
        let (moved, baseline) = (share * self.hypotheses[from].probability, self.hypotheses[from].baseline);
        self.hypotheses[from].probability -= moved;
        let to = &mut self.hypotheses[to];
        to.probability += moved;
        to.baseline += moved / to.probability * (baseline + baseline_shift - to.baseline);
    }

    fn normalise(&mut self) {
        let excess = self.log_odds_of_wanting() - self.log_odds_at_prompt - MOST_GAIN_PER_PROMPT;
        if excess > 0.0 {
            self.hypotheses[..WISHES].iter_mut().for_each(|wish| wish.probability *= libm::exp(-excess));
        }
        let total: f64 = self.hypotheses.iter().map(|hypothesis| hypothesis.probability).sum();
        self.hypotheses.iter_mut().for_each(|hypothesis| hypothesis.probability /= total);
    }
}

fn imaginers([forward, back, left, right]: [bool; WISHES]) -> [bool; 6] {
    [forward, back, left, right, false, true]
}
