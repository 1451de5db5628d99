//! Runs the protocol: shows each cue, and marks the moment when it was shown.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use anyhow::{Context, Result, anyhow, bail};
use fastrand::Rng;
use mi_cli::say;
use mi_eeg::{
    Channel, Origin,
    lsl::Outlet,
    quality::{self, Quality},
    simulator::Intent,
};
use mi_screen::Key;
use mi_train::provenance::INSTRUCTION_PREFIXES;

use crate::{
    acquisition::Acquisition,
    capture::Signal,
    connection::Connection,
    cue_sound::CueSound,
    destination::Destination,
    disk::Disk,
    observer::{Observer, Progress},
    protocol::{EXPERIMENT_START, Input, Phase, Plan, Protocol},
    screen::Snapshot,
    session_args::CueArgs,
    view::View,
};

const FRAME_S: f64 = 0.1;
/// How long to wait for a signal when nobody can press a key.
const SIGNAL_WAIT_S: f64 = 60.0;
/// What the + key adds.
const MORE_BLOCKS: u32 = 3;

/// How a session went.
#[derive(Default)]
pub(crate) struct Outcome {
    /// Whether anything was written.
    pub(crate) has_recorded: bool,
    pub(crate) blocks_done: u32,
    /// Whether the rider ended it early.
    pub(crate) was_stopped: bool,
    /// What ended it early, other than the rider.
    pub(crate) failure: Option<anyhow::Error>,
}

struct Runner<'a> {
    acquisition: Acquisition,
    channels: Vec<Channel>,
    intent: Option<Intent>,
    destination: &'a Destination,
    observer: &'a mut dyn Observer,
    protocol: Protocol,
    view: View,
    sound: Option<CueSound>,
    /// For rest and imagery, where they are not the usual ones.
    instructions: [Option<String>; 2],
    outlet: Option<Outlet>,
    interrupted: Arc<AtomicBool>,
    /// There from the first countdown on.
    disk: Option<Disk>,
    recording_start_s: f64,
    phase_start_s: f64,
    /// A replay without cues of ours: it starts with its first sample, and cannot pause.
    is_unattended: bool,
    was_stopped: bool,
    notice: String,
}

/// Runs a whole session. However it ends, the open period is closed and the recording is on disk.
pub(crate) fn run(
    Connection { acquisition, channels, intent, .. }: Connection,
    destination: &Destination,
    plan: Plan,
    cues: &CueArgs,
    observer: &mut dyn Observer,
) -> Result<Outcome> {
    let is_replay = acquisition.info.origin == Origin::Recording;
    if is_replay && plan.blocks > 0 {
        say!("warning: a replayed recording does not follow the cues, so this is only a rehearsal");
    }
    let is_fast = acquisition.is_fast();
    let cue_stream = format!("mi-record_{}_Marker", mi_cli::recording_name(&destination.path));
    let mut runner = Runner {
        acquisition,
        channels,
        intent,
        destination,
        is_unattended: is_replay && plan.blocks == 0,
        // Only a person can learn a fixed timing, and a fast run should be repeatable.
        protocol: Protocol::new(plan, if is_fast { Rng::with_seed(0) } else { Rng::new() }),
        sound: (cues.sound && !is_fast).then(CueSound::find),
        instructions: cues.instructions(),
        // Without liblsl nobody on this computer is listening.
        outlet: (!cues.no_lsl && !is_fast).then(|| Outlet::markers(&cue_stream).ok()).flatten(),
        interrupted: mi_cli::interrupted(),
        view: View::open(!is_fast, !observer.needs_stdout()).context("cannot use this terminal")?,
        observer,
        disk: None,
        was_stopped: false,
        recording_start_s: 0.0,
        phase_start_s: 0.0,
        notice: String::new(),
    };
    let failure = runner.run().err();
    let last_phase = runner.protocol.phase();
    let last_codes = runner.protocol.step(Input::Abort).unwrap_or_default();
    runner.mark(&last_codes);
    runner.acquisition.capture().timeline = None;
    runner.update_observer(last_phase);
    let has_recorded = runner.disk.is_some();
    let disk_failure = runner.disk.and_then(|disk| disk.finish().err());
    let has_ended_early = has_recorded && !matches!(last_phase, Phase::Closing | Phase::Over);
    if let Some(sound) = runner.sound.as_mut().filter(|_| has_ended_early) {
        sound.close();
    }
    let (blocks_done, was_stopped) = (runner.protocol.blocks_done(), runner.was_stopped);
    Ok(Outcome { has_recorded, blocks_done, was_stopped, failure: disk_failure.or(failure) })
}

