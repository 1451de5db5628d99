//! Remembers a switch's last seconds.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, PoisonError},
    thread,
    time::Instant,
};

use mi_core::{About, Decision, Drive, Guidance, Health, Prompt, Reason, Update};

/// The longest trace, and a second for its filter to settle.
const KEPT_S: f64 = 5.0;
/// Thirty seconds.
pub(crate) const KEPT_STEPS: usize = 300;

#[derive(Debug, Clone)]
pub(crate) struct History {
    pub(crate) about: About,
    /// Unfiltered, by channel.
    pub(crate) samples_uv: Vec<VecDeque<f64>>,
    pub(crate) decisions: VecDeque<Decision>,
    /// Only a service that we are attached to drives anything.
    pub(crate) is_attached: bool,
    pub(crate) drive: Option<Drive>,
    pub(crate) guidance: Guidance,
    /// Whether the chair has ever asked or been parked.
    pub(crate) has_asked: bool,
    pub(crate) health: Health,
    /// The latest thing that the switch had to say.
    pub(crate) notice: String,
    pub(crate) heard_at: Instant,
    pub(crate) is_over: bool,
}

/// Follows a switch on a thread, which ends with the updates. A slow screen leaves no backlog.
pub(crate) struct Monitor(Arc<Mutex<History>>);

impl Monitor {
    pub(crate) fn follow(
        about: About,
        is_attached: bool,
        updates: impl Iterator<Item = Update> + Send + 'static,
    ) -> Self {
        let history = Arc::new(Mutex::new(History::new(about, is_attached)));
        let shared = history.clone();
        thread::spawn(move || {
            let history = || shared.lock().unwrap_or_else(PoisonError::into_inner);
            updates.for_each(|update| history().take(update));
            history().is_over = true;
        });
        Self(history)
    }

    pub(crate) fn tell(&self, notice: String) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).notice = notice;
    }

    pub(crate) fn history(&self) -> History {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl History {
    pub(crate) fn new(about: About, is_attached: bool) -> Self {
        Self {
            samples_uv: vec![VecDeque::new(); about.channels.len()],
            decisions: VecDeque::new(),
            is_attached,
            drive: None,
            guidance: Guidance::default(),
            has_asked: false,
            health: Health::default(),
            notice: about.warning.as_ref().map(|warning| format!("warning: {warning}")).unwrap_or_default(),
            heard_at: Instant::now(),
            is_over: false,
            about,
        }
    }

    pub(crate) fn take(&mut self, update: Update) {
        self.heard_at = Instant::now();
        match update {
            Update::Step(step) => {
                let (width, kept) = (self.samples_uv.len(), (KEPT_S * self.about.rate_hz) as usize);
                for (channel, samples_uv) in self.samples_uv.iter_mut().enumerate() {
                    samples_uv.extend(step.samples_uv.iter().skip(channel).step_by(width));
                    samples_uv.drain(..samples_uv.len().saturating_sub(kept));
                }
                self.decisions.push_back(step.reading.decision);
                self.decisions.drain(..self.decisions.len().saturating_sub(KEPT_STEPS));
                self.drive = self.is_attached.then_some(step.reading.drive);
                self.guidance = step.guidance;
                self.has_asked |= step.guidance.prompt != Prompt::None || step.reading.drive.reason == Reason::Parked;
                self.health = step.health;
            }
            Update::Notice(notice) => self.notice = notice,
            _ => {}
        }
    }
}
