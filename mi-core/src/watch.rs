//! Following a switch step by step.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, Weak},
    time::{Duration, Instant},
};

use crossbeam::channel::{self, Receiver, Sender};
use mi_dsp::{
    STEP_S, Status,
    supervisor::{Guidance, Reading, Supervisor},
};
use serde::{Deserialize, Serialize};

use crate::{about::Health, published::Published, threads::lock};

const KEPT_NOTICES: usize = 16;
/// A watcher that falls further behind than this misses steps.
const QUEUED_STEPS: usize = 256;

/// One step, with or without samples.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// Its outcome. A step that has waited too long for its watcher reads as stale.
    pub reading: Reading,
    /// Its unfiltered samples, one after another.
    pub samples_uv: Vec<f64>,
    /// How the samples are coming.
    pub health: Health,
    /// What the rider is shown.
    pub guidance: Guidance,
}

/// What a [`Watcher`] sees next.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Update {
    /// A decision, or 0.1 s more of stale signal, or the end.
    Step(Step),
    /// Something that the user should hear.
    Notice(String),
    /// No step, but time has passed or the drive has changed.
    Tick,
}

/// An iterator over a switch's [`Update`]s. None takes longer than 0.15 s, and the last is a step that says ended.
pub struct Watcher {
    published: Arc<Published>,
    messages: Arc<Receiver<Message>>,
    last_step: Instant,
    has_ended: bool,
}

pub(crate) enum Message {
    Step { supervisor: Box<Supervisor>, now_s: f64, samples_uv: Vec<f64> },
    Notice(String),
    Wake,
}

impl Watcher {
    pub(crate) fn new(published: Arc<Published>, messages: Arc<Receiver<Message>>) -> Self {
        Self { published, messages, last_step: Instant::now(), has_ended: false }
    }

    fn step(&mut self, (reading, guidance): (Reading, Guidance), samples_uv: Vec<f64>) -> Update {
        self.last_step = Instant::now();
        self.has_ended = reading.decision.status() == Status::Ended;
        Update::Step(Step { reading, guidance, samples_uv, health: self.published.health.read().unwrap_or_default() })
    }
}

impl Iterator for Watcher {
    type Item = Update;

    fn next(&mut self) -> Option<Update> {
        if self.has_ended {
            return None;
        }
        let step = Duration::from_secs_f64(STEP_S);
        let before = self.published.outlook();
        let timeout = match before.0.decision.status() {
            Status::Ended => Duration::ZERO,
            Status::Stale => step.saturating_sub(self.last_step.elapsed()),
            _ => step * 3 / 2,
        };
        Some(match self.messages.recv_timeout(timeout) {
            Ok(Message::Step { supervisor, now_s, samples_uv }) => {
                let now_s = if self.published.is_fast() { now_s } else { self.published.now_s() };
                self.step(supervisor.outlook(now_s), samples_uv)
            }
            Ok(Message::Notice(notice)) => Update::Notice(notice),
            Ok(Message::Wake) => Update::Tick,
            Err(_) if before.0.decision.status() == Status::Ended => self.step(before, Vec::new()),
            Err(_) => match self.published.outlook() {
                now if now.0.decision.status() == Status::Stale => self.step(now, Vec::new()),
                _ => Update::Tick,
            },
        })
    }
}

#[derive(Clone)]
struct Queue {
    sender: Sender<Message>,
    /// Tells whether the watcher still exists.
    receiver: Weak<Receiver<Message>>,
    hears_notices: bool,
}

/// All watchers of a switch.
pub(crate) struct Audience {
    queues: Mutex<Vec<Queue>>,
    unheard: Mutex<VecDeque<String>>,
    /// A fast run waits for its watchers. A live one never does.
    waits: bool,
}

impl Audience {
    pub(crate) fn new(waits: bool) -> Self {
        Self { queues: Mutex::default(), unheard: Mutex::default(), waits }
    }

    pub(crate) fn join(&self, hears_notices: bool) -> Arc<Receiver<Message>> {
        let (sender, receiver) = channel::bounded(QUEUED_STEPS);
        let receiver = Arc::new(receiver);
        if hears_notices {
            lock(&self.unheard).drain(..).for_each(|notice| drop(sender.try_send(Message::Notice(notice))));
        }
        lock(&self.queues).push(Queue { sender, receiver: Arc::downgrade(&receiver), hears_notices });
        receiver
    }

    pub(crate) fn tell(&self, message: impl Fn() -> Message) {
        self.present().iter().for_each(|queue| self.send(queue, message()));
    }

    pub(crate) fn notify(&self, notice: String) {
        let mut queues = self.present();
        queues.retain(|queue| queue.hears_notices);
        queues.iter().for_each(|queue| self.send(queue, Message::Notice(notice.clone())));
        if queues.is_empty() {
            let mut unheard = lock(&self.unheard);
            if unheard.len() == KEPT_NOTICES {
                unheard.pop_front();
            }
            unheard.push_back(notice);
        }
    }

    pub(crate) fn take_unheard(&self) -> Option<String> {
        lock(&self.unheard).pop_front()
    }

    pub(crate) fn wake(&self) {
        self.present().iter().for_each(|queue| drop(queue.sender.try_send(Message::Wake)));
    }

    /// A watcher that is gone, or is live and too slow, misses the message.
    fn send(&self, queue: &Queue, message: Message) {
        let _ = if self.waits { queue.sender.send(message).ok() } else { queue.sender.try_send(message).ok() };
    }

    fn present(&self) -> Vec<Queue> {
        let mut queues = lock(&self.queues);
        queues.retain(|queue| queue.receiver.strong_count() > 0);
        queues.clone()
    }
}
