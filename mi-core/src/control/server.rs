//! The side of the switch that holds the control socket.

use std::{
    fs::{self, File},
    io::{self, BufReader, Write},
    mem,
    path::PathBuf,
    process,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use mi_eeg::{Error, ErrorKind, Result, Setting};
use mi_system::files;

use super::{
    assist::Assist,
    request::{ASSIST, Request, SOCKET, TIMEOUT, WATCH, read_line},
    socket::{self, Listener, Stream},
};
use crate::{
    frame,
    handle::Handle,
    state_folder::{Arming, Run, StateFolder},
    threads::{join_by, spawn},
    watch::Update,
};

const LOCK: &str = "lock";
/// A reading that repeats the last of its kind is skipped for so long.
const REPEAT_INTERVAL: Duration = Duration::from_millis(20);

/// Serves a switch's socket until dropped.
pub struct Server {
    socket: PathBuf,
    is_closing: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
    /// Tells a live socket from one that a killed process left behind.
    lock: File,
    listener: Listener,
}

impl Server {
    /// Listens in the switch's [state folder](crate::Options::state_folder), unless another switch does.
    ///
    /// # Errors
    /// Another switch holds the socket, or it cannot be made.
    pub fn start(handle: &Handle) -> Result<Self> {
        socket::check_system()?;
        let socket = handle.state_folder().join(SOCKET);
        let failure = |error| Error::io(&socket, &error).cured_by(Setting::StateFolder);
        socket::make_folder(&socket.with_file_name("")).map_err(failure)?;
        let lock = File::create(socket.with_file_name(LOCK)).map_err(failure)?;
        if lock.try_lock().is_err() {
            let message = "another mi-core serves this socket; end it, or choose another state folder";
            return Err(Error::of(ErrorKind::Refused, message).about(socket.display()).cured_by(Setting::StateFolder));
        }
        let _ = fs::remove_file(&socket);
        let listener = socket::bind(&socket).map_err(failure)?;
        let is_closing = Arc::new(AtomicBool::new(false));
        let (handle, sees_closing) = (handle.clone(), Arc::clone(&is_closing));
        let own_listener = listener.try_clone().map_err(failure)?;
        let accept = move || {
            // One thread per client, so that a silent one cannot hold up a stop.
            thread::scope(|clients| {
                for stream in listener.incoming().take_while(|_| !sees_closing.load(Relaxed)).flatten() {
                    let (handle, is_closing) = (&handle, &sees_closing);
                    let _ = thread::Builder::new().spawn_scoped(clients, move || serve(&stream, handle, is_closing));
                }
            });
        };
        let thread = spawn("mi-control", accept)?;
        Ok(Self { socket, is_closing, thread: Some(thread), lock, listener: own_listener })
    }

    /// Whether clients can still find the socket. They cannot once the state folder has been deleted or replaced.
    pub fn is_reachable(&self) -> bool {
        self.socket.exists() && files::id_at(&self.socket.with_file_name(LOCK)).ok() == files::id(&self.lock).ok()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.is_closing.store(true, Relaxed);
        // Either wakes the listener: the first on Linux, and the second while the socket can be found.
        socket::shut_down(&self.listener);
        if self.is_reachable() {
            let _ = socket::connect(&self.socket);
            let _ = fs::remove_file(&self.socket);
        }
        self.thread.take().and_then(|thread| join_by(thread, Instant::now() + TIMEOUT / 4));
    }
}

fn serve(mut stream: &Stream, handle: &Handle, is_closing: &AtomicBool) -> io::Result<()> {
    stream.set_read_timeout(Some(TIMEOUT))?;
    stream.set_write_timeout(Some(TIMEOUT))?;
    let mut lines = BufReader::new(stream);
    let line = read_line(&mut lines)?;
    if line == ASSIST {
        if let Err(error) = check_is_alone(handle, |_| true) {
            return writeln!(stream, "{error}");
        }
        stream.write_all(b"ok\n")?;
        return take_readings(&mut lines, handle, is_closing);
    }
    if line == WATCH {
        stream.write_all(&[b"ok\n", &frame::encode(handle.about())[..]].concat())?;
        let mut updates =
            handle.watch().take_while(|update| matches!(update, Update::Step(_)) || !is_closing.load(Relaxed));
        return updates.try_for_each(|update| stream.write_all(&frame::encode(&update)));
    }
    let request = [Request::Arm, Request::Disarm, Request::Stop, Request::Park]
        .into_iter()
        .find(|request| request.word() == line);
    let unknown = Error::new("the running mi-core does not know this request; use programs of one version");
    request.inspect(|request| handle.log_note(&format!("{request} by the control socket")));
    let answer = request.map_or(Err(unknown), |request| request.apply(handle));
    let answer = answer
        .and_then(|()| check_is_alone(handle, |run| request == Some(Request::Park) && run.arming == Arming::Armed));
    writeln!(stream, "{}", answer.map_or_else(|error| error.to_string().replace('\n', " "), |()| "ok".into()))
}

/// Fails if a switch that `matters` runs in another process, since what comes over the socket does not reach it.
fn check_is_alone(handle: &Handle, matters: impl Fn(&Run) -> bool) -> Result<()> {
    let runs = StateFolder::new(handle.state_folder()).runs().unwrap_or_default();
    let Some(other) = runs.iter().find(|run| run.process_id != process::id() && matters(run)) else { return Ok(()) };
    let cure = "only stop and disarm reach it; give each chair a state folder of its own";
    Err(Error::of(
        ErrorKind::Refused,
        format!("process {} also runs on this state folder, and {cure}", other.process_id),
    ))
}

/// Takes a sensor's lines until it hangs up or sends one that is wrong, to which the answer is why.
fn take_readings(lines: &mut BufReader<&Stream>, handle: &Handle, is_closing: &AtomicBool) -> io::Result<()> {
    let mut recent: Vec<(Assist, Instant)> = Vec::new();
    while !is_closing.load(Relaxed) {
        // A sensor may be silent between lines for any time. The supervisor knows what that means.
        match io::BufRead::fill_buf(lines) {
            Ok([]) => break,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => continue,
            outcome => outcome.map(drop)?,
        }
        match read_line(lines)?.parse::<Assist>() {
            Ok(reading) => {
                // A sensor that repeats itself in a tight loop must build up no backlog, which would pass for fresh.
                recent.retain(|(_, taken)| taken.elapsed() < REPEAT_INTERVAL);
                if recent.iter().all(|(earlier, _)| *earlier != reading) {
                    recent.retain(|(earlier, _)| mem::discriminant(earlier) != mem::discriminant(&reading));
                    recent.push((reading, Instant::now()));
                    reading.apply(handle);
                }
            }
            Err(error) => return writeln!(lines.get_mut(), "{error}"),
        }
    }
    Ok(())
}
