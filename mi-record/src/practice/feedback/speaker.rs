//! Sound through the system's own player, so that the build needs no audio library.

use std::{
    io::{BufRead, BufReader, Write},
    os::unix::process::CommandExt,
    process::{Child, ChildStdin, Command, Stdio},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow, bail};
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};

use super::{
    device::Device,
    synth::{RATE_HZ, Voice},
};

/// Each plays raw samples from its stdin. They are tried in turn.
const PLAYERS: [(&str, &str); 5] = [
    ("pacat", "--raw --format=s16le --channels=1 --rate=RATE --latency-msec=60"),
    ("pw-cat", "--playback --raw --format=s16 --channels=1 --rate=RATE --latency=60ms -"),
    // Older versions have no `--raw`, and always read stdin so.
    ("pw-cat", "--playback --format=s16 --channels=1 --rate=RATE --latency=60ms -"),
    ("aplay", "-q -t raw -f S16_LE -c 1 -r RATE --buffer-time=100000"),
    ("play", "-q --buffer 2048 -t raw -e signed -b 16 -L -c 1 -r RATE -"),
];
/// A player without a device gives up within this time.
const TRIAL: Duration = Duration::from_millis(500);
const BLOCK: Duration = Duration::from_millis(20);
/// How far the samples run ahead of the clock. All that waits in the pipe delays the feedback.
const LEAD_S: f64 = 0.12;
/// The sound dies away if the level is not renewed for so long.
const LEVEL_LASTS: Duration = Duration::from_secs(1);

pub(super) struct Speaker {
    player: Player,
    levels: Sender<Option<f64>>,
}

impl Speaker {
    pub(super) fn find(voice: Box<dyn Voice>) -> Result<Self> {
        let mut failures = Vec::new();
        for (name, options) in PLAYERS {
            let Some((mut player, mut pipe)) = Player::start(name, options) else { continue };
            // Some open their device only when samples come. One that refuses them has exited.
            let _ = pipe.write_all(&[0; 4096]);
            thread::sleep(TRIAL);
            if let Err(failure) = player.check() {
                failures.push(failure.to_string());
                continue;
            }
            let (levels, queue) = channel::unbounded();
            thread::spawn(move || stream(voice, &queue, pipe));
            return Ok(Self { player, levels });
        }
        let otherwise = "choose another --feedback, or write the sound to a file with --wav";
        if failures.is_empty() {
            bail!("no audio player for the sound device; install pacat, pw-cat, aplay or SoX's play, {otherwise}");
        }
        bail!("no audio device works ({}); plug in speakers or headphones, {otherwise}", failures.join("; "))
    }
}

impl Device for Speaker {
    fn show(&mut self, level: Option<f64>, _time_s: f64) -> Result<()> {
        // The thread ends only when the player has.
        let _ = self.levels.send(level);
        self.player.check()
    }
}

/// Keeps the player fed in real time, until either end is gone.
fn stream(mut voice: Box<dyn Voice>, levels: &Receiver<Option<f64>>, mut pipe: ChildStdin) {
    let (start, mut written) = (Instant::now(), 0);
    let (mut level, mut renewed) = (None, start);
    loop {
        match levels.recv_timeout(BLOCK) {
            Ok(newest) => (level, renewed) = (newest, Instant::now()),
            Err(RecvTimeoutError::Timeout) => level = level.filter(|_| renewed.elapsed() < LEVEL_LASTS),
            Err(RecvTimeoutError::Disconnected) => return,
        }
        let due = ((start.elapsed().as_secs_f64() + LEAD_S) * f64::from(RATE_HZ)) as usize;
        // Time that was missed is skipped, or the sound would lag from then on.
        let samples = (due - written).min((LEAD_S * f64::from(RATE_HZ)) as usize);
        written = due;
        if pipe.write_all(&voice.bytes(level, samples)).is_err() {
            return;
        }
    }
}

struct Player {
    name: &'static str,
    child: Child,
    /// Gives the last line that it printed.
    complaint: Option<JoinHandle<Option<String>>>,
}

impl Player {
    /// `None` if it is not installed.
    fn start(name: &'static str, options: &str) -> Option<(Self, ChildStdin)> {
        let mut command = Command::new(name);
        command.args(options.replace("RATE", &RATE_HZ.to_string()).split(' '));
        // In a group of its own, so that Ctrl-C is ours to handle.
        command.process_group(0).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
        let mut child = command.spawn().ok()?;
        let (pipe, messages) = (child.stdin.take()?, BufReader::new(child.stderr.take()?));
        let complaint = thread::spawn(|| messages.lines().map_while(Result::ok).filter(|line| !line.is_empty()).last());
        Some((Self { name, child, complaint: Some(complaint) }, pipe))
    }

    fn check(&mut self) -> Result<()> {
        let Some(status) = self.child.try_wait()? else { return Ok(()) };
        let complaint = self.complaint.take().and_then(|thread| thread.join().ok().flatten());
        Err(anyhow!("{}: {}", self.name, complaint.unwrap_or_else(|| status.to_string())))
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        // This fails only if it is gone already.
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
