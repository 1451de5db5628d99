//! A switch that runs on its own threads: one reads the source into a buffer, and one decides.

use std::{
    ops::Deref,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    thread::JoinHandle,
    time::{Duration, Instant},
};

use mi_dsp::Model;
use mi_eeg::{Error, Event, Origin, Result, Source, intake::Sample, player::Player};

use crate::{
    buffer::Buffer,
    decider::Decider,
    feed::Feed,
    handle::{Check, Handle},
    inlet::Inlet,
    options::{Options, check_pace},
    owner::Owner,
    threads::{join_by, spawn},
};

const BUFFER_SAMPLES: usize = 4096;
/// How long a thread waits before it checks whether the run is over.
const READ_TIMEOUT: Duration = Duration::from_millis(100);
/// How long shutdown waits for a thread that is stuck, before it leaves it behind.
const JOIN_DEADLINE: Duration = Duration::from_millis(1500);
const OVERFLOW_WARNING_INTERVAL: Duration = Duration::from_secs(5);

/// A running switch. Dropping it publishes stop and ends its threads.
pub struct Switch {
    handle: Handle,
    threads: Vec<(JoinHandle<Result<()>>, Arc<AtomicU64>)>,
}

impl Switch {
    /// Starts deciding on a source. A file or the simulator plays in real time, unless [`Options::fast`] is set.
    ///
    /// # Errors
    /// As for [`Feed::for_stream`].
    pub fn start(model: &Model, source: Box<dyn Source>, options: Options) -> Result<Self> {
        Self::run(Feed::for_stream(model, source.info(), options)?, source)
    }

    /// Like [`Self::start`], with a feed made for this source. Whoever already watches the feed misses no step.
    ///
    /// # Errors
    /// A headset is to run fast, or a thread cannot be started.
    pub fn run(feed: Feed, source: Box<dyn Source>) -> Result<Self> {
        let Feed { inlet, mut decider, owner, duration_s, .. } = feed;
        let (handle, info) = (owner.handle.clone(), source.info());
        check_pace(handle.is_fast(), info)?;
        inlet.tell_if_resampling(info);
        let source =
            if handle.is_fast() || info.origin == Origin::Headset { source } else { Box::new(Player::new(source)) };
        let mut reader = Reader { handle: handle.clone(), source, inlet, duration_s, samples: 0 };
        let mut switch = Self::new(handle);

        if switch.is_fast() {
            switch.spawn("mi-decider", move |pulse| {
                let _owner = owner;
                while reader.read(|sample| _ = decider.push(sample, Check::Routine))? {
                    pulse.fetch_add(1, Relaxed);
                }
                Ok(())
            })?;
        } else {
            let buffer = Arc::new(Buffer::new(BUFFER_SAMPLES, switch.about().channels.len()));
            let filling = Filling(Arc::clone(&buffer));
            switch.spawn("mi-reader", move |pulse| reader.fill(&filling.0, pulse))?;
            switch.spawn("mi-decider", move |pulse| decide(decider, &buffer, &owner, pulse))?;
        }
        Ok(switch)
    }

    /// For watchdogs: one count per thread, which keeps rising, with samples or without, unless that thread hangs.
    pub fn pulse(&self) -> Vec<u64> {
        self.threads.iter().map(|(_, pulse)| pulse.load(Relaxed)).collect()
    }

    /// Publishes stop, and ends the threads.
    ///
    /// # Errors
    /// The run had ended on a failure, or a thread hangs.
    pub fn stop(mut self) -> Result<()> {
        self.shut_down()
    }

    pub(crate) fn new(handle: Handle) -> Self {
        handle.note_threads();
        Self { handle, threads: Vec::new() }
    }

    pub(crate) fn spawn(
        &mut self,
        name: &str,
        work: impl FnOnce(&AtomicU64) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let pulse = Arc::new(AtomicU64::new(0));
        let own_pulse = Arc::clone(&pulse);
        self.threads.push((spawn(name, move || work(&own_pulse))?, pulse));
        Ok(())
    }

