//! How quickly a rider should wake and steer a chair in ask mode.
//!
//! A stand-in answers the real [`Supervisor`] with pieces of the rider's own decisions. That is a replay: the rider
//! never saw those prompts, and may do better or worse with them.

use std::fmt;

use mi_dsp::{
    Decision, Model, STEP_S,
    supervisor::{DriveSettings, Event, Motion, Reason, Steering, Supervisor},
};
use mi_eeg::cues::REST;
use serde::Serialize;

use crate::{estimate::quantile, held_out::TraceOrigin, performance::Trace};

const WAKINGS: u64 = 15;
/// The stand-in rests for so long before it tries to wake the chair.
const FIRST_REST_S: f64 = 30.0;
const LONGEST_WAKING_S: f64 = 180.0;
const STEERING_S: f64 = 1200.0;

/// The expected pace in ask mode.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Pace {
    /// `None` if most tries had not woken the chair after three minutes.
    pub median_wake_s: Option<f64>,
    /// The time spent waking and choosing, for each wanted move. `None` if there was none in twenty minutes.
    pub time_per_right_move_s: Option<f64>,
    /// The share of moves that were the wanted one.
    pub right_share: Option<f64>,
}

impl Pace {
    /// `None` unless the traces have both rest and imagery.
    pub(crate) fn of(traces: &[Trace], origins: &[TraceOrigin], model: &Model) -> Option<Self> {
        Self::of_pieces(&[false, true].map(|is_imagery| Pieces::of(traces, origins, is_imagery)), model)
    }

    fn of_pieces(pieces: &[Pieces; 2], model: &Model) -> Option<Self> {
        let mut steering = Steering::default();
        steering.asks = true;
        steering.suit(model);
        let wakings_s: Vec<f64> =
            (1..=WAKINGS).map(|seed| Some(StandIn::new(pieces, steering, seed)?.wake())).collect::<Option<_>>()?;
        let (right, wrong) = StandIn::new(pieces, steering, 0)?.steer();
        Some(Self {
            median_wake_s: quantile(wakings_s.into_iter(), 0.5).filter(|wake_s| *wake_s < LONGEST_WAKING_S),
            time_per_right_move_s: (right > 0).then(|| STEERING_S / f64::from(right)),
            right_share: (right + wrong > 0).then(|| f64::from(right) / f64::from(right + wrong)),
        })
    }

    /// Whether the stand-in usually woke the chair, and made a right move.
    pub(crate) fn is_usable(&self) -> bool {
        self.median_wake_s.is_some() && self.time_per_right_move_s.is_some()
    }
}

impl fmt::Display for Pace {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.median_wake_s {
            Some(wake_s) => write!(out, "in a replay it woke the chair in {wake_s:.0} s")?,
            None => write!(out, "in most replays it never woke the chair ({LONGEST_WAKING_S} s each)")?,
        }
        match self.time_per_right_move_s.zip(self.right_share) {
            Some((move_s, share)) => {
                write!(out, ", and took {move_s:.0} s for each right move ({:.0} % were right)", 100.0 * share)
            }
            None => write!(out, ", and made no right move in {} minutes", STEERING_S / 60.0),
        }
    }
}

/// The decisions of one class's periods.
struct Pieces<'a> {
    /// Whole periods that follow the other class, so that they hold the rider's lag.
    onsets: Vec<&'a [Decision]>,
    /// The second half of every period, to continue with when a piece runs out.
    continuations: Vec<&'a [Decision]>,
}

impl<'a> Pieces<'a> {
    fn of(traces: &[Trace], origins: &'a [TraceOrigin], is_imagery: bool) -> Self {
        let (mut onsets, mut continuations) = (Vec::new(), Vec::new());
        for (trace, origin) in traces.iter().zip(origins) {
            let after = |time_s: f64| origin.decisions.partition_point(|decision| decision.time_s <= time_s);
            let mut was_imagery = false;
            for period in &trace.periods {
                let piece = origin.decisions.get(after(period.start_s)..after(period.end_s)).unwrap_or_default();
                if (period.class != REST) == is_imagery && !piece.is_empty() {
                    onsets.extend((was_imagery != is_imagery).then_some(piece));
                    continuations.push(&piece[piece.len() / 2..]);
                }
                was_imagery = period.class != REST;
            }
        }
        if onsets.is_empty() {
            onsets.clone_from(&continuations);
        }
        Self { onsets, continuations }
    }
}

