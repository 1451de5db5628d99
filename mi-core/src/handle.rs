//! What all threads of a switch share: the supervisor, the black box, and those who watch.

use std::{
    path::Path,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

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
    state_folder::{Arming, StateFolder, Ticket},
    threads::lock,
    watch::{Audience, Message, Watcher},
};

/// How often a switch that is not armed looks at its state folder. An armed one looks before every step.
const UNARMED_CHECK_INTERVAL: Duration = Duration::from_millis(50);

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

/// This switch in its state folder.
struct Entry {
    ticket: Option<Ticket>,
    /// A switch that can never be armed, or a fast one that has not been, leaves nothing in the folder.
    wants_ticket: bool,
    has_threads: bool,
    checked: Instant,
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

    /// Allows the chair to move, after rest and a fresh intent.
    ///
    /// # Errors
    /// The emergency stop is latched or could not reach this switch, an output is failing, or the source or model is
    /// not [fit to drive](crate::check_fit_to_drive).
    pub fn arm(&self) -> Result<()> {
        self.arm_if_safe(false)
    }

    /// Lifts the emergency stop and arms. Call this only when a person asks for it, never at start-up.
    ///
    /// # Errors
    /// As for [`Self::arm`], or the latch cannot be removed.
    pub fn rearm(&self) -> Result<()> {
        self.arm_if_safe(true)
    }

    /// Stops the chair until it is armed again.
    pub fn disarm(&self) {
        self.send(Event::Disarm);
        self.check_state_folder(true);
    }

    /// Stops this and every other switch on the state folder until [`Self::rearm`], across restarts too.
    ///
    /// # Errors
    /// The latch cannot be written. This switch is stopped, but no other is, and a restart would not remember it.
    pub fn emergency_stop(&self) -> Result<()> {
        self.send(Event::EmergencyStop);
        let latched = self.0.folder.latch();
        self.check_state_folder(true);
        latched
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

    /// Disarms, and makes all arming fail for the rest of the run, with this reason.
    pub fn forbid_arming(&self, reason: &str) {
        lock(&self.0.state).fitness = Err(Error::of(ErrorKind::Refused, reason).about("cannot arm"));
        self.leave_state_folder(Event::Disarm);
    }

    /// Whether the source and model allow arming at all.
    pub fn can_be_armed(&self) -> bool {
        lock(&self.0.state).fitness.is_ok()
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

    fn arm_if_safe(&self, lifts_latch: bool) -> Result<()> {
        let mut entry = lock(&self.0.entry);
        let state = lock(&self.0.state);
        state.fitness.clone()?;
        if let Some(fault) = state.output_faults.iter().flatten().next() {
            return Err(Error::of(ErrorKind::Device, fault).about("cannot arm"));
        }
        drop(state);
        entry.wants_ticket = self.0.published.latest().decision.status() != Status::Ended;
        self.renew_ticket(&mut entry).map_err(|error| error.about("cannot arm"))?;
        if lifts_latch {
            self.0.folder.lift_latch()?;
            self.send(Event::Release);
        }
        let event = if self.0.folder.is_latched() { Event::EmergencyStop } else { Event::Arm };
        let arming = self.send(event).drive.state.into();
        entry.ticket.iter_mut().for_each(|ticket| ticket.show(arming));
        if arming == Arming::EmergencyStop {
            return Err(Error::of(ErrorKind::Refused, "the emergency stop is latched; a person must re-arm"));
        }
        Ok(())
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
            entry: Mutex::new(Entry { ticket: None, wants_ticket, has_threads: false, checked: Instant::now() }),
        }));
        handle.check_state_folder(true);
        Ok(handle)
    }

    pub(crate) fn now_s(&self) -> f64 {
        self.0.published.now_s()
    }

    pub(crate) fn is_fast(&self) -> bool {
        self.0.published.is_fast()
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

    /// Hands the supervisor a decision. In a fast run, `step_s` moves the clock on and the samples are never old.
    pub(crate) fn publish_step(
        &self,
        decision: Decision,
        sampled_at_s: f64,
        step_s: f64,
        samples: &Samples,
    ) -> Reading {
        self.check_state_folder(false);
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

    /// Says that a thread calls [`Self::check_state_folder`] without samples too, so a stop can wait to be confirmed.
    pub(crate) fn note_threads(&self) {
        let mut entry = lock(&self.0.entry);
        (entry.has_threads, entry.ticket) = (true, None);
        drop(entry);
        self.check_state_folder(true);
    }

    /// Obeys the latch, and disarms if a stop could not reach this switch.
    pub(crate) fn check_state_folder(&self, is_urgent: bool) {
        let mut entry = lock(&self.0.entry);
        let arming = self.arming();
        if !is_urgent && arming != Arming::Armed && entry.checked.elapsed() < UNARMED_CHECK_INTERVAL {
            return;
        }
        entry.checked = Instant::now();
        if arming != Arming::EmergencyStop && self.0.folder.is_latched() {
            self.log_note("emergency stop from the state folder");
            self.send(Event::EmergencyStop);
        }
        // Without a ticket, arming fails and gives the reason.
        let _ = self.renew_ticket(&mut entry);
    }

    fn arming(&self) -> Arming {
        lock(&self.0.state).supervisor.reading(self.now_s()).drive.state.into()
    }

    fn renew_ticket(&self, entry: &mut Entry) -> Result<()> {
        let is_reachable = entry.ticket.as_ref().is_some_and(|ticket| self.0.folder.reaches(ticket));
        if let Some(ticket) = entry.ticket.as_mut().filter(|_| is_reachable) {
            ticket.show(self.arming());
            return Ok(());
        }
        if entry.ticket.take().is_some() && self.arming() == Arming::Armed {
            self.send(Event::Disarm);
            let folder = self.0.folder.path.display();
            self.notify(format!("disarmed: this run's entry in {folder} was removed, or cannot be written"));
        }
        if entry.wants_ticket {
            let issued = self.0.folder.issue_ticket(self.arming(), entry.has_threads, &self.0.about.source);
            entry.ticket = Some(issued.inspect_err(|_| _ = self.send(Event::Disarm))?);
        }
        Ok(())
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

    fn leave_state_folder(&self, stop: Event) {
        self.send(stop);
        // A thread that hangs in the folder must not hold up the end.
        if let Ok(mut entry) = self.0.entry.try_lock() {
            (entry.wants_ticket, entry.ticket) = (false, None);
        }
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
