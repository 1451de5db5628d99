//! What all threads of a switch share: the supervisor, the black box, and those who watch.

mod arming;

use std::{
    path::Path,
    sync::{Arc, Mutex},
};

pub(crate) use arming::Check;
use arming::Entry;
use mi_dsp::{
    Decision, Decoder, Status,
    supervisor::{DriveState, Event, Guidance, Motion, Reading, Supervisor},
};
use mi_eeg::{Error, ErrorKind, Result};

use crate::{
    about::{About, Health},
    black_box::{Log, Samples},
    options::Options,
    published::Published,
    state_folder::StateFolder,
    threads::lock,
    watch::{Audience, Message, Watcher},
};

/// Polls and steers a switch, from any thread. Clones share one switch, and read as ended once it is dropped.
#[derive(Clone)]
pub struct Handle(Arc<Shared>);

struct Shared {
    about: About,
    /// Held only to step, publish and queue for the log, which keeps all three in one order.
    state: Mutex<State>,
    published: Arc<Published>,
    audience: Audience,
    folder: StateFolder,
    /// Held while the folder is used, and taken before `state`. Stopping never waits for it.
    entry: Mutex<Entry>,
}

struct State {
    supervisor: Supervisor,
    log: Option<Log>,
    /// What is wrong with the host's outputs, and with those of [`Options::outputs`].
    output_faults: [Option<String>; 2],
    /// Why this run can never be armed, if so.
    fitness: Result<()>,
}

impl Handle {
    /// The newest decision, its age and the drive. In real time this never waits, and works out staleness itself, so
    /// a hung decider reads as stop.
    pub fn latest(&self) -> Reading {
        self.outlook().0
    }

    /// The [latest](Self::latest) reading, and what to show the rider at the same moment.
    pub fn outlook(&self) -> (Reading, Guidance) {
        let outlook = self.0.published.outlook();
        // A fast run's clock stands still between steps, so staleness cannot bring it an emergency stop.
        if self.is_fast() && outlook.0.drive.state == DriveState::Moving && self.0.folder.is_latched() {
            self.send(Event::EmergencyStop);
            return self.0.published.outlook();
        }
        outlook
    }

    /// What the switch runs on.
    pub fn about(&self) -> &About {
        &self.0.about
    }

    /// How the samples are coming.
    pub fn health(&self) -> Health {
        self.0.published.health.read().unwrap_or_default()
    }

    /// Follows every step and notice from now on, after any notices that nobody has heard.
    pub fn watch(&self) -> Watcher {
        Watcher::new(Arc::clone(&self.0.published), self.0.audience.join(true))
    }

    /// The oldest notice that no watcher has heard, such as why the signal is bad. The last 16 are kept.
    pub fn take_notice(&self) -> Option<String> {
        self.0.audience.take_unheard()
    }

    /// Steers, from −1 (left) to 1 (right). Renew it at least twice a second, or the chair goes straight.
    pub fn set_turn(&self, turn: f64) {
        self.send(Event::Turn(turn));
    }

    /// Gives the free distance ahead in metres, so that the chair slows and stops short of an obstacle. From the first
    /// call on, renew it at least every 0.4 s, or the chair stops.
    pub fn set_distance_ahead(&self, distance_m: f64) {
        self.send(Event::DistanceAhead(distance_m));
    }

    /// The same behind the chair.
    pub fn set_distance_behind(&self, distance_m: f64) {
        self.send(Event::DistanceBehind(distance_m));
    }

    /// Moves an armed chair for an attendant, in place of the rider. Renew it every 0.3 s, for as long as they hold
    /// their key.
    pub fn attend(&self, motion: Motion) {
        self.send(Event::Attendant(motion));
    }

    /// Stops the chair until the rider wakes it, in any mode.
    pub fn park(&self) {
        self.send(Event::Park);
    }

    /// Says what is wrong with whatever carries the drive to the chair, or that nothing is. A fault stops the chair.
    pub fn set_output_fault(&self, fault: Option<String>) {
        self.replace_output_fault(0, fault);
    }

    /// Writes a line in the black box, such as by what means the chair is about to be armed.
    pub fn log_note(&self, note: &str) {
        if let Some(log) = &mut lock(&self.0.state).log {
            log.write_note(note, self.now_s(), self.0.published.outlook());
        }
    }

    fn replace_output_fault(&self, slot: usize, fault: Option<String>) {
        let mut state = lock(&self.0.state);
        let is_failing = |state: &State| state.output_faults.iter().any(Option::is_some);
        let was_failing = is_failing(&state);
        state.output_faults[slot] = fault;
        if is_failing(&state) != was_failing {
            self.apply(&mut state, Event::OutputFault(!was_failing), None);
            self.0.audience.wake();
        }
    }
}

