//! Drives a source: on a thread of its own in real time, so that a slow terminal costs no sample, or flat out.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow};
use crossbeam::channel::{self, Sender};
use mi_eeg::{Event, Origin, Source, StreamInfo};

use crate::intake::Intake;

const READ_TIMEOUT: Duration = Duration::from_millis(100);

pub(crate) struct Feed {
    pub(crate) info: StreamInfo,
    intake: Arc<Mutex<Intake>>,
    pace: Pace,
}

enum Pace {
    RealTime {
        start: Instant,
        /// Holds back a source that can wait until it is dropped, so that a session sees its first sample.
        gate: Option<Sender<()>>,
        stop: Arc<AtomicBool>,
        thread: Option<JoinHandle<mi_eeg::Result<()>>>,
    },
    /// Time passes only as samples are read.
    Fast { source: Box<dyn Source>, now_s: f64 },
}

impl Feed {
    /// For a source that keeps its own pace.
    pub(crate) fn real_time(mut source: Box<dyn Source>) -> Self {
        let info = source.info().clone();
        let intake = Arc::new(Mutex::new(Intake::new(&info)));
        let (start, stop) = (Instant::now(), Arc::new(AtomicBool::new(false)));
        let (gate, opening) = channel::bounded(0);
        let gate = (info.origin != Origin::Headset).then_some(gate);
        let thread = thread::spawn({
            let (intake, stop) = (intake.clone(), stop.clone());
            move || {
                let _ = opening.recv();
                while !stop.load(Ordering::Relaxed) && pump(&mut *source, &intake, |_| start.elapsed().as_secs_f64())? {
                }
                Ok(())
            }
        });
        Self { info, intake, pace: Pace::RealTime { start, gate, stop, thread: Some(thread) } }
    }

    /// For a file or the simulator, unpaced.
    pub(crate) fn fast(source: Box<dyn Source>) -> Self {
        let info = source.info().clone();
        Self { intake: Arc::new(Mutex::new(Intake::new(&info))), info, pace: Pace::Fast { source, now_s: 0.0 } }
    }

    pub(crate) fn is_fast(&self) -> bool {
        matches!(self.pace, Pace::Fast { .. })
    }

    /// The local time, from the start.
    pub(crate) fn now_s(&self) -> f64 {
        match &self.pace {
            Pace::RealTime { start, .. } => start.elapsed().as_secs_f64(),
            Pace::Fast { now_s, .. } => *now_s,
        }
    }

    /// The source waits while this is held, so hold it briefly.
    pub(crate) fn intake(&self) -> MutexGuard<'_, Intake> {
        lock(&self.intake)
    }

    /// Reads on if nothing else does, and fails if the source has.
    pub(crate) fn advance(&mut self) -> Result<()> {
        match &mut self.pace {
            Pace::Fast { source, now_s } => {
                pump(&mut **source, &self.intake, |samples| {
                    *now_s += samples as f64 / self.info.rate_hz;
                    *now_s
                })?;
            }
            Pace::RealTime { gate, thread, .. } => {
                *gate = None;
                if let Some(thread) = thread.take_if(|thread| thread.is_finished()) {
                    thread.join().map_err(|_| anyhow!("the thread that reads {} crashed", self.info.name))??;
                }
            }
        }
        Ok(())
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        if let Pace::RealTime { gate, stop, thread, .. } = &mut self.pace {
            stop.store(true, Ordering::Relaxed);
            *gate = None;
            // Lets a headset be told to stop streaming. By now the recording is safe, whatever the outcome.
            drop(thread.take().map(JoinHandle::join));
        }
    }
}

/// Moves one event, and says whether more may come. `arrival_s` gives the local time at which so many samples came.
fn pump(source: &mut dyn Source, intake: &Mutex<Intake>, arrival_s: impl FnOnce(usize) -> f64) -> mi_eeg::Result<bool> {
    let event = source.read(READ_TIMEOUT)?;
    let local_s = arrival_s(if let Event::Samples(chunk) = event { chunk.len() } else { 0 });
    let (has_changed, has_ended) = (matches!(event, Event::Changed), matches!(event, Event::Ended));
    let mut intake = lock(intake);
    intake.take(event, local_s);
    if has_changed {
        intake.change(source.info());
    }
    Ok(!has_ended)
}

fn lock(intake: &Mutex<Intake>) -> MutexGuard<'_, Intake> {
    intake.lock().unwrap_or_else(PoisonError::into_inner)
}
