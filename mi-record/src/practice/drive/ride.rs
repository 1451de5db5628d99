//! One run over the course, on the samples' own clock, so that a busy screen changes no score.

use std::f64::consts::PI;

use anyhow::{Context, Result};
use mi_core::{Drive, DriveState, Feed, Mode, Model, Motion, Options, Origin, Reason};
use mi_dsp::STEP_S;
use mi_eeg::{Chunk, StreamInfo};
use mi_history::{Driving, Session};
use tempfile::TempDir;

use super::course::{self, Chair};
use crate::{history_writer::to_tenths, practice::args::ModeName};

/// An arrow key counts as held for so long, which bridges the wait for its first repeat.
const KEY_LASTS_S: f64 = 0.55;
/// The simulated rider's clench: broadband noise of this size and length.
const CLENCH_UV: f64 = 300.0;
const CLENCH_S: f64 = 0.3;

pub(crate) struct Ride {
    /// It has no outputs and no control socket, so it can reach no chair.
    pub(crate) feed: Feed,
    _state_folder: TempDir,
    pub(super) mode: ModeName,
    pub(super) chair: Chair,
    /// The move that the rider is told to make.
    pub(super) next_move: Motion,
    pub(crate) driving: Driving,
    /// `None` until the start.
    pub(crate) time_s: Option<f64>,
    /// When each bump and wrong move happened.
    events: Vec<(f64, &'static str)>,
    motion: Motion,
    /// Whether an artefact ended the last move, which a rider may not know that they caused.
    pub(super) was_cut_short: bool,
    /// The arrow key, and until when it counts as held.
    key: (Motion, f64),
    clench_until_s: f64,
}

impl Ride {
    pub(crate) fn new(model: &Model, info: &StreamInfo, montage: Option<&[String]>, mode: ModeName) -> Result<Self> {
        let state_folder = tempfile::tempdir().context("cannot make a temporary folder; check TMPDIR")?;
        let mut options = Options::default();
        (options.fast, options.bench_test) = (true, true);
        (options.state_folder, options.montage) = (state_folder.path().into(), montage.map(Into::into));
        options.steering.asks = mode == ModeName::Ask;
        options.drive.mode = if mode == ModeName::Toggle { Mode::Toggle } else { Mode::Hold };
        let info = StreamInfo { origin: Origin::Recording, clock_s: None, ..info.clone() };
        let mut driving = Driving::default();
        (driving.mode, driving.course) = (mode.name().into(), Some(course::NAME.into()));
        let chair = Chair::new();
        Ok(Self {
            feed: Feed::for_stream(model, &info, options)?,
            _state_folder: state_folder,
            mode,
            next_move: chair.next_move(false),
            chair,
            driving,
            time_s: None,
            events: Vec::new(),
            motion: Motion::None,
            was_cut_short: false,
            key: (Motion::None, 0.0),
            clench_until_s: 0.0,
        })
    }

    pub(crate) fn start(&mut self) -> Result<()> {
        self.time_s = Some(0.0);
        Ok(self.feed.arm()?)
    }

    pub(crate) fn now_s(&self) -> f64 {
        self.time_s.unwrap_or(0.0)
    }

    /// An arrow key steers in hold and toggle mode, which cannot choose a turn.
    pub(crate) fn press(&mut self, arrow: Motion) {
        if self.mode != ModeName::Ask {
            self.key = (arrow, self.now_s() + KEY_LASTS_S);
        }
    }

    /// Spoils the next samples as a clenched jaw does. This is for the simulator.
    pub(crate) fn clench(&mut self) {
        self.clench_until_s = self.now_s() + CLENCH_S;
    }

    pub(crate) fn push(&mut self, chunk: &Chunk) -> Result<()> {
        for (time_s, sample_uv) in chunk.samples() {
            let noise_uv = if self.now_s() < self.clench_until_s { CLENCH_UV } else { 0.0 };
            let sample_uv: Vec<_> = sample_uv.iter().map(|uv| uv + noise_uv * (fastrand::f64() - 0.5)).collect();
            if let Some(reading) = self.feed.push(time_s, &sample_uv)?
                && self.time_s.is_some()
                && self.driving.time_to_goal_s.is_none()
            {
                self.step(reading.drive);
            }
        }
        Ok(())
    }

    fn step(&mut self, drive: Drive) {
        let (now_s, motion) = (self.now_s() + STEP_S, self.feed.outlook().1.motion);
        let key = if now_s < self.key.1 { self.key.0 } else { Motion::None };
        let is_riders_move = drive.reason == Reason::Intent;
        if is_riders_move && self.motion == Motion::None && motion != self.next_move && key == Motion::None {
            self.driving.wrong_moves += 1;
            self.events.push((now_s, "wrong move"));
        }
        if self.chair.advance(drive, STEP_S) {
            self.driving.bumps += 1;
            self.events.push((now_s, "bump"));
        }
        if motion != self.motion {
            self.was_cut_short = drive.reason == Reason::Artefact;
        }
        (self.time_s, self.motion) = (Some(now_s), motion);
        self.driving.time_to_goal_s = self.chair.is_at_goal().then(|| to_tenths(now_s));
        self.next_move = self.chair.next_move(motion == Motion::Forward);

        self.feed.set_distance_ahead(self.chair.sonar_m(0.0));
        self.feed.set_distance_behind(self.chair.sonar_m(PI));
        self.feed.set_turn(f64::from(i8::from(key == Motion::Right) - i8::from(key == Motion::Left)));
        // A turn needs speed, so a chair that stands is turned or backed as an attendant would do it.
        let is_attended = !is_riders_move && drive.state != DriveState::Paused;
        self.feed.attend(if is_attended { key } else { Motion::None });
    }

    /// Acts as a rider who follows the screen: presses keys and clenches. Returns whether they imagine now.
    pub(crate) fn autopilot(&mut self) -> bool {
        let ((reading, guidance), wish) = (self.feed.outlook(), self.next_move);
        let (is_moving, wants_to_go) = (reading.drive.reason == Reason::Intent, wish == Motion::Forward);
        if guidance.motion == Motion::Forward && !wants_to_go {
            self.clench();
        } else if !wants_to_go {
            self.press(wish);
        }
        match self.mode {
            ModeName::Ask => guidance.prompt.names(wish),
            ModeName::Hold if is_moving => wants_to_go,
            _ => wants_to_go && reading.drive.state == DriveState::Ready,
        }
    }

    pub(crate) fn score(&self, session: &mut Session) {
        let start = session.time_stamp_start;
        session.length_s = Some(to_tenths(self.now_s()));
        session.set_driving(&self.driving);
        session.set_events(self.events.iter().map(|&(time_s, name)| (start.plus_s(time_s), name)));
    }

    pub(crate) fn tally(&self) -> String {
        let (whole_s, Driving { bumps, wrong_moves, .. }) = (self.now_s() as u32, &self.driving);
        format!("time {}:{:02}, bumps {bumps}, wrong moves {wrong_moves}", whole_s / 60, whole_s % 60)
    }
}
