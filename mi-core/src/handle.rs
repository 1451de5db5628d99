//! What all threads of a switch share: the supervisor, its clock, and those who watch.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Instant,
};

use crossbeam::atomic::AtomicCell;
use mi_dsp::{
    Decoder,
    supervisor::{Event, Supervisor},
};
use mi_eeg::StreamInfo;

use crate::{
    About, DriveState, Error, Health, Model, Options, Reading, Result, Watcher,
    black_box::{Log, Samples},
    board::Board,
    check_fit_to_drive,
    watch::{Audience, Message},
};

const LATCH_FILE: &str = "emergency-stop";

/// Polls and steers a switch, from any thread. Clones share one switch, and read as ended once it is dropped.
#[derive(Clone)]
pub struct Handle(Arc<Shared>);

struct Shared {
    about: About,
    started: Instant,
    /// The time on the samples' own clock, in a fast run.
    fast_now_s: Option<AtomicCell<f64>>,
    /// Held only to step, publish and queue for the log, which keeps all three in one order.
    state: Mutex<State>,
    published: Board<Supervisor>,
    /// Reads as stale, in case the board cannot be read.
    fallback: Supervisor,
    health: Board<Health>,
    audience: Audience,
    state_folder: PathBuf,
}

struct State {
    supervisor: Supervisor,
    log: Option<Log>,
    output_fault: Option<String>,
    /// Why this run can never be armed, if so.
    fitness: Result<()>,
}

impl Handle {
    /// The newest decision, its age and the drive. This never waits, and works out staleness itself, so a hung
    /// decider reads as stop.
    pub fn latest(&self) -> Reading {
        self.supervisor().reading(self.now_s())
    }

    /// What the switch runs on.
    pub fn about(&self) -> &About {
        &self.0.about
    }

    /// How the samples are coming.
    pub fn health(&self) -> Health {
        self.0.health.read().unwrap_or_default()
    }

    /// Follows every step and notice from now on. While nobody watches, notices go to stderr.
    pub fn watch(&self) -> Watcher {
        Watcher::new(self.clone(), self.0.audience.join())
    }

    /// Allows the chair to move, after rest and a fresh intent. It fails while the emergency stop is latched or an
    /// output is failing, and for a source or model that is not [fit to drive](check_fit_to_drive).
    pub fn arm(&self) -> Result<()> {
        self.check_armable()?;
        if self.0.state_folder.join(LATCH_FILE).exists() {
            self.send(Event::EmergencyStop);
        }
        match self.send(Event::Arm).drive.state {
            DriveState::EmergencyStop => Err(Error::new("the emergency stop is latched; a person must re-arm")),
            _ => Ok(()),
        }
    }

    /// Lifts the emergency stop and arms. Call this only when a person asks for it, never at start-up.
    pub fn rearm(&self) -> Result<()> {
        self.check_armable()?;
        let latch = self.0.state_folder.join(LATCH_FILE);
        match fs::remove_file(&latch) {
            Err(error) if latch.exists() => return Err(Error::io(&latch, &error)),
            _ => self.send(Event::Release),
        };
        self.arm()
    }

    /// Stops the chair until it is armed again.
    pub fn disarm(&self) {
        self.send(Event::Disarm);
    }

    /// Stops the chair until [`Self::rearm`], across restarts too. An error means that the chair is stopped, but that
    /// a restart would not remember it.
    pub fn emergency_stop(&self) -> Result<()> {
        self.send(Event::EmergencyStop);
        latch_emergency_stop(&self.0.state_folder)
    }

    /// Steers, from −1 (left) to 1 (right). Renew it at least twice a second, or the chair goes straight.
    pub fn set_turn(&self, turn: f64) {
        self.send(Event::Turn(turn));
    }

    /// Says what is wrong with whatever carries the drive to the chair, or that nothing is. A fault stops the chair.
    pub fn set_output_fault(&self, fault: Option<String>) {
        let is_failing = fault.is_some();
        if std::mem::replace(&mut lock(&self.0.state).output_fault, fault).is_some() != is_failing {
            self.send(Event::OutputFault(is_failing));
        }
    }

    /// Disarms, and makes all arming fail for the rest of the run, with this reason.
    pub fn forbid_arming(&self, reason: &str) {
        lock(&self.0.state).fitness = Err(Error::new(format!("cannot arm: {reason}")));
        self.disarm();
    }

    fn check_armable(&self) -> Result<()> {
        let state = lock(&self.0.state);
        state.fitness.clone()?;
        state.output_fault.as_ref().map_or(Ok(()), |fault| Err(Error::new(format!("cannot arm: {fault}"))))
    }
}

