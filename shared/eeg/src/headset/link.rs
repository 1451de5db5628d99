//! The thread that owns a serial port: it starts the device, reads, and reconnects whenever the device is lost.

use std::{
    fs,
    io::{self, ErrorKind},
    thread,
    time::{Duration, Instant},
};

use serialport::SerialPort;

use super::{
    outbox::Outbox,
    ports,
    protocol::Protocol,
    relay::{PATIENCE, Relay},
    threaded::Threaded,
};
use crate::{Error, Result, Setting};

const RETRY_TIME: Duration = Duration::from_millis(200);

/// Why reading stopped.
enum End {
    Silent,
    Unplugged,
    Unwanted,
}

/// Opens the port, and waits for the first samples. `name` is the device's own, if that is known.
pub(crate) fn open<P: Protocol>(path: &str, name: Option<&str>) -> Result<Threaded> {
    let (port, lasting_path) = (ports::open(path, P::BAUDS[0])?, ports::lasting_name(path));
    let name = name.map_or_else(|| format!("{} on {path}", P::NAME), str::to_owned);
    let silent = Error::device(format!("no {} sends samples on {path}; switch it on, and check the port", P::NAME));
    Threaded::spawn(name, silent.cured_by(Setting::Source), move |relay| run::<P>(port, &lasting_path, relay))
}

/// Runs until nobody reads, starting with a port that is open.
fn run<P: Protocol>(port: Box<dyn SerialPort>, path: &str, mut relay: Relay) {
    let target = || fs::canonicalize(path).ok();
    // The protocol's speeds are tried in turn, until one works.
    let (mut open, mut attempt) = (Some((port, target())), 0);
    let baud = |attempt: usize| P::BAUDS[attempt % P::BAUDS.len()];
    while relay.is_wanted() {
        let Some((port, opened)) = &mut open else {
            thread::sleep(RETRY_TIME);
            open = ports::open(path, baud(attempt)).ok().map(|port| (port, target()));
            continue;
        };
        match read::<P>(port.as_mut(), &mut relay) {
            End::Unwanted => return,
            // Closing a port hangs up a Bluetooth link, so a port that still leads to the same place stays open.
            End::Silent if *opened == target() => {
                attempt += usize::from(!relay.has_had_samples());
                let _ = port.set_baud_rate(baud(attempt));
            }
            End::Silent | End::Unplugged => open = None,
        }
        relay.lose();
    }
}

fn read<P: Protocol>(port: &mut dyn SerialPort, relay: &mut Relay) -> End {
    let (mut protocol, mut outbox, mut buffer) = (P::default(), Outbox::default(), [0; 4096]);
    let began = Instant::now();
    let mut heard = began;
    while relay.is_wanted() {
        // A device that takes no commands may stream all the same.
        let _ = port.write_all(protocol.command(began.elapsed()));
        match port.read(&mut buffer) {
            Ok(count @ 1..) => protocol.feed(&buffer[..count], &mut outbox),
            Err(error) if is_passing(&error) => {}
            Ok(0) | Err(_) => return End::Unplugged,
        }
        if relay.pass(&mut outbox) {
            heard = Instant::now();
        }
        if heard.elapsed() > PATIENCE + protocol.search_time() {
            return End::Silent;
        }
    }
    let _ = port.write_all(protocol.farewell());
    End::Unwanted
}

fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted | ErrorKind::WouldBlock)
}