/// The side that the switch's own threads use.
impl Handle {
    /// `fitness` says why it cannot be armed, if so.
    pub(crate) fn new(about: About, fitness: Result<()>, log: Option<Log>, options: &Options) -> Result<Self> {
        let supervisor_at = |now_s| {
            let cure = "the speed limit must be above 0 and at most 1, the times above 0, a prompt from 2 to 10 s, a move up to 10 s, and the clearance up to 10 m";
            Supervisor::with_steering(options.drive, options.steering, now_s)
                .ok_or_else(|| Error::of(ErrorKind::Invalid, cure))
        };
        let supervisor = supervisor_at(0.0)?;
        let wants_ticket = fitness.is_ok() && !options.fast;
        let handle = Self(Arc::new(Shared {
            about,
            state: Mutex::new(State { supervisor, log, output_faults: [None, None], fitness }),
            published: Arc::new(Published::new(&supervisor, supervisor_at(f64::MIN)?, options.fast)),
            audience: Audience::new(options.fast),
            folder: StateFolder::new(&options.state_folder),
            entry: Mutex::new(Entry::new(wants_ticket)),
        }));
        handle.check_state_folder(Check::Now);
        Ok(handle)
    }

    pub(crate) fn now_s(&self) -> f64 {
        self.0.published.now_s()
    }

    pub(crate) fn is_fast(&self) -> bool {
        self.0.published.is_fast()
    }

    /// What the rider is shown. It is quicker than [`Self::outlook`], but may wait.
    pub(crate) fn guidance(&self) -> Guidance {
        lock(&self.0.state).supervisor.outlook(self.now_s()).1
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.0.published.latest().decision.status() == Status::Ended
    }

    pub(crate) fn state_folder(&self) -> &Path {
        &self.0.folder.path
    }

    /// Follows the steps, and leaves the notices to others.
    pub(crate) fn watch_steps(&self) -> Watcher {
        Watcher::new(Arc::clone(&self.0.published), self.0.audience.join(false))
    }

    pub(crate) fn set_own_output_fault(&self, fault: Option<String>) {
        self.replace_output_fault(1, fault);
    }

    pub(crate) fn publish_health(&self, health: &Health) {
        self.0.published.health.publish(health);
    }

    pub(crate) fn notify(&self, notice: String) {
        self.log_note(&notice);
        self.0.audience.notify(notice);
    }

    /// Obeys the latch, and then hands the supervisor a decision.
    ///
    /// In a fast run, `step_s` moves the clock on and the samples are never old.
    pub(crate) fn publish_step(
        &self,
        decision: Decision,
        sampled_at_s: f64,
        step_s: f64,
        samples: &Samples,
        check: Check,
    ) -> Reading {
        self.check_state_folder(check);
        let sampled_at_s = self.0.published.advance_fast_clock(step_s).unwrap_or(sampled_at_s);
        let event = Event::Decision { decision, sampled_at_s };
        let mut state = lock(&self.0.state);
        let ((reading, now_s), supervisor) = (self.apply(&mut state, event, Some(samples)), state.supervisor);
        drop(state);
        self.0.audience.tell(|| Message::Step {
            supervisor: supervisor.into(),
            now_s,
            samples_uv: samples.values_uv.clone(),
        });
        reading
    }

    /// Between two steps, starts a log file from the present state if one is due, and acts on the log's health.
    /// Without a decoder, the file replays as logged.
    pub(crate) fn begin_log_file(&self, decoder: Option<&Decoder>) {
        let mut state = lock(&self.0.state);
        let State { supervisor, log: Some(log), .. } = &mut *state else { return };
        log.begin_file_if_due(decoder, supervisor, self.now_s());
        let Some(change) = log.health_change() else { return };
        drop(state);
        self.send(Event::LogFault(change.is_err()));
        self.notify(
            change.map_or_else(|error| format!("stopping the chair: {error}"), |()| "The log works again".into()),
        );
    }

    /// Publishes stop for good, and closes the log.
    pub(crate) fn end(&self) {
        self.leave_state_folder(Event::End);
        let log = lock(&self.0.state).log.take();
        drop(log);
    }

    fn send(&self, event: Event) -> Reading {
        let before = self.0.published.latest().drive.state;
        let (reading, _) = self.apply(&mut lock(&self.0.state), event, None);
        // Sensors may speak very often, and outputs hear of them with the next step anyway.
        let is_routine =
            matches!(event, Event::Turn(_) | Event::DistanceAhead(_) | Event::DistanceBehind(_) | Event::Attendant(_));
        if !is_routine || reading.drive.state != before {
            self.0.audience.wake();
        }
        reading
    }

    fn apply(&self, state: &mut State, event: Event, samples: Option<&Samples>) -> (Reading, f64) {
        let now_s = self.now_s();
        let reading = state.supervisor.step(event, now_s);
        self.0.published.supervisor.publish(&state.supervisor);
        if let Some(log) = &mut state.log {
            log.write(samples, event, now_s, state.supervisor.outlook(now_s));
        }
        (reading, now_s)
    }
}
