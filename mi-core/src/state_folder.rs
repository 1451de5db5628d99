//! The folder through which any process stops every switch of one chair.
//!
//! ```text
//! emergency-stop    the latch: while it exists, or cannot be read, nothing is armed
//! runs/PID-N        the ticket of each switch that can be armed, locked for as long as that runs
//! control/socket    see the `control` module
//! ```
//!
//! An armed switch looks at the latch and at its ticket before each step, and its readings go stale without steps. So
//! it moves only while a stop would reach it.

use std::{
    fs::{self, File, TryLockError},
    io::{self, ErrorKind::NotFound, Write},
    path::{self, Path, PathBuf},
    process,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use mi_dsp::supervisor::DriveState;
use mi_eeg::{Error, Result, Setting};
use mi_system::files;

const LATCH: &str = "emergency-stop";
const RUNS: &str = "runs";
const REVOKED: &str = "-revoked";

pub(crate) struct StateFolder {
    pub(crate) path: PathBuf,
    latch: PathBuf,
}

/// A switch's entry in the folder. Its first byte is the [`Arming`], and then come its process, kind and source.
pub(crate) struct Ticket {
    path: PathBuf,
    file: File,
    file_id: u64,
    arming: Arming,
}

/// Whether a switch may move a chair.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arming {
    /// It may.
    Armed = b'a' as isize,
    /// Not until it is armed.
    Disarmed = b'd' as isize,
    /// Not until a person lifts the emergency stop.
    EmergencyStop = b'e' as isize,
}

/// A running switch, as its ticket describes it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Run {
    /// Whether it may move a chair.
    pub arming: Arming,
    /// The process that it runs in.
    pub process_id: u32,
    /// Its device or file.
    pub source: String,
    /// A switch without threads looks at the latch only when its host pushes samples.
    pub(crate) has_threads: bool,
    ticket: PathBuf,
}

impl StateFolder {
    pub(crate) fn new(path: &Path) -> Self {
        // The host may change its working folder.
        let path = path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.into());
        Self { latch: path.join(LATCH), path }
    }

    /// A latch that cannot be read is a latch.
    pub(crate) fn is_latched(&self) -> bool {
        !matches!(fs::symlink_metadata(&self.latch), Err(error) if error.kind() == NotFound)
    }

    pub(crate) fn latch(&self) -> Result<()> {
        let write = || -> io::Result<()> {
            fs::create_dir_all(&self.path)?;
            if fs::symlink_metadata(&self.latch).is_err() {
                File::create(&self.latch)?;
            }
            files::sync_folder(&self.path)
        };
        write().map_err(|error| self.error(&self.latch, &error).about("cannot latch the emergency stop"))
    }

    pub(crate) fn lift_latch(&self) -> Result<()> {
        match fs::remove_file(&self.latch) {
            Err(error) if error.kind() != NotFound => Err(self.error(&self.latch, &error)),
            _ => Ok(()),
        }
    }

    /// Enters a switch, and clears away the tickets of dead ones.
    pub(crate) fn issue_ticket(&self, arming: Arming, has_threads: bool, source: &str) -> Result<Ticket> {
        static ISSUED: AtomicU32 = AtomicU32::new(0);
        let folder = self.path.join(RUNS);
        let issue = || -> io::Result<Ticket> {
            fs::create_dir_all(&folder)?;
            files::check_writable(&self.path)?;
            self.tickets()?.filter(|path| !is_held(path)).for_each(|dead| drop(fs::remove_file(dead)));
            // Processes in two containers can have one number.
            let name = || folder.join(format!("{}-{}", process::id(), ISSUED.fetch_add(1, Relaxed)));
            let path = std::iter::repeat_with(name).find(|path| !path.exists()).unwrap_or_default();
            // It gets its name only once it is locked, or another switch could take it for dead.
            let draft = path.with_extension("part");
            let mut file = File::create(&draft)?;
            files::lock(&file)?;
            write!(file, "{}\n{}\n{has_threads}\n{source}", char::from(arming as u8), process::id())?;
            fs::rename(&draft, &path)?;
            Ok(Ticket { path, file_id: files::id(&file)?, file, arming })
        };
        issue().map_err(|error| self.error(&folder, &error).about("an emergency stop could not reach this switch"))
    }

    /// Whether a stop could write the latch here, and would find this ticket.
    pub(crate) fn reaches(&self, ticket: &Ticket) -> bool {
        ticket.is_in_place() && files::check_writable(&self.path).is_ok()
    }

    /// Makes every armed switch disarm before its next step. Until then its ticket stays in sight, under another name.
    pub(crate) fn revoke_tickets(&self) -> Result<()> {
        let mut outcome = Ok(());
        for run in self.runs()?.iter().filter(|run| run.arming == Arming::Armed) {
            let name = run.ticket.file_name().unwrap_or_default().to_string_lossy();
            let revoked = run.ticket.with_file_name(format!("{}{REVOKED}", name.trim_end_matches(REVOKED)));
            if let Err(error) = fs::rename(&run.ticket, revoked)
                && error.kind() != NotFound
            {
                outcome = Err(self.error(&run.ticket, &error));
            }
        }
        outcome
    }

    /// The switches that run on this folder.
    pub(crate) fn runs(&self) -> Result<Vec<Run>> {
        match self.tickets() {
            Ok(tickets) => Ok(tickets.filter(|path| is_held(path)).map(Run::read).collect()),
            Err(error) if error.kind() == NotFound => Ok(Vec::new()),
            Err(error) => Err(self.error(&self.path.join(RUNS), &error)),
        }
    }

    fn tickets(&self) -> io::Result<impl Iterator<Item = PathBuf>> {
        let paths = fs::read_dir(self.path.join(RUNS))?.flatten().map(|entry| entry.path());
        Ok(paths.filter(|path| path.extension().is_none() && path.is_file()))
    }

    fn error(&self, path: &Path, error: &io::Error) -> Error {
        Error::io(path, error).cured_by(Setting::StateFolder)
    }
}