    fn shut_down(&mut self) -> Result<()> {
        self.handle.end();
        let deadline = Instant::now() + JOIN_DEADLINE;
        let mut outcome = Ok(());
        for (thread, _) in self.threads.drain(..) {
            let name = thread.thread().name().unwrap_or_default().to_owned();
            let failure = |what| Error::new(format!("the {name} thread {what}, so the switch has stopped"));
            let own = join_by(thread, deadline).ok_or_else(|| failure("hangs"));
            outcome = outcome.and(own.and_then(|joined| joined.unwrap_or_else(|_| Err(failure("crashed")))));
        }
        outcome
    }
}

impl Drop for Switch {
    fn drop(&mut self) {
        let _ = self.shut_down();
    }
}

impl Deref for Switch {
    type Target = Handle;

    fn deref(&self) -> &Handle {
        &self.handle
    }
}

/// Closes the buffer when the reader leaves, by a panic too.
struct Filling(Arc<Buffer>);

impl Drop for Filling {
    fn drop(&mut self) {
        self.0.close();
    }
}

fn decide(mut decider: Decider, buffer: &Buffer, owner: &Owner, pulse: &AtomicU64) -> Result<()> {
    let mut rows = Vec::new();
    while let Some(samples) =
        buffer.take(&mut rows, decider.samples_to_step(), 2 * READ_TIMEOUT).filter(|_| !owner.handle.has_ended())
    {
        if samples.filter_map(|sample| decider.push(sample, Check::Routine)).count() == 0 {
            owner.handle.check_state_folder(Check::Routine);
        }
        pulse.fetch_add(1, Relaxed);
    }
    Ok(())
}

struct Reader {
    handle: Handle,
    source: Box<dyn Source>,
    inlet: Inlet,
    duration_s: Option<f64>,
    samples: usize,
}

impl Reader {
    fn fill(&mut self, buffer: &Buffer, pulse: &AtomicU64) -> Result<()> {
        let mut warned: Option<Instant> = None;
        while self.read(|sample| buffer.push(sample))? {
            let (fill, dropped) = buffer.commit();
            if dropped > self.inlet.health.dropped && warned.is_none_or(|at| at.elapsed() > OVERFLOW_WARNING_INTERVAL) {
                self.handle.notify(format!("warning: the buffer overflowed; {dropped} samples have been dropped"));
                warned = Some(Instant::now());
            }
            (self.inlet.health.buffer_fill, self.inlet.health.dropped) = (fill, dropped);
            pulse.fetch_add(1, Relaxed);
        }
        Ok(())
    }

    /// Handles the source's next event, and tells whether the run goes on.
    fn read(&mut self, emit: impl FnMut(Sample)) -> Result<bool> {
        let allowed = self.samples_allowed();
        if allowed == 0 || self.handle.has_ended() {
            return Ok(false);
        }
        self.inlet.publish_health();
        match self.source.read(READ_TIMEOUT)? {
            Event::Samples(chunk) => {
                self.samples += chunk.len();
                self.inlet.push(chunk.samples().take(allowed), emit);
            }
            Event::Gap => self.inlet.note_gap(),
            Event::Changed => self.inlet.refit(self.source.info()),
            Event::Notice(notice) => self.handle.notify(notice),
            Event::Marker(_) | Event::Idle => {}
            Event::Ended => return Ok(false),
        }
        Ok(true)
    }

    /// A headset's duration is by the clock, since it may fall silent. Any other is by its samples.
    fn samples_allowed(&self) -> usize {
        let info = self.source.info();
        match self.duration_s {
            Some(duration_s) if info.origin != Origin::Headset => {
                ((duration_s * info.rate_hz).round() as usize).saturating_sub(self.samples)
            }
            Some(duration_s) if self.handle.now_s() >= duration_s => 0,
            _ => usize::MAX,
        }
    }
}
