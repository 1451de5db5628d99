//! Brings all sources onto the first one's clock, and hands over their samples one by one.
//!
//! Recordings are merged by their stamps, so the size of their blocks changes nothing. Live sources are merged as they
//! come, so that a silent one holds up no other.

use std::{
    collections::VecDeque,
    ptr::fn_addr_eq,
    sync::mpsc::{self, Receiver, RecvTimeoutError},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use mi_eeg::{Error, Event, Marker, Origin, Result, Source, StreamInfo, player::Player};

use crate::sections::{self, Align};

const PATIENCE: Duration = Duration::from_millis(100);
/// Beyond this a live source's thread waits, and its samples grow stale.
const QUEUED_ITEMS: usize = 4096;
/// Sources that start further apart are probably not on one clock.
const SUSPICIOUS_LAG_S: f64 = 60.0;

pub(crate) enum Item {
    Sample(f64, Vec<f64>),
    Marker(Marker),
    Gap,
    Changed(StreamInfo),
    Notice(String),
    Idle,
    Ended,
}

/// One source, a sample at a time.
struct Lane {
    source: Box<dyn Source>,
    takes_markers: bool,
    ready: VecDeque<Item>,
    /// A recording's markers, which wait for its samples to reach them.
    early: VecDeque<Marker>,
}

/// How a source's stamps become the first one's.
struct Clock {
    name: String,
    /// `None` until the first sample, if the source is aligned by its start.
    offset_s: Option<f64>,
    has_started: bool,
}

enum Supply {
    /// `None` once a lane has ended.
    Recorded(Vec<Option<Lane>>),
    Live(Receiver<(usize, Result<Item>)>, Vec<JoinHandle<()>>),
}

pub(crate) struct Merge {
    supply: Supply,
    clocks: Vec<Clock>,
    /// The first source's latest stamp.
    now_s: Option<f64>,
    notices: Vec<String>,
}

impl Merge {
    pub(crate) fn new(described: &[sections::Source], sources: Vec<Box<dyn Source>>, is_paced: bool) -> Result<Self> {
        let first = sources[0].info().clone();
        let is_live = sources.iter().any(|source| source.info().origin == Origin::Headset);
        let (mut lanes, mut clocks) = (Vec::new(), Vec::new());
        for (index, (own, source)) in described.iter().zip(sources).enumerate() {
            let offset_s = offset_s(own.align, source.info(), &first).or((index == 0).then_some(0.0));
            clocks.push(Clock { name: own.name.clone(), offset_s, has_started: false });
            // Among recordings, the first one's pace holds the others back.
            let needs_pace = source.info().origin != Origin::Headset && (is_live || (is_paced && index == 0));
            let source = if needs_pace { Box::new(Player::new(source)) } else { source };
            let takes_markers = own.markers.unwrap_or(index == 0);
            lanes.push(Lane { source, takes_markers, ready: VecDeque::new(), early: VecDeque::new() });
        }
        let supply = if is_live { spawn(lanes)? } else { Supply::Recorded(lanes.into_iter().map(Some).collect()) };
        Ok(Self { supply, clocks, now_s: None, notices: Vec::new() })
    }

    /// The next item and its source. It waits about 0.1 s at most.
    pub(crate) fn next(&mut self) -> Result<(usize, Item)> {
        if let Some(notice) = self.notices.pop() {
            return Ok((0, Item::Notice(notice)));
        }
        let (source, item) = match &mut self.supply {
            Supply::Live(items, _) => match items.recv_timeout(PATIENCE) {
                Ok((source, item)) => (source, item?),
                Err(RecvTimeoutError::Timeout) => (0, Item::Idle),
                Err(RecvTimeoutError::Disconnected) => return Err(Error::new("the sources' threads crashed")),
            },
            Supply::Recorded(lanes) => {
                let mut earliest = (0, f64::INFINITY);
                for (source, lane) in lanes.iter_mut().enumerate() {
                    let Some(lane) = lane else { continue };
                    let (stamp_s, clock) = (lane.next_stamp_s()?, &mut self.clocks[source]);
                    self.now_s = self.now_s.or(stamp_s.filter(|_| source == 0));
                    let time_s = stamp_s.and_then(|stamp_s| clock.start(stamp_s, self.now_s, &mut self.notices));
                    let time_s = time_s.unwrap_or(f64::NEG_INFINITY);
                    earliest = if time_s < earliest.1 { (source, time_s) } else { earliest };
                }
                let item = lanes[earliest.0].as_mut().map_or(Ok(Item::Ended), Lane::next)?;
                lanes[earliest.0].take_if(|_| matches!(item, Item::Ended));
                (earliest.0, item)
            }
        };
        let clock = &mut self.clocks[source];
        let item = match item {
            Item::Sample(stamp_s, values) => {
                self.now_s = if source == 0 { Some(stamp_s) } else { self.now_s };
                let time_s = clock.start(stamp_s, self.now_s, &mut self.notices);
                time_s.map_or(Item::Idle, |time_s| Item::Sample(time_s, values))
            }
            Item::Marker(Marker { time_s, code }) => {
                clock.offset_s.map_or(Item::Idle, |offset_s| Item::Marker(Marker { time_s: time_s + offset_s, code }))
            }
            other => other,
        };
        Ok((source, item))
    }
}

/// Lets each headset be closed in good order.
impl Drop for Merge {
    fn drop(&mut self) {
        if let Supply::Live(items, threads) = std::mem::replace(&mut self.supply, Supply::Recorded(Vec::new())) {
            drop(items);
            let deadline = Instant::now() + 4 * PATIENCE;
            while !threads.iter().all(JoinHandle::is_finished) && Instant::now() < deadline {
                thread::sleep(Duration::from_millis(1));
            }
        }
    }
}

impl Clock {
    /// A sample's time, unless it comes before the first source has begun and so cannot be placed.
    fn start(&mut self, stamp_s: f64, now_s: Option<f64>, notices: &mut Vec<String>) -> Option<f64> {
        self.offset_s = self.offset_s.or(now_s.map(|now_s| now_s - stamp_s));
        let time_s = stamp_s + self.offset_s?;
        if let Some(lag_s) = now_s.map(|now_s| (time_s - now_s).abs())
            && !std::mem::replace(&mut self.has_started, true)
            && lag_s > SUSPICIOUS_LAG_S
        {
            let cure = "if they are not on one clock, give it align = \"start\"";
            notices.push(format!("warning: {} starts {lag_s:.0} s from the first source; {cure}", self.name));
        }
        Some(time_s)
    }
}

/// What to add to a source's stamps, or `None` if its first sample is to tell.
fn offset_s(align: Option<Align>, own: &StreamInfo, first: &StreamInfo) -> Option<f64> {
    let shares_clock = own.origin == first.origin && own.origin != Origin::Simulator;
    let by_stamps = Some(match own.clock_s.zip(first.clock_s) {
        Some((own_s, first_s)) if !fn_addr_eq(own_s, first_s) => first_s() - own_s(),
        _ => 0.0,
    });
    match align {
        None => by_stamps.filter(|_| shares_clock),
        Some(Align::Stamps) => by_stamps,
        Some(Align::Start) => None,
    }
}

fn spawn(lanes: Vec<Lane>) -> Result<Supply> {
    let (sender, items) = mpsc::sync_channel(QUEUED_ITEMS);
    let start = |(source, mut lane): (usize, Lane)| {
        let sender = sender.clone();
        let read = move || {
            loop {
                let item = lane.next();
                let is_last = matches!(item, Ok(Item::Ended) | Err(_));
                if sender.send((source, item)).is_err() || is_last {
                    break;
                }
            }
        };
        let thread = thread::Builder::new().name("mi-reader".into()).spawn(read);
        thread.map_err(|error| Error::new(format!("cannot start a thread: {error}")))
    };
    Ok(Supply::Live(items, lanes.into_iter().enumerate().map(start).collect::<Result<_>>()?))
}

impl Lane {
    /// The stamp of the next sample, if nothing else comes before it.
    fn next_stamp_s(&mut self) -> Result<Option<f64>> {
        while self.ready.is_empty() {
            self.read()?;
        }
        Ok(if let Some(Item::Sample(stamp_s, _)) = self.ready.front() { Some(*stamp_s) } else { None })
    }

    fn next(&mut self) -> Result<Item> {
        let has_ended = |lane: &Self| matches!(lane.ready.front(), Some(Item::Ended));
        let reached_s = self.next_stamp_s()?.or(has_ended(self).then_some(f64::INFINITY));
        let is_due = self.early.front().zip(reached_s).is_some_and(|(marker, reached_s)| marker.time_s <= reached_s);
        Ok(if is_due { self.early.pop_front().map(Item::Marker) } else { self.ready.pop_front() }.unwrap_or(Item::Idle))
    }

    fn read(&mut self) -> Result<()> {
        let is_live = self.source.info().origin == Origin::Headset;
        match self.source.read(PATIENCE)? {
            Event::Samples(chunk) => {
                self.ready.extend(chunk.samples().map(|(stamp_s, values)| Item::Sample(stamp_s, values.to_vec())));
            }
            Event::Marker(_) if !self.takes_markers => {}
            Event::Marker(marker) if is_live => self.ready.push_back(Item::Marker(marker)),
            Event::Marker(marker) => self.early.push_back(marker),
            Event::Gap => self.ready.push_back(Item::Gap),
            Event::Changed => self.ready.push_back(Item::Changed(self.source.info().clone())),
            Event::Notice(notice) => self.ready.push_back(Item::Notice(notice)),
            Event::Idle => self.ready.push_back(Item::Idle),
            Event::Ended => self.ready.push_back(Item::Ended),
        }
        Ok(())
    }
}