impl Runner<'_> {
    fn run(&mut self) -> Result<()> {
        if self.is_unattended {
            self.protocol.step(Input::Start);
            self.protocol.step(Input::TimeUp);
            self.enter_phase(&[])?;
        }
        while self.protocol.phase() != Phase::Over {
            self.acquisition.advance()?;
            let notices = std::mem::take(&mut self.acquisition.capture().notices);
            notices.into_iter().for_each(|notice| self.notify(notice));
            let input = self.input()?;
            self.update_observer(self.protocol.phase());
            if self.observer.has_enough_blocks() {
                self.protocol.set_blocks(0);
            }
            if input == Some(Input::Abort) || self.observer.is_done() {
                break;
            }
            if input == Some(Input::Start) || input.is_none() {
                self.show()?;
            }
            if let Some(codes) = input.and_then(|input| self.protocol.step(input)) {
                self.enter_phase(&codes)?;
            }
        }
        Ok(())
    }

    /// Waits at most a frame for something to happen.
    fn input(&mut self) -> Result<Option<Input>> {
        let wait_s = if self.acquisition.is_fast() { 0.0 } else { self.remaining_s().clamp(0.0, FRAME_S) };
        let key = self.view.key(Duration::from_secs_f64(wait_s)).map_err(no_screen)?;
        if key == Some(Key::Char('+')) {
            self.protocol.set_blocks(self.protocol.blocks().saturating_add(MORE_BLOCKS));
            return Ok(None);
        }
        self.was_stopped = self.interrupted.load(Ordering::Relaxed) || key == Some(Key::Quit);
        Ok(match (self.protocol.phase(), self.signal()) {
            _ if self.was_stopped || self.disk.as_ref().is_some_and(Disk::has_failed) => Some(Input::Abort),
            (_, Signal::Ended) => {
                self.notify(format!("{} has ended.", self.acquisition.info.name));
                Some(Input::Abort)
            }
            _ if self.is_unattended => None,
            (Phase::Waiting, Signal::Present) => (key.is_some() || !self.view.has_keys()).then_some(Input::Start),
            (Phase::Waiting, _) if !self.view.has_keys() && self.elapsed_s() > SIGNAL_WAIT_S => {
                bail!("no usable signal from {} for {SIGNAL_WAIT_S} s; check the headset", self.acquisition.info.name)
            }
            (Phase::Countdown | Phase::Rest | Phase::Imagery | Phase::Uncued, Signal::Lost | Signal::Unfit) => {
                self.notify("Paused, because the signal was lost.".into());
                Some(Input::Pause)
            }
            _ if self.remaining_s() <= 0.0 => Some(Input::TimeUp),
            _ => matches!(key, Some(Key::Char(' ' | 'p'))).then_some(Input::Pause),
        })
    }

    fn enter_phase(&mut self, codes: &[&str]) -> Result<()> {
        if self.disk.is_none() {
            let (disk, mut timeline) = self.destination.open(self.acquisition.is_fast())?;
            self.observer.begin(&self.destination.path, &mut timeline);
            (self.disk, self.recording_start_s) = (Some(disk), self.acquisition.now_s());
            self.acquisition.capture().timeline = Some(timeline);
        }
        self.phase_start_s = self.acquisition.now_s();
        let shown = self.show();
        self.mark(codes);
        shown?;
        // A slow terminal must not shorten the period.
        self.phase_start_s = self.acquisition.now_s();
        if let Some(intent) = &self.intent {
            intent.set(self.protocol.phase() == Phase::Imagery);
        }
        if self.sound.as_mut().is_some_and(|sound| sound.play(self.protocol.phase(), &self.instructions)) {
            self.view.ring().map_err(no_screen)?;
        }
        Ok(())
    }

    fn update_observer(&mut self, phase: Phase) {
        if self.disk.is_some() {
            let recorded_s = self.acquisition.now_s() - self.recording_start_s;
            self.observer.follow(Progress { phase, recorded_s, blocks_done: self.protocol.blocks_done() });
        }
    }

    /// Records these markers as of now, and publishes them. The instructions go before the start of the experiment.
    fn mark(&self, codes: &[&str]) {
        let (local_s, claimed_s) = (self.acquisition.now_s(), self.acquisition.info.clock_s.map(|clock_s| clock_s()));
        let published = self.outlet.as_ref().map(|outlet| (outlet, outlet.now_s()));
        for (prefix, text) in INSTRUCTION_PREFIXES.iter().zip(&self.instructions) {
            if let Some(text) = text.as_ref().filter(|_| codes.contains(&EXPERIMENT_START)) {
                self.acquisition.capture().cue(&[&format!("{prefix}{text}")], local_s, claimed_s);
            }
        }
        self.acquisition.capture().cue(codes, local_s, claimed_s);
        if let Some((outlet, time_s)) = published {
            // A listener's trouble is no reason to stop a calibration.
            codes.iter().for_each(|code| drop(outlet.push_marker(time_s, code)));
        }
    }

    fn show(&mut self) -> Result<()> {
        let (phase, signal, info) = (self.protocol.phase(), self.signal(), &self.acquisition.info);
        let source = if info.origin == Origin::Simulator { "SIMULATOR, not a brain" } else { &info.name };
        let mut snapshot = Snapshot {
            title: format!("{source}, {} Hz, to {}", info.rate_hz, self.destination.path.display()),
            phase,
            remaining_s: self.remaining_s(),
            blocks_done: self.protocol.blocks_done(),
            blocks: self.protocol.blocks(),
            can_pause: !self.is_unattended,
            is_paused: self.disk.is_some(),
            signal,
            electrodes: if phase == Phase::Waiting && signal == Signal::Present { self.electrodes() } else { vec![] },
            notice: self.notice.clone(),
            briefing: vec![
                format!("{} blocks. On blue, Rest: relax with your eyes open.", self.protocol.blocks()),
                "On green, GO: imagine squeezing both hands, again and again, without moving.".into(),
            ],
            instructions: self.instructions.clone(),
            panel: None,
        };
        self.observer.add_to(&mut snapshot);
        snapshot.use_own_words();
        let shown = self.view.show(&snapshot).map_err(no_screen);
        // Nobody follows the cues of a fast run.
        if self.acquisition.is_fast() { Ok(()) } else { shown }
    }

    fn electrodes(&self) -> Vec<(String, Quality)> {
        let recent_uv = self.acquisition.capture().recent_uv();
        let qualities = recent_uv.iter().map(|samples_uv| quality::assess(samples_uv, self.acquisition.info.rate_hz));
        self.channels.iter().map(|channel| channel.name.clone()).zip(qualities).collect()
    }

    fn notify(&mut self, notice: String) {
        say!("{notice}");
        self.notice = notice;
    }

    fn signal(&self) -> Signal {
        self.acquisition.capture().signal(self.acquisition.now_s())
    }

    fn elapsed_s(&self) -> f64 {
        self.acquisition.now_s() - self.phase_start_s
    }

    fn remaining_s(&self) -> f64 {
        self.protocol.duration_s() - self.elapsed_s()
    }
}

/// Not an `io::Error`, since a broken pipe would then pass for success.
fn no_screen(error: io::Error) -> anyhow::Error {
    anyhow!("the cues can no longer be shown: {error}")
}
