//! The side of a process that arms, stops or watches.

use std::{
    io::{self, BufReader, Write},
    path::Path,
    thread,
    time::{Duration, Instant},
};

use mi_eeg::{Error, ErrorKind, Result, Setting};

use super::{
    assist::Assist,
    request::{ASSIST, Request, SOCKET, TIMEOUT, WATCH, read_line},
    socket::{self, Stream},
};
use crate::{
    about::About,
    frame,
    state_folder::{Arming, Run, StateFolder},
    watch::Update,
};

/// Longer than a reading stays fresh. By then every switch has looked at the state folder, or reads as stale.
const SETTLING: Duration = Duration::from_millis(350);
const MAY_MOVE: &str = "the chair may still move, so use its kill switch";
const CONFIRMATION_DEADLINE: Duration = Duration::from_secs(1);

/// How things stand in a state folder.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FolderStatus {
    /// Whether the emergency stop holds.
    pub is_latched: bool,
    /// The running switches that can be armed.
    pub runs: Vec<Run>,
}

/// A connection over which a sensor's program tells a running switch its readings.
pub struct Assistant(Stream);

impl Assistant {
    /// Connects to the switch that serves `state_folder`.
    ///
    /// # Errors
    /// No switch answers there.
    pub fn connect(state_folder: &Path) -> Result<Self> {
        Ok(Self(ask(state_folder, ASSIST, TIMEOUT)?.into_inner()))
    }

    /// Passes a reading on.
    ///
    /// # Errors
    /// The switch has ended.
    pub fn send(&mut self, reading: Assist) -> Result<()> {
        let sent = self.0.write_all(format!("{reading}\n").as_bytes());
        sent.map_err(|error| Error::of(ErrorKind::Device, format!("mi-core has gone ({error}); start both again")))
    }
}

impl Request {
    /// Sends it to the switches on `state_folder`. A stop is latched even if none runs.
    ///
    /// # Errors
    /// No switch runs there, one refuses, or one does not confirm that it has stopped.
    pub fn send(self, state_folder: &Path) -> Result<()> {
        let folder = StateFolder::new(state_folder);
        match self {
            Self::Stop => stop(&folder),
            Self::Disarm => disarm(&folder),
            _ => ask(&folder.path, self.word(), TIMEOUT).map(drop),
        }
    }
}

/// Looks into a state folder, and changes nothing.
///
/// # Errors
/// The folder cannot be read.
pub fn status(state_folder: &Path) -> Result<FolderStatus> {
    let folder = StateFolder::new(state_folder);
    Ok(FolderStatus { is_latched: folder.is_latched(), runs: folder.runs()? })
}

/// Watches, read-only, the switch that serves `state_folder`. The updates end when it does, or is silent for 2 s.
///
/// # Errors
/// No switch answers there.
pub fn attach(state_folder: &Path) -> Result<(About, impl Iterator<Item = Update> + Send + use<>)> {
    let mut stream = ask(state_folder, WATCH, TIMEOUT)?;
    let about = frame::read(&mut stream).map_err(|error| Error::io(&state_folder.join(SOCKET), &error))?;
    Ok((about, std::iter::from_fn(move || frame::read(&mut stream).ok())))
}

fn stop(folder: &StateFolder) -> Result<()> {
    let (latched, answer) = thread::scope(|scope| {
        // Neither a slow disk nor a hung server may delay the other way.
        let answer = scope.spawn(|| ask(&folder.path, Request::Stop.word(), CONFIRMATION_DEADLINE).map(drop));
        (folder.latch(), answer.join().unwrap_or_else(|_| Err(Error::new("the request failed"))))
    });
    if let Err(error) = latched {
        let _ = folder.revoke_tickets();
        return Err(error.about(MAY_MOVE));
    }
    let runs = wait_until_none_is_armed(folder)?;
    match answer {
        Err(error) if runs.is_empty() => Err(error.about("the emergency stop is latched for the next start, but")),
        _ => Ok(()),
    }
}

fn disarm(folder: &StateFolder) -> Result<()> {
    let revoked = folder.revoke_tickets();
    let answer = ask(&folder.path, Request::Disarm.word(), CONFIRMATION_DEADLINE).map(drop);
    revoked.map_err(|error| error.about(MAY_MOVE))?;
    if wait_until_none_is_armed(folder)?.is_empty() { answer } else { Ok(()) }
}

/// Gives the switches that run.
fn wait_until_none_is_armed(folder: &StateFolder) -> Result<Vec<Run>> {
    let start = Instant::now();
    // In a folder that was deleted, the switches need this long to show themselves.
    thread::sleep(SETTLING);
    loop {
        let runs = folder.runs()?;
        let silent = runs.iter().find(|run| run.has_threads && run.arming == Arming::Armed);
        if silent.is_none() || start.elapsed() > CONFIRMATION_DEADLINE {
            // One that has yet to look must stop too, even if the latch has been lifted by then.
            let _ = folder.revoke_tickets();
            return silent.map_or(Ok(runs.clone()), |run| Err(unconfirmed(run)));
        }
        thread::sleep(Duration::from_millis(10));
    }
}

fn unconfirmed(run: &Run) -> Error {
    let what = "has not confirmed that it has stopped, so it may be frozen; use the chair's kill switch";
    Error::of(ErrorKind::Device, format!("process {} {what}", run.process_id))
}

fn ask(state_folder: &Path, request: &str, timeout: Duration) -> Result<BufReader<Stream>> {
    socket::check_system()?;
    let socket = state_folder.join(SOCKET);
    let exchange = || -> io::Result<_> {
        let mut stream = socket::connect(&socket)?;
        stream.set_read_timeout(Some(timeout))?;
        writeln!(stream, "{request}")?;
        let mut stream = BufReader::new(stream);
        Ok((read_line(&mut stream)?, stream))
    };
    let silence = |why: &dyn std::fmt::Display| {
        let message = format!("no running mi-core answers ({why}); start it as this user and on this state folder");
        Error::of(ErrorKind::Device, message).about(socket.display()).cured_by(Setting::StateFolder)
    };
    match exchange().map_err(|error| silence(&error))? {
        (answer, stream) if answer == "ok" => Ok(stream),
        (answer, _) if answer.is_empty() => Err(silence(&"it hung up")),
        (answer, _) => Err(Error::of(ErrorKind::Refused, answer)),
    }
}
