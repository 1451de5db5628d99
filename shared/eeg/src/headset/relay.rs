//! Carries a device's events from the thread that reads it, and stamps them on this computer's clock.

use std::{
    sync::{Weak, mpsc::SyncSender},
    time::Duration,
};

use super::{
    clock::{self, Clock},
    delivery::Delivery,
    outbox::{Message, Outbox},
};
use crate::{Origin, StreamInfo};

/// After this long without a sample a device is started again. No handshake takes as long.
pub(crate) const SILENCE_LIMIT: Duration = Duration::from_secs(4);

pub(crate) struct Relay {
    name: String,
    messages: SyncSender<Vec<Message>>,
    /// Has no strong reference once the source is dropped.
    reader: Weak<()>,
    /// The stream as it was last described.
    info: Option<StreamInfo>,
    is_lost: bool,
    clock: Clock,
    delivery: Delivery,
}

impl Relay {
    pub(super) fn new(name: String, messages: SyncSender<Vec<Message>>, reader: Weak<()>) -> Self {
        let clock = Clock::after(clock::now_s() - SILENCE_LIMIT.as_secs_f64());
        Self { name, messages, reader, info: None, is_lost: false, clock, delivery: Delivery::default() }
    }

    /// Whether anybody still reads.
    pub(crate) fn is_wanted(&self) -> bool {
        self.reader.strong_count() > 0
    }

    pub(super) fn has_had_samples(&self) -> bool {
        self.info.is_some()
    }

    /// Sends on what has just been decoded, which may be nothing. Returns whether there were samples.
    pub(crate) fn pass(&mut self, outbox: &mut Outbox) -> bool {
        let mut has_samples = false;
        let decoded = outbox.drain().inspect(|message| has_samples |= matches!(message, Message::Samples(_)));
        let messages = self.clock.stamp(decoded, clock::now_s());
        self.send(messages);
        has_samples
    }

    /// Says that the device is gone.
    pub(crate) fn lose(&mut self) {
        let held = self.clock.restart();
        self.send(held);
        if self.info.is_some() && !std::mem::replace(&mut self.is_lost, true) {
            self.send(vec![Message::Notice(format!("lost {}; waiting for it to come back", self.name))]);
        }
    }

    /// Says that nothing more will come.
    pub(crate) fn end(mut self) {
        let held = self.clock.restart();
        self.send(held);
        self.send(vec![Message::Ended]);
    }

    /// Sends messages to the source, and adds the notices about the link.
    fn send(&mut self, messages: Vec<Message>) {
        let (now_s, mut batch) = (clock::now_s(), Vec::new());
        for mut message in messages {
            match (&mut message, &self.info) {
                (Message::Changed(info), _) => {
                    info.name.clone_from(&self.name);
                    // A synthetic or replayed stream is paced by its reader, so this clock does not tell its age.
                    info.clock_s = (info.origin == Origin::Headset).then_some(clock::now_s);
                    self.info = Some(info.clone());
                }
                (Message::Samples(chunk), Some(info)) => {
                    if std::mem::take(&mut self.is_lost) {
                        batch.extend([Message::Notice(format!("{} is back", self.name)), Message::Gap]);
                    }
                    let notices = chunk.times_s().iter().filter_map(|&at_s| self.delivery.observe(info, at_s, now_s));
                    batch.extend(notices.map(Message::Notice));
                }
                _ => {}
            }
            batch.push(message);
        }
        if !batch.is_empty() {
            let _ = self.messages.send(batch);
        }
    }
}
