//! The thread that owns a serial port: it starts the device, reads, and reconnects whenever the device is lost.

use std::{
    fs,
    io::{self, ErrorKind},
    marker::PhantomData,
    path::PathBuf,
    sync::{Weak, mpsc::SyncSender},
    thread,
    time::{Duration, Instant},
};

use serialport::SerialPort;

use super::{
    clock::{self, Clock},
    delivery::Delivery,
    outbox::{Message, Outbox},
    ports,
    protocol::Protocol,
};
use crate::{Result, StreamInfo};

/// After this long without a sample the handshake is repeated. No handshake takes as long.
pub(super) const PATIENCE: Duration = Duration::from_secs(4);
const RETRY_TIME: Duration = Duration::from_millis(200);

/// Why reading stopped.
enum End {
    Silent,
    Unplugged,
    Unwanted,
}

pub(super) struct Link<P> {
    path: String,
    name: String,
    messages: SyncSender<Vec<Message>>,
    /// Dead once nobody reads.
    reader: Weak<()>,
    /// The stream as it was last described.
    info: Option<StreamInfo>,
    is_lost: bool,
    /// Which of the protocol's speeds is being tried, until one works.
    attempt: usize,
    clock: Clock,
    delivery: Delivery,
    protocol: PhantomData<fn() -> P>,
}

impl<P: Protocol> Link<P> {
    pub(super) fn new(path: &str, name: String, messages: SyncSender<Vec<Message>>, reader: Weak<()>) -> Self {
        Self {
            path: ports::lasting_name(path),
            name,
            messages,
            reader,
            info: None,
            is_lost: false,
            attempt: 0,
            clock: Clock::after(clock::now_s() - PATIENCE.as_secs_f64()),
            delivery: Delivery::default(),
            protocol: PhantomData,
        }
    }

    /// Runs until nobody reads, starting with a port that is open.
    pub(super) fn run(mut self, port: Box<dyn SerialPort>) {
        let mut open = Some((port, self.target()));
        while self.reader.strong_count() > 0 {
            let Some((port, target)) = &mut open else {
                thread::sleep(RETRY_TIME);
                open = self.open().ok().map(|port| (port, self.target()));
                continue;
            };
            match self.converse(port.as_mut()) {
                End::Unwanted => return,
                // Closing a port hangs up a Bluetooth link, so a port that still leads to the same place stays open.
                End::Silent if *target == self.target() => {
                    self.attempt += usize::from(self.info.is_none());
                    let _ = port.set_baud_rate(self.baud());
                }
                End::Silent | End::Unplugged => open = None,
            }
            let held = self.clock.flush();
            self.send(held);
            self.clock = Clock::after(self.clock.latest_s());
            if self.info.is_some() && !std::mem::replace(&mut self.is_lost, true) {
                self.send(vec![Message::Notice(format!("lost {}; waiting for it to come back", self.name))]);
            }
        }
    }

    fn baud(&self) -> u32 {
        P::BAUDS[self.attempt % P::BAUDS.len()]
    }

    fn open(&self) -> Result<Box<dyn SerialPort>> {
        ports::open(&self.path, self.baud())
    }

    fn target(&self) -> Option<PathBuf> {
        fs::canonicalize(&self.path).ok()
    }

    fn converse(&mut self, port: &mut dyn SerialPort) -> End {
        let (mut protocol, mut outbox, mut buffer) = (P::default(), Outbox::default(), [0; 4096]);
        let began = Instant::now();
        let mut heard = began;
        while self.reader.strong_count() > 0 {
            // A device that takes no commands may stream all the same.
            let _ = port.write_all(protocol.command(began.elapsed()));
            match port.read(&mut buffer) {
                Ok(count @ 1..) => protocol.feed(&buffer[..count], &mut outbox),
                Err(error) if is_passing(&error) => {}
                Ok(0) | Err(_) => return End::Unplugged,
            }
            let decoded = outbox.drain().inspect(|message| {
                if matches!(message, Message::Samples(_)) {
                    heard = Instant::now();
                }
            });
            let messages = self.clock.stamp(decoded, clock::now_s());
            self.send(messages);
            if heard.elapsed() > PATIENCE {
                return End::Silent;
            }
        }
        let _ = port.write_all(protocol.farewell());
        End::Unwanted
    }

    /// Passes messages on, with what there is to say about the link.
    fn send(&mut self, messages: Vec<Message>) {
        let (now_s, mut batch) = (clock::now_s(), Vec::new());
        for mut message in messages {
            match (&mut message, &self.info) {
                (Message::Changed(info), _) => {
                    info.name.clone_from(&self.name);
                    info.clock_s = Some(clock::now_s);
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

fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted | ErrorKind::WouldBlock)
}
