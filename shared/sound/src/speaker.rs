//! Starts the system's audio player, and pipes samples to it.

use std::{
    io::{BufRead, BufReader, Write},
    process::{Child, ChildStdin, Command, Stdio},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow, bail};
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};

use crate::system::{PLAYERS, WANTED, in_own_group, unread_bytes};

/// The rate of all sound.
pub const RATE_HZ: u32 = 24_000;
/// A player without a device gives up within this time.
const TRIAL: Duration = Duration::from_millis(500);
const BLOCK: Duration = Duration::from_millis(20);
/// How far the samples run ahead of the clock. All that waits in the pipe delays the feedback.
const LEAD_S: f64 = 0.12;

/// A synthesiser: it generates samples, under the control of its inputs.
pub trait Synth: Send + 'static {
    /// What controls it, such as a tune or a level.
    type Input: Send;

    /// Takes an input, which holds from the next sample on.
    fn receive(&mut self, input: Self::Input);

    /// The next sample, from −1 to 1.
    fn sample(&mut self) -> f64;
}

/// A sample as 16 bits, little-endian.
pub fn pcm(sample: f64) -> [u8; 2] {
    ((sample * f64::from(i16::MAX)) as i16).to_le_bytes()
}

/// Plays a synth until it is dropped.
pub struct Speaker<S: Synth> {
    player: Player,
    inputs: Sender<S::Input>,
}

impl<S: Synth> Speaker<S> {
    /// Starts the first player that works, which takes half a second for each that is installed.
    ///
    /// # Errors
    /// None is installed, or none works. The message ends with the cure, so that a program can add another.
    pub fn find(synth: S) -> Result<Self> {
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
            let (inputs, queue) = channel::unbounded();
            thread::spawn(move || stream(synth, &queue, pipe));
            return Ok(Self { player, inputs });
        }
        if failures.is_empty() {
            bail!("no audio player for the sound device; install {WANTED}");
        }
        bail!("no audio device works ({}); plug in speakers or headphones", failures.join("; "))
    }

    /// Passes an input to the synth, without waiting. Fails if the player has exited.
    pub fn play(&mut self, input: S::Input) -> Result<()> {
        // The thread ends only when the player has.
        let _ = self.inputs.send(input);
        self.player.check()
    }
}

/// Writes samples to the player in real time, until it exits or the speaker is dropped.
fn stream<S: Synth>(mut synth: S, inputs: &Receiver<S::Input>, mut pipe: ChildStdin) {
    let (start, mut written) = (Instant::now(), 0);
    let lead = (LEAD_S * f64::from(RATE_HZ)) as usize;
    loop {
        match inputs.recv_timeout(BLOCK) {
            Ok(input) => synth.receive(input),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        let due = (start.elapsed().as_secs_f64() * f64::from(RATE_HZ)) as usize + lead;
        // Time that was missed is skipped, or the sound would lag from then on.
        let bytes: Vec<u8> = (0..(due - written).min(lead)).flat_map(|_| pcm(synth.sample())).collect();
        written = due;
        // So is what a player that has fallen behind would play late.
        let is_behind = unread_bytes(&pipe).is_some_and(|unread| unread as usize / 2 > 2 * lead);
        if !is_behind && pipe.write_all(&bytes).is_err() {
            return;
        }
    }
}

struct Player {
    name: &'static str,
    child: Child,
    /// The thread that reads its stderr.
    last_line: Option<JoinHandle<Option<String>>>,
}

impl Player {
    /// `None` if it is not installed.
    fn start(name: &'static str, options: &str) -> Option<(Self, ChildStdin)> {
        let mut command = Command::new(name);
        command.args(options.replace("RATE", &RATE_HZ.to_string()).split(' '));
        in_own_group(&mut command).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
        let mut child = command.spawn().ok()?;
        let (pipe, messages) = (child.stdin.take()?, BufReader::new(child.stderr.take()?));
        let last_line = thread::spawn(|| messages.lines().map_while(Result::ok).filter(|line| !line.is_empty()).last());
        Some((Self { name, child, last_line: Some(last_line) }, pipe))
    }

    /// Fails, with its last message, if it has exited.
    fn check(&mut self) -> Result<()> {
        let Some(status) = self.child.try_wait()? else { return Ok(()) };
        let last_line = self.last_line.take().and_then(|thread| thread.join().ok().flatten());
        Err(anyhow!("{}: {}", self.name, last_line.unwrap_or_else(|| status.to_string())))
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        // This fails only if it is gone already.
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
