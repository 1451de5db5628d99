//! Sending a rider's history to a server, in the background.

mod client;
mod progress;
mod queue;

use std::{
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::Result;
use mi_eeg::threads::{join_by, spawn};

pub use self::{
    client::{Client, UNDER_WAY_HEADER, cryptography, is_loopback},
    progress::Progress,
};
use self::{
    client::{Failure, ServerUrl},
    queue::Queue,
};
use crate::{History, Rider};

/// How often the history is searched for something new, and the first pause after a failure.
const POLL: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(8);
/// How long a program that is ending waits for the server.
const LAST_TRY: Duration = Duration::from_secs(3);

/// Where to upload to, if anywhere.
#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub struct UploadArgs {
    /// Send the rider's sessions to this server: https://, or http:// on this computer
    #[arg(long, value_name = "URL")]
    upload: Option<ServerUrl>,
    /// A file with the rider's token [default: the token in $MI_UPLOAD_TOKEN]
    #[arg(long, value_name = "FILE", requires = "upload")]
    upload_token: Option<PathBuf>,
    /// Trust these certificates (PEM) instead of the public authorities
    #[arg(long, value_name = "FILE", requires = "upload")]
    upload_ca: Option<PathBuf>,
    /// Send the channel values of live runs too
    #[arg(long, requires = "upload")]
    pub upload_channels: bool,
}

impl UploadArgs {
    /// Whether a server was named.
    pub fn is_wanted(&self) -> bool {
        self.upload.is_some()
    }

    /// A connection to the server, if one was named. Fails if the token or the certificates cannot be read.
    pub fn client(&self) -> Result<Option<Client>> {
        let connect = |url| Client::new(url, self.upload_token.as_deref(), self.upload_ca.as_deref());
        self.upload.as_ref().map(connect).transpose()
    }

    /// If a server was named, starts to send it what the rider has in the history in `folder`, and all that is added.
    pub fn start(&self, folder: impl AsRef<Path>, rider: &Rider) -> Result<Option<Uploader>> {
        let Some(client) = self.client()? else { return Ok(None) };
        let queue = Queue::new(History::open(folder)?, client, rider, self.upload_channels)?;
        let (server, waiting) = (queue.client.server().into(), queue.waiting()?.len());
        let progress = Arc::new(Mutex::new(Progress { server, waiting, has_work: true, ..Progress::default() }));
        let (running, ended) = mpsc::channel();
        let shared = Arc::clone(&progress);
        let thread = spawn("upload", move || work(queue, &shared, &ended))?;
        Ok(Some(Uploader { progress, running, thread }))
    }
}

/// A thread that uploads, and retries until its program ends.
#[derive(Debug)]
pub struct Uploader {
    progress: Arc<Mutex<Progress>>,
    running: Sender<()>,
    thread: JoinHandle<()>,
}

impl Uploader {
    /// What holds the upload up, if anything.
    pub fn problem(&self) -> Option<String> {
        let progress = lock(&self.progress);
        progress.failure.as_ref().map(|failure| format!("upload to {}: {failure}", progress.server))
    }

    /// Waits until all is sent, retrying cannot help, or the server has taken nothing for `patience`.
    pub fn wait(self, patience: Duration) -> Progress {
        let (mut acknowledged, mut since) = (0, Instant::now());
        loop {
            let progress = lock(&self.progress).clone();
            if progress.acknowledged > acknowledged {
                (acknowledged, since) = (progress.acknowledged, Instant::now());
            }
            if !progress.has_work || matches!(progress.failure, Some(Failure::Setup(..))) || since.elapsed() > patience
            {
                return progress;
            }
            thread::sleep(Duration::from_millis(20));
        }
    }

    /// Gives what is left one last try of a few seconds. The rest stays queued.
    pub fn finish(self) -> Progress {
        drop(self.running);
        let has_ended = join_by(self.thread, Instant::now() + LAST_TRY).is_some();
        let progress = lock(&self.progress).clone();
        // A round that was already under way may have missed the last save.
        Progress { has_work: progress.has_work || !has_ended, ..progress }
    }
}

fn work(mut queue: Queue, shared: &Mutex<Progress>, ended: &Receiver<()>) {
    let mut progress = lock(shared).clone();
    let (mut pause, mut is_ending) = (POLL, false);
    loop {
        if let Err(error) = queue.round(&mut progress) {
            (progress.has_work, progress.failure) = (true, Some(Failure::Setup(format!("{error:#}"), None)));
        }
        *lock(shared) = progress.clone();
        let is_stuck = matches!(progress.failure, Some(Failure::Passing(_) | Failure::Setup(..)));
        if progress.has_work && !is_stuck {
            continue;
        }
        if is_ending {
            return;
        }
        pause = if is_stuck { LONGEST_PAUSE.min(pause * 2) } else { POLL };
        is_ending = ended.recv_timeout(pause) == Err(RecvTimeoutError::Disconnected);
    }
}

fn lock(progress: &Mutex<Progress>) -> MutexGuard<'_, Progress> {
    progress.lock().unwrap_or_else(PoisonError::into_inner)
}
