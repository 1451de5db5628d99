//! The thread that owns a serial port: it starts the device, reads, and reconnects whenever the device is lost.

use std::{
    fs,
    io::ErrorKind::{Interrupted, TimedOut, WouldBlock},
    thread,
    time::{Duration, Instant},
};

use serialport::SerialPort;

use super::{
    ports,
    protocol::{Parser, Protocol},
    relay::{Relay, SILENCE_LIMIT},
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
    let (port, stable_path) = (ports::open(path, P::BAUDS[0])?, ports::stable_path(path));
    let name = name.map_or_else(|| format!("{} on {path}", P::NAME), str::to_owned);
    let silent = Error::device(format!("no {} sends samples on {path}; switch it on, and check the port", P::NAME));
    Threaded::spawn(name, silent.cured_by(Setting::Source), move |relay| run::<P>(port, &stable_path, relay))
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
    let (mut parser, mut buffer) = (Parser::<P>::default(), [0; 4096]);
    let began = Instant::now();
    let mut sampled = began;
    while relay.is_wanted() {
        // A device that takes no commands may stream all the same.
        let _ = port.write_all(parser.protocol.command(began.elapsed()));
        match port.read(&mut buffer) {
            Ok(count @ 1..) => parser.feed(&buffer[..count]),
            Err(error) if matches!(error.kind(), TimedOut | Interrupted | WouldBlock) => {}
            Ok(0) | Err(_) => return End::Unplugged,
        }
        if relay.pass(&mut parser.outbox) {
            sampled = Instant::now();
        }
        if sampled.elapsed() > SILENCE_LIMIT + parser.protocol.search_time() {
            return End::Silent;
        }
    }
    let _ = port.write_all(parser.protocol.stop_command());
    End::Unwanted
}
