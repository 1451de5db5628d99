//! A local socket, usable only by its owner, through which other programs arm, stop and watch a running switch.
//!
//! A client sends one line: `arm`, `disarm`, `stop`, or a request to watch. The answer is one line, `ok` or what went wrong.

use std::{
    fs::{self, File, Permissions},
    io::{self, BufRead, BufReader, Read, Write},
    os::unix::{
        fs::PermissionsExt,
        net::{UnixListener, UnixStream},
    },
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use crate::{About, Error, Handle, Result, Update, frame, handle::latch_emergency_stop, switch::join_by};

const SOCKET: &str = "control/socket";
const TIMEOUT: Duration = Duration::from_secs(2);
const LONGEST_LINE_BYTES: u64 = 4096;
/// Carries the version of the frames that follow it.
const WATCH: &str = "watch 1";

/// What a person can ask of a running switch.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// See [`Handle::rearm`].
    Arm,
    /// See [`Handle::disarm`].
    Disarm,
    /// See [`Handle::emergency_stop`].
    Stop,
}

impl Request {
    fn word(self) -> &'static str {
        match self {
            Self::Arm => "arm",
            Self::Disarm => "disarm",
            Self::Stop => "stop",
        }
    }

    /// What to tell the person once it is done.
    pub fn confirmation(self) -> &'static str {
        match self {
            Self::Arm => "Armed. The chair moves after rest and then a fresh intent.",
            Self::Disarm => "Disarmed.",
            Self::Stop => "Emergency stop. It holds until a person arms again.",
        }
    }

    /// Does it to a switch in this process.
    pub fn apply(self, handle: &Handle) -> Result<()> {
        match self {
            Self::Arm => handle.rearm()?,
            Self::Disarm => handle.disarm(),
            Self::Stop => handle.emergency_stop()?,
        }
        Ok(())
    }

    /// Sends it to the switch that serves `state_folder`. A stop is latched even if none does.
    pub fn send(self, state_folder: &Path) -> Result<()> {
        ask(state_folder, self.word()).map(drop).map_err(|error| match self {
            Self::Stop if latch_emergency_stop(state_folder).is_ok() => {
                Error::new(format!("{error}. The emergency stop is latched for the next start"))
            }
            _ => error,
        })
    }
}

/// Serves a switch's socket until dropped.
pub struct Server {
    socket: PathBuf,
    is_closing: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
    /// Tells a live socket from one that a killed process left behind.
    _lock: File,
}

impl Server {
    /// Listens in the switch's [state folder](crate::Options::state_folder), unless another switch does.
    pub fn start(handle: &Handle) -> Result<Self> {
        let socket = handle.state_folder().join(SOCKET);
        let failure = |error| Error::new(format!("{}; or choose another --state-dir", Error::io(&socket, &error)));
        let lock = private_lock_file(&socket).map_err(failure)?;
        if lock.try_lock().is_err() {
            return Err(Error::in_file(
                &socket,
                "another mi-core serves this socket; end it, or choose another --state-dir",
            ));
        }
        let _ = fs::remove_file(&socket);
        let listener = UnixListener::bind(&socket).map_err(failure)?;
        fs::set_permissions(&socket, Permissions::from_mode(0o600)).map_err(failure)?;
        let is_closing = Arc::new(AtomicBool::new(false));
        let (handle, sees_closing) = (handle.clone(), Arc::clone(&is_closing));
        let accept = move || {
            // One thread per client, so that a silent one cannot hold up a stop.
            thread::scope(|clients| {
                for stream in listener.incoming().take_while(|_| !sees_closing.load(Relaxed)).flatten() {
                    let (handle, is_closing) = (&handle, &sees_closing);
                    let _ = thread::Builder::new().spawn_scoped(clients, move || serve(&stream, handle, is_closing));
                }
            });
        };
        let thread = thread::Builder::new().name("mi-control".into()).spawn(accept).map_err(failure)?;
        Ok(Self { socket, is_closing, thread: Some(thread), _lock: lock })
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.is_closing.store(true, Relaxed);
        let _wakes_the_listener = UnixStream::connect(&self.socket);
        self.thread.take().and_then(|thread| join_by(thread, Instant::now() + TIMEOUT / 4));
        let _ = fs::remove_file(&self.socket);
    }
}

/// The socket lies in a folder that only its owner can enter, so it is never open to others, not even while it is made.
fn private_lock_file(socket: &Path) -> io::Result<File> {
    let folder = socket.with_file_name("");
    fs::create_dir_all(&folder)?;
    fs::set_permissions(&folder, Permissions::from_mode(0o700))?;
    File::create(folder.join("lock"))
}

fn serve(mut stream: &UnixStream, handle: &Handle, is_closing: &AtomicBool) -> io::Result<()> {
    stream.set_read_timeout(Some(TIMEOUT))?;
    stream.set_write_timeout(Some(TIMEOUT))?;
    let line = read_line(&mut BufReader::new(stream))?;
    if line == WATCH {
        stream.write_all(&[b"ok\n", &frame::encode(handle.about())[..]].concat())?;
        let mut updates =
            handle.watch().take_while(|update| matches!(update, Update::Step(_)) || !is_closing.load(Relaxed));
        return updates.try_for_each(|update| stream.write_all(&frame::encode(&update)));
    }
    let request = [Request::Arm, Request::Disarm, Request::Stop].into_iter().find(|request| request.word() == line);
    let unknown = Error::new("the running mi-core does not know this request; use programs of one version");
    let answer = request.map_or(Err(unknown), |request| request.apply(handle));
    writeln!(stream, "{}", answer.map_or_else(|error| error.to_string().replace('\n', " "), |()| "ok".into()))
}

fn read_line(stream: &mut impl BufRead) -> io::Result<String> {
    let mut line = String::new();
    stream.take(LONGEST_LINE_BYTES).read_line(&mut line)?;
    Ok(line.trim().into())
}

fn ask(state_folder: &Path, request: &str) -> Result<BufReader<UnixStream>> {
    let socket = state_folder.join(SOCKET);
    let exchange = || -> io::Result<_> {
        let mut stream = UnixStream::connect(&socket)?;
        stream.set_read_timeout(Some(TIMEOUT))?;
        writeln!(stream, "{request}")?;
        let mut stream = BufReader::new(stream);
        Ok((read_line(&mut stream)?, stream))
    };
    let silence = |why: &dyn std::fmt::Display| {
        let cure = "start it as this user and with this --state-dir";
        Error::in_file(&socket, format_args!("no running mi-core answers ({why}); {cure}"))
    };
    match exchange().map_err(|error| silence(&error))? {
        (answer, stream) if answer == "ok" => Ok(stream),
        (answer, _) if answer.is_empty() => Err(silence(&"it hung up")),
        (answer, _) => Err(Error::new(answer)),
    }
}

/// Watches, read-only, the switch that serves `state_folder`. The updates end when it does, or is silent for 2 s.
pub fn attach(state_folder: &Path) -> Result<(About, impl Iterator<Item = Update> + Send + use<>)> {
    let mut stream = ask(state_folder, WATCH)?;
    let about = frame::read(&mut stream).map_err(|error| Error::io(&state_folder.join(SOCKET), &error))?;
    Ok((about, std::iter::from_fn(move || frame::read(&mut stream).ok())))
}