/// A rider who imagines exactly while a prompt names their wish, in an armed chair.
struct StandIn<'a> {
    pieces: &'a [Pieces<'a>; 2],
    rng: fastrand::Rng,
    piece: &'a [Decision],
    is_imagining: bool,
    supervisor: Supervisor,
    now_s: f64,
}

impl<'a> StandIn<'a> {
    fn new(pieces: &'a [Pieces<'a>; 2], steering: Steering, seed: u64) -> Option<Self> {
        let mut supervisor = Supervisor::with_steering(DriveSettings::default(), steering, 0.0)?;
        supervisor.step(Event::Arm, 0.0);
        let rng = fastrand::Rng::with_seed(seed);
        let has_both = pieces.iter().all(|class| !class.continuations.is_empty());
        has_both.then_some(Self { pieces, rng, piece: &[], is_imagining: false, supervisor, now_s: 0.0 })
    }

    /// Takes one step, and gives the supervisor's reason after it.
    fn step(&mut self, wish: Option<Motion>) -> Reason {
        let imagines = wish.is_some_and(|wish| self.supervisor.outlook(self.now_s).1.prompt.names(wish));
        let is_onset = std::mem::replace(&mut self.is_imagining, imagines) != imagines;
        if is_onset || self.piece.is_empty() {
            let Pieces { onsets, continuations } = &self.pieces[usize::from(imagines)];
            let choices = if is_onset { onsets } else { continuations };
            self.piece = choices[self.rng.usize(..choices.len())];
        }
        let decision = self.piece[0];
        (self.piece, self.now_s) = (&self.piece[1..], self.now_s + STEP_S);
        self.supervisor.step(Event::Decision { decision, sampled_at_s: self.now_s }, self.now_s).drive.reason
    }

    /// The time to wake the chair, or [`LONGEST_WAKING_S`] if it did not wake.
    fn wake(mut self) -> f64 {
        while self.now_s < FIRST_REST_S {
            self.step(None);
        }
        self.supervisor.step(Event::Park, self.now_s);
        let mut times_s = (1..).map(|step| f64::from(step) * STEP_S).take_while(|time_s| *time_s < LONGEST_WAKING_S);
        times_s.find(|_| self.step(Some(Motion::Forward)) == Reason::Choosing).unwrap_or(LONGEST_WAKING_S)
    }

    /// The right and the wrong moves. The time that the chair spends moving is not counted.
    fn steer(mut self) -> (u32, u32) {
        let (mut right, mut wrong, mut choosing_s, mut is_moving) = (0, 0, 0.0, false);
        while choosing_s < STEERING_S {
            let wish = Motion::MOVES[right as usize % Motion::MOVES.len()];
            let was_moving = is_moving;
            is_moving = self.step((!was_moving).then_some(wish)) == Reason::Intent;
            if !is_moving {
                choosing_s += STEP_S;
            } else if !was_moving {
                let is_right = self.supervisor.outlook(self.now_s).1.motion == wish;
                (right, wrong) = (right + u32::from(is_right), wrong + u32::from(!is_right));
            }
        }
        (right, wrong)
    }
}

#[cfg(test)]
mod tests {
    use mi_eeg::{recording::Recording, simulator::Simulator};

    use super::*;
    use crate::{Loader, Trained};

    #[test]
    fn a_clear_rider_is_quick_and_one_who_only_rests_never_wakes_the_chair() {
        let recording = Recording::from_source(&mut Simulator::new(1), Some(190.0)).unwrap();
        let Trained { model, replay, pace, .. } =
            crate::train(&Loader::new(&drop).label(vec![recording]).unwrap()).unwrap();
        let pace = pace.unwrap();
        assert!(pace.median_wake_s.unwrap() < 60.0 && pace.right_share.unwrap() > 0.8, "{pace}");
        assert_eq!(replay.pace(&model), Some(pace));
        let resting = [false; 2].map(|is_imagery| Pieces::of(&replay.traces, &replay.origins, is_imagery));
        let sham = Pace::of_pieces(&resting, &model).unwrap();
        assert!(sham.to_string().contains("never woke"), "{sham}");
    }
}
