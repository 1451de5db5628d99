//! A headset on a serial port as a [`Source`].

use std::{
    sync::{
        Arc,
        mpsc::{self, Receiver, RecvTimeoutError},
    },
    thread,
    time::{Duration, Instant},
};

use super::{
    link::{Link, PATIENCE},
    outbox::{Message, Outbox},
    ports,
    protocol::Protocol,
};
use crate::{Error, Event, Result, Setting, Source, StreamInfo};

/// How many reads of the port may wait for a slow reader: about half a minute's.
const QUEUE: usize = 8192;
const CLOSING_TIME: Duration = Duration::from_millis(500);

pub(crate) struct Serial {
    messages: Receiver<Vec<Message>>,
    outbox: Outbox,
    /// The link ends when this is dropped.
    reader: Option<Arc<()>>,
}

impl Serial {
    /// Opens the port, and waits for the first samples. `name` is the device's own, if that is known.
    pub(crate) fn open<P: Protocol>(path: &str, name: Option<&str>) -> Result<Self> {
        let port = ports::open(path, P::BAUDS[0])?;
        let name = name.map_or_else(|| format!("{} on {path}", P::NAME), str::to_owned);
        let (sender, messages) = mpsc::sync_channel(QUEUE);
        let reader = Arc::new(());
        let link = Link::<P>::new(path, name, sender, Arc::downgrade(&reader));
        let spawned = thread::Builder::new().name("serial".into()).spawn(move || link.run(port));
        spawned.map_err(|error| Error::device(format!("cannot start a thread: {error}")))?;

        let mut serial = Self { messages, outbox: Outbox::default(), reader: Some(reader) };
        let silent =
            || Error::device(format!("no {} sends samples on {path}; switch it on, and check the port", P::NAME));
        serial.await_description().ok_or_else(|| silent().cured_by(Setting::Source))?;
        Ok(serial)
    }

    fn await_description(&mut self) -> Option<()> {
        let deadline = Instant::now() + 2 * PATIENCE;
        let mut early = Vec::new();
        loop {
            early.extend(self.messages.recv_timeout(deadline.checked_duration_since(Instant::now())?).ok()?);
            if let Some(Message::Changed(info)) = early.iter().find(|message| matches!(message, Message::Changed(_))) {
                self.outbox = Outbox::new(info.clone());
                early.into_iter().for_each(|message| self.outbox.push(message));
                return Some(());
            }
        }
    }
}

impl Source for Serial {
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

impl Drop for Serial {
    /// Lets the link stop the device and free the port, unless it hangs in the operating system.
    fn drop(&mut self) {
        self.reader = None;
        while self.messages.recv_timeout(CLOSING_TIME).is_ok() {}
    }
}
