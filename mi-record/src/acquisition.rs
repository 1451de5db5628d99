//! Reads a source. In real time a thread of its own does that, so that a slow terminal costs no sample.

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

use crate::capture::Capture;

const READ_TIMEOUT: Duration = Duration::from_millis(100);

pub(crate) struct Acquisition {
    pub(crate) info: StreamInfo,
    capture: Arc<Mutex<Capture>>,
    pace: Pace,
}

enum Pace {
    RealTime {
        start: Instant,
        /// The thread reads a file or the simulator only once this is dropped, so that no sample is missed.
        gate: Option<Sender<()>>,
        stop: Arc<AtomicBool>,
        thread: Option<JoinHandle<mi_eeg::Result<()>>>,
    },
    /// Time passes only as samples are read.
    Fast { source: Box<dyn Source>, now_s: f64 },
}

impl Acquisition {
    /// For a source that keeps its own pace.
    pub(crate) fn real_time(mut source: Box<dyn Source>) -> Self {
        let info = source.info().clone();
        let capture = Arc::new(Mutex::new(Capture::new(&info)));
        let (start, stop) = (Instant::now(), Arc::new(AtomicBool::new(false)));
        let (gate, opening) = channel::bounded(0);
        let gate = (info.origin != Origin::Headset).then_some(gate);
        let thread = thread::spawn({
            let (capture, stop) = (capture.clone(), stop.clone());
            move || {
                let _ = opening.recv();
                while !stop.load(Ordering::Relaxed)
                    && read_event(&mut *source, &capture, |_| start.elapsed().as_secs_f64())?
                {}
                Ok(())
            }
        });
        Self { info, capture, pace: Pace::RealTime { start, gate, stop, thread: Some(thread) } }
    }

    /// For a file or the simulator, unpaced.
    pub(crate) fn fast(source: Box<dyn Source>) -> Self {
        let info = source.info().clone();
        Self { capture: Arc::new(Mutex::new(Capture::new(&info))), info, pace: Pace::Fast { source, now_s: 0.0 } }
    }

    pub(crate) fn is_fast(&self) -> bool {
        matches!(self.pace, Pace::Fast { .. })
    }

    /// Seconds since the start on this computer's clock, or in a fast run by the count of samples.
    pub(crate) fn now_s(&self) -> f64 {
        match &self.pace {
            Pace::RealTime { start, .. } => start.elapsed().as_secs_f64(),
            Pace::Fast { now_s, .. } => *now_s,
        }
    }

    /// The source waits while this is held, so hold it briefly.
    pub(crate) fn capture(&self) -> MutexGuard<'_, Capture> {
        lock(&self.capture)
    }

    /// Reads the next event in a fast run, and starts the thread in real time. Fails if the source has failed.
    pub(crate) fn advance(&mut self) -> Result<()> {
        match &mut self.pace {
            Pace::Fast { source, now_s } => {
                read_event(&mut **source, &self.capture, |samples| {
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

impl Drop for Acquisition {
    fn drop(&mut self) {
        if let Pace::RealTime { gate, stop, thread, .. } = &mut self.pace {
            stop.store(true, Ordering::Relaxed);
            *gate = None;
            // Lets a headset be told to stop streaming. By now the recording is safe, whatever the outcome.
            drop(thread.take().map(JoinHandle::join));
        }
    }
}

/// Reads one event, and returns false at the end. `arrival_s` takes its number of samples, and gives the local time.
fn read_event(
    source: &mut dyn Source,
    capture: &Mutex<Capture>,
    arrival_s: impl FnOnce(usize) -> f64,
) -> mi_eeg::Result<bool> {
    let event = source.read(READ_TIMEOUT)?;
    let local_s = arrival_s(if let Event::Samples(chunk) = event { chunk.len() } else { 0 });
    let (has_changed, has_ended) = (matches!(event, Event::Changed), matches!(event, Event::Ended));
    let mut capture = lock(capture);
    capture.take(event, local_s);
    if has_changed {
        capture.change(source.info());
    }
    Ok(!has_ended)
}

fn lock(capture: &Mutex<Capture>) -> MutexGuard<'_, Capture> {
    capture.lock().unwrap_or_else(PoisonError::into_inner)
}
