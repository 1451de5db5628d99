//! Following a switch step by step.

use std::{
    sync::{Arc, Mutex, Weak},
    time::{Duration, Instant},
};

use crossbeam::channel::{self, Receiver, Sender};
use mi_cli::say;
use mi_dsp::{STEP_S, supervisor::Supervisor};
use mi_eeg::StreamInfo;
use serde::{Deserialize, Serialize};

use crate::{Handle, Model, Origin, Reading, Status, handle::lock, model_warning};

/// A watcher that falls further behind than this misses steps.
const QUEUED_STEPS: usize = 256;

/// What a switch runs on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct About {
    /// The device or file.
    pub source: String,
    /// Whether the samples come from the simulator.
    pub is_simulated: bool,
    /// The model's channels, in the order of [`Step::samples_uv`].
    pub channels: Vec<String>,
    /// The model's rate.
    pub rate_hz: f64,
    /// The model's recipe.
    pub recipe: String,
    /// The model's classes.
    pub classes: Vec<String>,
    /// The smoothed prediction above which the switch starts.
    pub threshold: f64,
    /// What is wrong with the model, if anything.
    pub warning: Option<String>,
}

/// How the samples are coming.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Health {
    /// The source's true rate over the last seconds, once it is known.
    pub rate_hz: Option<f64>,
    /// The share of the buffer in use.
    pub buffer_fill: f64,
    /// Samples that the buffer had no room for.
    pub dropped: u64,
    /// Gaps in the source.
    pub gaps: u64,
}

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
    handle: Handle,
    messages: Arc<Receiver<Message>>,
    last_step: Instant,
    has_ended: bool,
}

pub(crate) enum Message {
    Step { supervisor: Supervisor, now_s: f64, samples_uv: Vec<f64> },
    Notice(String),
    Wake,
}

impl About {
    pub(crate) fn new(model: &Model, info: &StreamInfo) -> Self {
        Self {
            source: info.name.clone(),
            is_simulated: info.origin == Origin::Simulator,
            channels: model.montage.channels.iter().map(|electrode| electrode.name.to_string()).collect(),
            rate_hz: model.montage.rate_hz,
            recipe: model.recipe_name().into(),
            classes: model.classes.iter().map(ToString::to_string).collect(),
            threshold: model.threshold(),
            warning: model_warning(model).map(Into::into),
        }
    }
}

impl Watcher {
    pub(crate) fn new(handle: Handle, messages: Arc<Receiver<Message>>) -> Self {
        Self { handle, messages, last_step: Instant::now(), has_ended: false }
    }

    fn step(&mut self, reading: Reading, samples_uv: Vec<f64>) -> Update {
        self.last_step = Instant::now();
        self.has_ended = reading.decision.status() == Status::Ended;
        Update::Step(Step { reading, samples_uv, health: self.handle.health() })
    }
}

impl Iterator for Watcher {
    type Item = Update;

    fn next(&mut self) -> Option<Update> {
        if self.has_ended {
            return None;
        }
        let step = Duration::from_secs_f64(STEP_S);
        let before = self.handle.latest();
        let patience = match before.decision.status() {
            Status::Ended => Duration::ZERO,
            Status::Stale => step.saturating_sub(self.last_step.elapsed()),
            _ => step * 3 / 2,
        };
        Some(match self.messages.recv_timeout(patience) {
            Ok(Message::Step { supervisor, now_s, samples_uv }) => {
                let now_s = if self.handle.is_fast() { now_s } else { self.handle.now_s() };
                self.step(supervisor.reading(now_s), samples_uv)
            }
            Ok(Message::Notice(notice)) => Update::Notice(notice),
            Ok(Message::Wake) => Update::Tick,
            Err(_) if before.decision.status() == Status::Ended => self.step(before, Vec::new()),
            Err(_) => match self.handle.latest() {
                reading if reading.decision.status() == Status::Stale => self.step(reading, Vec::new()),
                _ => Update::Tick,
            },
        })
    }
}

/// A watcher's queue, and whether the watcher still exists.
type Queue = (Sender<Message>, Weak<Receiver<Message>>);

/// All watchers of a switch.
pub(crate) struct Audience {
    queues: Mutex<Vec<Queue>>,
    /// A fast run waits for its watchers. A live one never does.
    waits: bool,
}

impl Audience {
    pub(crate) fn new(waits: bool) -> Self {
        Self { queues: Mutex::default(), waits }
    }

    pub(crate) fn join(&self) -> Arc<Receiver<Message>> {
        let (sender, receiver) = channel::bounded(QUEUED_STEPS);
        let receiver = Arc::new(receiver);
        lock(&self.queues).push((sender, Arc::downgrade(&receiver)));
        receiver
    }

    pub(crate) fn tell(&self, message: impl Fn() -> Message) {
        for queue in self.present() {
            // A watcher that is gone, or is live and too slow, misses the message.
            let _ = if self.waits { queue.send(message()).ok() } else { queue.try_send(message()).ok() };
        }
    }

    pub(crate) fn notify(&self, notice: String) {
        if self.present().is_empty() {
            say!("mi-core: {notice}");
        }
        self.tell(|| Message::Notice(notice.clone()));
    }

    pub(crate) fn wake(&self) {
        self.present().iter().for_each(|queue| drop(queue.try_send(Message::Wake)));
    }

    fn present(&self) -> Vec<Sender<Message>> {
        let mut queues = lock(&self.queues);
        queues.retain(|(_, watcher)| watcher.strong_count() > 0);
        queues.iter().map(|(queue, _)| queue.clone()).collect()
    }
}
