//! `mi-record practice drive`: a course in the terminal.

use std::{sync::atomic::Ordering, time::Instant};

use anyhow::{Result, anyhow, bail, ensure};
use mi_cli::say;
use mi_core::{Model, Origin, Source, SourceSpec};
use mi_dsp::GAP_S;
use mi_eeg::{
    Event,
    player::Player,
    recording::Recording,
    simulator::{Intent, Simulator},
};
use mi_history::{Time, kind};
use mi_screen::Terminal;
use mi_sound::Announcer;
use mi_train::Loader;

use crate::{
    history_writer::{self, HistoryWriter},
    practice::{
        args::{ModeName, PracticeArgs},
        drive::{
            controls::{Controls, FRAME},
            ride::Ride,
        },
        print_result,
    },
    session::Outcome,
};

/// The simulated rider's calibration, of about ten blocks, and their ride are two sessions.
const CALIBRATION_SEED: u64 = 1;
const CALIBRATION_S: f64 = 190.0;
const RIDE_SEED: u64 = 2;
/// Simulated rest that is decoded before the start, so that the switch's baseline has settled.
const OPENING_REST_S: f64 = 20.0;
/// A simulated rider who drives alone gives up after so long.
const LONGEST_DEMO_S: f64 = 900.0;

pub(crate) fn run(args: &PracticeArgs) -> Result<()> {
    let announcer = args.cues.sound.then(Announcer::find).transpose();
    let announcer = announcer.map_err(|error| anyhow!("{error}, or leave out --sound"))?;
    let (model, mut source, intent) = connect(args)?;
    let info = source.info().clone();
    let has_screen = !args.connection.fast && Terminal::is_available();
    ensure!(has_screen || info.origin != Origin::Headset, "the rider must see the course; run this in a terminal");
    let mut ride = Ride::new(&model, &info, args.connection.source.montage(), args.mode.unwrap_or(ModeName::Ask))?;
    if intent.is_some() {
        ride.push(&Recording::from_source(&mut *source, Some(OPENING_REST_S))?.samples)?;
    }
    if info.origin != Origin::Headset && !args.connection.fast {
        source = Box::new(Player::new(source));
    }

    let (history, rider) = args.history.open()?;
    // A recording cannot answer the prompts, so only a live rider's run is progress.
    let session = history_writer::new_session(&rider, kind::DRIVE, &info, info.origin != Origin::Headset);
    let mut writer = HistoryWriter::new(history, &rider, session, &args.history)?;
    let (controls, autopilot) = match has_screen.then(Terminal::open).transpose()?.flatten() {
        Some(terminal) => (Some(Controls::new(terminal, intent)), None),
        None => (None, intent),
    };
    if autopilot.is_some() {
        say!("Without a screen, the simulated rider drives by itself.");
    }
    let duration_s = args.duration.or(autopilot.as_ref().map(|_| LONGEST_DEMO_S));
    let ending = Run { source, controls, autopilot, announcer, duration_s }.drive(&mut ride, &mut writer);
    if ride.time_s.is_none() {
        return ending.map(|_| say!("Nothing was driven."));
    }

    ride.score(&mut writer.session);
    if ending.is_err() {
        writer.session.set_failure("the headset or the terminal failed");
    }
    let was_stopped = matches!(ending, Ok(true));
    let (session, is_stored) = writer.finish(&Outcome { was_stopped, ..Outcome::default() });
    let result = if ride.driving.time_to_goal_s.is_some() { "Goal reached" } else { "Goal not reached" };
    let summary = format!("{result}: {}.\nProgress: mi-diagnostic history", ride.tally());
    print_result(&session, Some(&summary), args.json)?;
    ending?;
    ensure!(is_stored, "the history lacks this session");
    Ok(())
}

/// The simulator needs no model: unless one is named, it is calibrated in memory.
fn connect(args: &PracticeArgs) -> Result<(Model, Box<dyn Source>, Option<Intent>)> {
    let is_simulator = args.connection.source.spec() == SourceSpec::Simulator;
    let model = if is_simulator && args.model.named().is_none() {
        let recording = Recording::from_source(&mut Simulator::new(CALIBRATION_SEED), Some(CALIBRATION_S))?;
        mi_train::train(&Loader::new(&|_| {}).label(vec![recording])?)?.model
    } else {
        args.model.load()?
    };
    ensure!(model.classes == Model::SWITCH_CLASSES, "practice needs a model of rest and imagery");
    if !is_simulator {
        return Ok((model, args.connection.source.open()?, None));
    }
    let mut simulator = Simulator::new(RIDE_SEED);
    let intent = simulator.intent();
    Ok((model, Box::new(simulator), Some(intent)))
}

struct Run {
    source: Box<dyn Source>,
    controls: Option<Controls>,
    /// The simulated rider, if nobody is at the keys.
    autopilot: Option<Intent>,
    announcer: Option<Announcer>,
    duration_s: Option<f64>,
}

impl Run {
    /// Goes on to the goal or to the end of the time, and says whether the rider stopped before that.
    fn drive(mut self, ride: &mut Ride, writer: &mut HistoryWriter) -> Result<bool> {
        let (interrupted, mut sampled) = (mi_cli::interrupted(), Instant::now());
        if self.controls.is_none() {
            ride.start()?;
        }
        while ride.driving.time_to_goal_s.is_none() && self.duration_s.is_none_or(|limit_s| ride.now_s() < limit_s) {
            let mut notice = None;
            match self.source.read(FRAME)? {
                Event::Samples(chunk) => {
                    ride.push(chunk)?;
                    sampled = Instant::now();
                }
                Event::Gap => ride.feed.note_gap(),
                Event::Notice(text) => notice = Some(text),
                Event::Changed => bail!("the headset came back with other channels or another rate; start again"),
                Event::Ended => break,
                Event::Marker(_) | Event::Idle => {}
            }
            self.autopilot.iter().for_each(|intent| intent.set(ride.autopilot()));
            let (reading, guidance) = ride.feed.outlook();
            if let Some(Err(error)) = self.announcer.as_mut().map(|sound| sound.follow(reading.drive, &guidance)) {
                (self.announcer, notice) = (None, Some(format!("the sound has stopped ({error})")));
            }
            let notice = notice.or_else(|| ride.feed.take_notice());
            let has_quit = match &mut self.controls {
                Some(controls) => controls.update(ride, notice, sampled.elapsed().as_secs_f64() > GAP_S)?,
                None => {
                    notice.inspect(|notice| say!("{notice}"));
                    false
                }
            };
            if has_quit || interrupted.load(Ordering::Relaxed) {
                return Ok(true);
            }
            if ride.time_s.is_none() {
                writer.session.time_stamp_start = Time::now();
            } else if writer.is_due() {
                ride.score(&mut writer.session);
                writer.save();
            }
        }
        Ok(false)
    }
}
