//! Gives the prompts, and says when the [`Belief`] is enough to wake, to move or to park.

use serde::{Deserialize, Serialize};

use super::{
    belief::Belief,
    steering::{Guidance, Motion, Prompt},
};
use crate::STEP_S;

/// The log-odds of any wish at which the chair wakes. Waking moves nothing, so it takes less than a move does.
const WAKE_LOG_ODDS: f64 = -5.0;
/// Below these it parks again.
const PARK_LOG_ODDS: f64 = -9.0;
/// Where the log-odds lie while nobody tries to wake it.
const RESTING_LOG_ODDS: f64 = -12.0;
/// A move needs these log-odds against the other moves, and against no wish.
const OVER_OTHERS_LOG_ODDS: f64 = 2.8;
const OVER_IDLE_LOG_ODDS: f64 = 2.5;
/// The belief is too sure of a rider whose strength `d` is under 1. The first then rises by this times `1 / d − 1`.
const WEAKNESS_LOG_ODDS: f64 = 2.0;
const LEAST_STRENGTH: f64 = 0.2;
/// What a model that does not tell its strength is taken to have.
const USUAL_STRENGTH: f64 = 0.75;
/// It also parks after so long without a move.
const LONGEST_CHOICE_S: f64 = 120.0;

/// What the rider's answers come to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Answer {
    Wake,
    Move(Motion),
    Park,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Asker {
    belief: Belief,
    prompt: Prompt,
    prompt_number: u32,
    choosing_steps: u32,
    /// What a move needs against the others, for this rider.
    over_others_log_odds: f64,
}

impl Asker {
    pub(super) fn new(strength: Option<f64>) -> Self {
        let weakness = 1.0 / strength.unwrap_or(USUAL_STRENGTH).max(LEAST_STRENGTH) - 1.0;
        let over_others_log_odds = OVER_OTHERS_LOG_ODDS + WEAKNESS_LOG_ODDS * weakness.max(0.0);
        Self { belief: Belief::new(), prompt: Prompt::None, prompt_number: 0, choosing_steps: 0, over_others_log_odds }
    }

    /// Stops asking, and forgets what the rider may have wanted.
    pub(super) fn reset(&mut self) {
        self.belief.forget_wishes();
        (self.prompt, self.choosing_steps) = (Prompt::None, 0);
    }

    /// Takes a step in which nothing is asked. `evidence` is `None` unless it is clean.
    pub(super) fn listen(&mut self, evidence: Option<f64>) {
        self.belief.observe(evidence, false);
    }

    /// Takes a step of the rhythm that wakes a parked chair: imagine, rest, imagine, rest.
    pub(super) fn ask_to_wake(&mut self, evidence: Option<f64>, prompt_s: f64) -> Option<Answer> {
        self.belief.observe(evidence, self.prompt != Prompt::None);
        if self.belief.log_odds_of_wanting() > WAKE_LOG_ODDS {
            self.choose_prompt();
            return Some(Answer::Wake);
        }
        if self.is_prompt_over(prompt_s) {
            self.begin(if self.prompt == Prompt::Stay { Prompt::Wake } else { Prompt::Stay });
        }
        None
    }

    /// Takes a step of choosing. A prompt ends early once the answer is clear.
    pub(super) fn ask_for_move(&mut self, evidence: Option<f64>, prompt_s: f64) -> Option<Answer> {
        self.belief.observe(evidence, self.prompt != Prompt::None);
        self.choosing_steps += 1;
        let (wish, sureness) = self.likeliest_wish();
        if evidence.is_some() && sureness >= 1.0 {
            self.belief.accept(wish);
            (self.prompt, self.choosing_steps) = (Prompt::None, 0);
            return Some(Answer::Move(Motion::MOVES[wish]));
        }
        let has_waited_long = f64::from(self.choosing_steps) * STEP_S > LONGEST_CHOICE_S;
        if self.belief.log_odds_of_wanting() < PARK_LOG_ODDS || has_waited_long {
            return Some(Answer::Park);
        }
        if self.is_prompt_over(prompt_s) {
            self.choose_prompt();
        }
        None
    }

    pub(super) fn guidance(&self, is_parked: bool) -> Guidance {
        let Self { prompt, prompt_number, .. } = *self;
        let (sureness, beliefs) = if is_parked {
            ((self.belief.log_odds_of_wanting() - RESTING_LOG_ODDS) / (WAKE_LOG_ODDS - RESTING_LOG_ODDS), [0.0; 4])
        } else {
            (self.likeliest_wish().1, self.belief.wishes())
        };
        Guidance { prompt, prompt_number, motion: Motion::None, sureness: sureness.clamp(0.0, 1.0), beliefs }
    }

    /// The likeliest wish, and how far it has come from an even chance to what a move needs, which is 1.
    fn likeliest_wish(&self) -> (usize, f64) {
        let wishes = self.belief.wishes();
        let best = (0..wishes.len()).max_by(|a, b| wishes[*a].total_cmp(&wishes[*b])).unwrap_or(0);
        let others: f64 = (0..wishes.len()).filter(|wish| *wish != best).map(|wish| wishes[wish]).sum();
        let even = -libm::log(3.0);
        let over_others = (libm::log(wishes[best] / others) - even) / (self.over_others_log_odds - even);
        let over_idle =
            (libm::log(wishes[best] / self.belief.idle()) - PARK_LOG_ODDS) / (OVER_IDLE_LOG_ODDS - PARK_LOG_ODDS);
        (best, over_others.min(over_idle))
    }

    fn is_prompt_over(&self, prompt_s: f64) -> bool {
        self.prompt == Prompt::None || f64::from(self.belief.steps_in_prompt()) * STEP_S > prompt_s - STEP_S / 2.0
    }

    fn choose_prompt(&mut self) {
        let named = self.belief.most_telling_prompt();
        self.begin(if named.contains(&true) { Prompt::Moves(named) } else { Prompt::Stay });
    }

    fn begin(&mut self, prompt: Prompt) {
        self.belief.begin_prompt(Motion::MOVES.map(|wish| prompt.names(wish)));
        (self.prompt, self.prompt_number) = (prompt, self.prompt_number.wrapping_add(1));
    }
}