/// A ticket that cannot be opened may be held.
fn is_held(path: &Path) -> bool {
    match File::open(path) {
        Ok(file) => matches!(files::try_lock_shared(&file), Err(TryLockError::WouldBlock)),
        Err(error) => error.kind() != NotFound,
    }
}

impl Ticket {
    fn is_in_place(&self) -> bool {
        files::id_at(&self.path).is_ok_and(|found| found == self.file_id)
    }

    pub(crate) fn show(&mut self, arming: Arming) {
        // After a failure, a stop reports that this switch has not confirmed it.
        if arming != self.arming && files::overwrite_start(&self.file, &[arming as u8]).is_ok() {
            self.arming = arming;
        }
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        if self.is_in_place() {
            let _ = fs::remove_file(&self.path);
        }
    }
}

impl Run {
    /// What cannot be read counts as armed.
    fn read(ticket: PathBuf) -> Self {
        let text = fs::read_to_string(&ticket).unwrap_or_default();
        let mut lines = text.splitn(4, '\n');
        let [arming, process_id, has_threads, source] = [(); 4].map(|()| lines.next().unwrap_or_default());
        let arming = match arming {
            "d" => Arming::Disarmed,
            "e" => Arming::EmergencyStop,
            _ => Arming::Armed,
        };
        let (process_id, has_threads) = (process_id.parse().unwrap_or(0), has_threads != "false");
        Self { arming, process_id, source: source.into(), has_threads, ticket }
    }
}

impl Arming {
    /// The name in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Armed => "armed",
            Self::Disarmed => "disarmed",
            Self::EmergencyStop => "emergency-stop",
        }
    }
}

impl From<DriveState> for Arming {
    fn from(state: DriveState) -> Self {
        match state {
            DriveState::Disarmed => Self::Disarmed,
            DriveState::EmergencyStop => Self::EmergencyStop,
            _ => Self::Armed,
        }
    }
}
