//! A [`Source`] whose device is read on a thread of its own.

use std::{
    sync::{
        Arc,
        mpsc::{self, Receiver, RecvTimeoutError},
    },
    time::{Duration, Instant},
};

use super::{
    outbox::{Message, Outbox},
    relay::{Relay, SILENCE_LIMIT},
};
use crate::{Error, Event, Result, Source, StreamInfo, threads::spawn_for_device};

/// How many reads of the device may wait for a slow reader: about half a minute's.
const QUEUE: usize = 8192;
const CLOSING_TIME: Duration = Duration::from_millis(500);

pub(crate) struct Threaded {
    messages: Receiver<Vec<Message>>,
    outbox: Outbox,
    /// The thread ends when this is dropped.
    reader: Option<Arc<()>>,
}

impl Threaded {
    /// Starts `read` on a thread, and waits for its first samples. Fails with `silent` if none come.
    pub(crate) fn spawn(name: String, silent: Error, read: impl FnOnce(Relay) + Send + 'static) -> Result<Self> {
        let (sender, messages) = mpsc::sync_channel(QUEUE);
        let reader = Arc::new(());
        let relay = Relay::new(name, sender, Arc::downgrade(&reader));
        spawn_for_device("headset", move || read(relay))?;
        let mut source = Self { messages, outbox: Outbox::default(), reader: Some(reader) };
        source.await_description().ok_or(silent)?;
        Ok(source)
    }

    /// Waits for the stream's channels and rate, and keeps the messages that come before them.
    fn await_description(&mut self) -> Option<()> {
        let (mut deadline, mut early, mut has_waited) = (Instant::now() + 2 * SILENCE_LIMIT, Vec::new(), false);
        loop {
            early.extend(self.messages.recv_timeout(deadline.checked_duration_since(Instant::now())?).ok()?);
            for message in &early {
                match message {
                    Message::Searching(time) if !std::mem::replace(&mut has_waited, true) => {
                        deadline = Instant::now() + *time
                    }
                    Message::Changed(info) => {
                        self.outbox = Outbox::new(info.clone());
                        early.into_iter().for_each(|message| self.outbox.push(message));
                        return Some(());
                    }
                    _ => {}
                }
            }
        }
    }
}

impl Source for Threaded {
    fn info(&self) -> &StreamInfo {
        self.outbox.info()
    }

    fn read(&mut self, timeout: Duration) -> Result<Event<'_>> {
        if self.outbox.is_empty() {
            match self.messages.recv_timeout(timeout) {
                Ok(batch) => batch.into_iter().for_each(|message| self.outbox.push(message)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::device(format!("the reader of {} has crashed; start again", self.info().name)));
                }
            }
        }
        Ok(self.outbox.next())
    }
}

impl Drop for Threaded {
    /// Lets the thread stop the device and free it, unless it hangs in the operating system.
    fn drop(&mut self) {
        self.reader = None;
        while self.messages.recv_timeout(CLOSING_TIME).is_ok() {}
    }
}