/// The side that the switch's own threads use.
impl Handle {
    pub(crate) fn new(model: &Model, info: &StreamInfo, options: &Options) -> Result<Self> {
        let log = options.log.as_ref().map(|log| Log::open(log, model, options.fast)).transpose()?;
        Self::supervise(About::new(model, info), check_fit_to_drive(model, info.origin), log, options)
    }

    /// `fitness` says why it may be armed only for a bench test, if so.
    pub(crate) fn supervise(about: About, fitness: Result<()>, log: Option<Log>, options: &Options) -> Result<Self> {
        let bad_settings = || Error::new("the speed limit must be above 0 and at most 1, and the times above 0");
        let mut supervisor = Supervisor::new(options.drive, 0.0).ok_or_else(bad_settings)?;
        if options.state_folder.join(LATCH_FILE).exists() {
            supervisor.step(Event::EmergencyStop, 0.0);
        }
        let fitness = if options.bench_test { Ok(()) } else { fitness };
        Ok(Self(Arc::new(Shared {
            about,
            started: Instant::now(),
            fast_now_s: options.fast.then(AtomicCell::default),
            state: Mutex::new(State { supervisor, log, output_fault: None, fitness }),
            published: Board::new(&supervisor),
            fallback: Supervisor::new(options.drive, f64::MIN).ok_or_else(bad_settings)?,
            health: Board::new(&Health::default()),
            audience: Audience::new(options.fast),
            state_folder: options.state_folder.clone(),
        })))
    }

    pub(crate) fn now_s(&self) -> f64 {
        self.0.fast_now_s.as_ref().map_or_else(|| self.0.started.elapsed().as_secs_f64(), AtomicCell::load)
    }

    pub(crate) fn is_fast(&self) -> bool {
        self.0.fast_now_s.is_some()
    }

    /// In a fast run, moves the clock on and gives the new time.
    pub(crate) fn advance_fast_clock(&self, by_s: f64) -> Option<f64> {
        let clock = self.0.fast_now_s.as_ref()?;
        clock.store(clock.load() + by_s);
        Some(clock.load())
    }

    pub(crate) fn supervisor(&self) -> Supervisor {
        self.0.published.read().unwrap_or(self.0.fallback)
    }

    pub(crate) fn state_folder(&self) -> &Path {
        &self.0.state_folder
    }

    pub(crate) fn publish_health(&self, health: &Health) {
        self.0.health.publish(health);
    }

    pub(crate) fn notify(&self, notice: String) {
        self.0.audience.notify(notice);
    }

    pub(crate) fn publish_step(&self, event: Event, samples: &Samples) -> Reading {
        let (supervisor, now_s) = self.apply(event, Some(samples));
        self.0.audience.tell(|| Message::Step { supervisor, now_s, samples_uv: samples.values_uv.clone() });
        supervisor.reading(now_s)
    }

    /// Between two steps, starts a log file from the present state if one is due, and acts on the log's health.
    pub(crate) fn begin_log_file(&self, decoder: &Decoder) {
        let mut state = lock(&self.0.state);
        let State { supervisor, log: Some(log), .. } = &mut *state else { return };
        log.begin_file_if_due(decoder, supervisor);
        let Some(change) = log.health_change() else { return };
        drop(state);
        self.send(Event::LogFault(change.is_err()));
        self.notify(
            change.map_or_else(|error| format!("stopping the chair: {error}"), |()| "The log works again".into()),
        );
    }

    /// Publishes stop for good, and closes the log.
    pub(crate) fn end(&self) {
        self.send(Event::End);
        let log = lock(&self.0.state).log.take();
        drop(log);
    }

    fn send(&self, event: Event) -> Reading {
        let (supervisor, now_s) = self.apply(event, None);
        if !matches!(event, Event::Turn(_)) {
            self.0.audience.wake();
        }
        supervisor.reading(now_s)
    }

    fn apply(&self, event: Event, samples: Option<&Samples>) -> (Supervisor, f64) {
        let mut state = lock(&self.0.state);
        let now_s = self.now_s();
        let reading = state.supervisor.step(event, now_s);
        self.0.published.publish(&state.supervisor);
        if let Some(log) = &mut state.log {
            log.write(samples, event, now_s, reading);
        }
        (state.supervisor, now_s)
    }
}

pub(crate) fn latch_emergency_stop(state_folder: &Path) -> Result<()> {
    let latch = state_folder.join(LATCH_FILE);
    let write = || -> io::Result<()> {
        fs::create_dir_all(state_folder)?;
        File::create(&latch)?;
        File::open(state_folder)?.sync_all()
    };
    write().map_err(|error| {
        Error::new(format!("a restart would forget the emergency stop: {}", Error::io(&latch, &error)))
    })
}

/// Locks even after another thread's panic: stopping the chair must still work then.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
