//! Arming and stopping a switch, which may move only while a stop on its state folder would reach it.

use std::time::{Duration, Instant};

use mi_dsp::supervisor::Event;
use mi_eeg::{Error, ErrorKind, Result};

use super::Handle;
use crate::{
    state_folder::{Arming, Ticket},
    threads::lock,
};

const UNARMED_CHECK_INTERVAL: Duration = Duration::from_millis(50);
const MID_CHUNK_CHECK_INTERVAL: Duration = Duration::from_millis(1);

/// How urgent a check of the state folder is. It takes several times as long as a step.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Check {
    /// Never skipped.
    Now,
    /// Skipped if the switch is not armed and the last check is recent.
    Routine,
    /// For a chunk's steps after its first: also skipped within a millisecond of the last check.
    MidChunk,
}

/// This switch in its state folder.
pub(super) struct Entry {
    ticket: Option<Ticket>,
    /// A switch that can never be armed, or a fast one that has not been, leaves nothing in the folder.
    wants_ticket: bool,
    has_threads: bool,
    checked: Instant,
}

impl Entry {
    pub(super) fn new(wants_ticket: bool) -> Self {
        Self { ticket: None, wants_ticket, has_threads: false, checked: Instant::now() }
    }
}

impl Handle {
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
        self.check_state_folder(Check::Now);
    }

    /// Stops this and every other switch on the state folder until [`Self::rearm`], across restarts too.
    ///
    /// # Errors
    /// The latch cannot be written. This switch is stopped, but others are at most disarmed, and a restart would not
    /// remember it.
    pub fn emergency_stop(&self) -> Result<()> {
        self.send(Event::EmergencyStop);
        let latched = self.0.folder.latch();
        self.check_state_folder(Check::Now);
        // Another switch would miss a latch that is lifted before its next step.
        let _ = self.0.folder.revoke_tickets();
        latched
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

    fn arm_if_safe(&self, lifts_latch: bool) -> Result<()> {
        let mut entry = lock(&self.0.entry);
        let state = lock(&self.0.state);
        state.fitness.clone()?;
        if let Some(fault) = state.output_faults.iter().flatten().next() {
            return Err(Error::of(ErrorKind::Device, fault).about("cannot arm"));
        }
        drop(state);
        entry.wants_ticket = !self.has_ended();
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

    /// Says that a thread calls [`Self::check_state_folder`] without samples too, so a stop can wait to be confirmed.
    pub(crate) fn note_threads(&self) {
        let mut entry = lock(&self.0.entry);
        // A fast run may wait for a watcher for any time.
        if self.is_fast() || entry.has_threads {
            return;
        }
        (entry.has_threads, entry.ticket) = (true, None);
        drop(entry);
        self.check_state_folder(Check::Now);
    }

    /// Obeys the latch, and disarms if a stop could not reach this switch.
    pub(crate) fn check_state_folder(&self, check: Check) {
        let mut entry = lock(&self.0.entry);
        let age = entry.checked.elapsed();
        if check == Check::MidChunk && age < MID_CHUNK_CHECK_INTERVAL {
            return;
        }
        let arming = self.arming();
        if check != Check::Now && arming != Arming::Armed && age < UNARMED_CHECK_INTERVAL {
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
            self.notify(format!("disarmed: this run's entry in {folder} was revoked or removed, or cannot be written"));
        }
        if entry.wants_ticket {
            let issued = self.0.folder.issue_ticket(self.arming(), entry.has_threads, &self.0.about.source);
            entry.ticket = Some(issued.inspect_err(|_| _ = self.send(Event::Disarm))?);
        }
        Ok(())
    }

    pub(super) fn leave_state_folder(&self, stop: Event) {
        self.send(stop);
        // A thread that hangs in the folder must not hold up the end.
        if let Ok(mut entry) = self.0.entry.try_lock() {
            (entry.wants_ticket, entry.ticket) = (false, None);
        }
    }
}
