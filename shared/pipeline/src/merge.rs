//! Brings all sources onto the first one's clock, and hands over their samples one by one.
//!
//! Recordings are merged by their stamps, so the size of their blocks changes nothing. Live sources are merged as they
//! come, so that a silent one holds up no other.

use std::{
    collections::VecDeque,
    ptr::fn_addr_eq,
    sync::mpsc::{self, Receiver, RecvTimeoutError},
    thread::JoinHandle,
    time::{Duration, Instant},
};

use mi_eeg::{Error, Event, Marker, Origin, Result, Source, StreamInfo, player::Player, threads};

use crate::sections::{self, Align};

const READ_TIMEOUT: Duration = Duration::from_millis(100);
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

/// Splits a source's chunks into single samples.
struct SampleReader {
    source: Box<dyn Source>,
    takes_markers: bool,
    ready: VecDeque<Item>,
    /// A recording's markers, which wait for its samples to reach them.
    markers: VecDeque<Marker>,
}

/// Converts a source's stamps to the first source's clock.
struct Clock {
    name: String,
    /// `None` until the first sample, if the source is aligned by its start.
    offset_s: Option<f64>,
    has_started: bool,
}

enum Readers {
    /// `None` once a reader has ended.
    Recorded(Vec<Option<SampleReader>>),
    Live(Receiver<(usize, Result<Item>)>, Vec<JoinHandle<()>>),
}

pub(crate) struct Merge {
    readers: Readers,
    clocks: Vec<Clock>,
    /// The first source's latest stamp.
    now_s: Option<f64>,
    notices: Vec<String>,
}

impl Merge {
    pub(crate) fn new(described: &[sections::Source], sources: Vec<Box<dyn Source>>, is_paced: bool) -> Result<Self> {
        let first = sources[0].info().clone();
        let is_live = sources.iter().any(|source| source.info().origin == Origin::Headset);
        let (mut readers, mut clocks) = (Vec::new(), Vec::new());
        for (index, (own, source)) in described.iter().zip(sources).enumerate() {
            let offset_s = offset_s(own.align, source.info(), &first).or((index == 0).then_some(0.0));
            clocks.push(Clock { name: own.name.clone(), offset_s, has_started: false });
            // Among recordings, the first one's pace holds the others back.
            let needs_pace = source.info().origin != Origin::Headset && (is_live || (is_paced && index == 0));
            let source = if needs_pace { Box::new(Player::new(source)) } else { source };
            let takes_markers = own.markers.unwrap_or(index == 0);
            readers.push(SampleReader { source, takes_markers, ready: VecDeque::new(), markers: VecDeque::new() });
        }
        let readers =
            if is_live { spawn(readers)? } else { Readers::Recorded(readers.into_iter().map(Some).collect()) };
        Ok(Self { readers, clocks, now_s: None, notices: Vec::new() })
    }

    /// The next item and its source. It waits about 0.1 s at most.
    pub(crate) fn next(&mut self) -> Result<(usize, Item)> {
        if let Some(notice) = self.notices.pop() {
            return Ok((0, Item::Notice(notice)));
        }
        let (source, item) = match &mut self.readers {
            Readers::Live(items, _) => match items.recv_timeout(READ_TIMEOUT) {
                Ok((source, item)) => (source, item?),
                Err(RecvTimeoutError::Timeout) => (0, Item::Idle),
                Err(RecvTimeoutError::Disconnected) => return Err(Error::new("the sources' threads crashed")),
            },
            Readers::Recorded(readers) => {
                let mut earliest = (0, f64::INFINITY);
                for (source, reader) in readers.iter_mut().enumerate() {
                    let Some(reader) = reader else { continue };
                    let (stamp_s, clock) = (reader.next_stamp_s()?, &mut self.clocks[source]);
                    self.now_s = self.now_s.or(stamp_s.filter(|_| source == 0));
                    let time_s = stamp_s.and_then(|stamp_s| clock.convert(stamp_s, self.now_s, &mut self.notices));
                    // An item without a time goes first.
                    let time_s = time_s.unwrap_or(f64::NEG_INFINITY);
                    if time_s < earliest.1 {
                        earliest = (source, time_s);
                    }
                }
                let item = readers[earliest.0].as_mut().map_or(Ok(Item::Ended), SampleReader::next)?;
                readers[earliest.0].take_if(|_| matches!(item, Item::Ended));
                (earliest.0, item)
            }
        };
        let clock = &mut self.clocks[source];
        let item = match item {
            Item::Sample(stamp_s, values) => {
                self.now_s = if source == 0 { Some(stamp_s) } else { self.now_s };
                let time_s = clock.convert(stamp_s, self.now_s, &mut self.notices);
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

/// Gives the reader threads time to close their headsets.
impl Drop for Merge {
    fn drop(&mut self) {
        if let Readers::Live(items, readers) = std::mem::replace(&mut self.readers, Readers::Recorded(Vec::new())) {
            drop(items);
            let deadline = Instant::now() + 4 * READ_TIMEOUT;
            for reader in readers {
                threads::join_by(reader, deadline);
            }
        }
    }
}

impl Clock {
    /// A stamp on the first source's clock. `None` if the offset is unknown, because that source has not begun.
    fn convert(&mut self, stamp_s: f64, now_s: Option<f64>, notices: &mut Vec<String>) -> Option<f64> {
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

/// What to add to a source's stamps, or `None` if that must be taken from its first sample.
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

fn spawn(readers: Vec<SampleReader>) -> Result<Readers> {
    let (sender, items) = mpsc::sync_channel(QUEUED_ITEMS);
    let start = |(source, mut reader): (usize, SampleReader)| {
        let sender = sender.clone();
        let read = move || {
            loop {
                let item = reader.next();
                let is_last = matches!(item, Ok(Item::Ended) | Err(_));
                if sender.send((source, item)).is_err() || is_last {
                    break;
                }
            }
        };
        threads::spawn("mi-reader", read)
    };
    Ok(Readers::Live(items, readers.into_iter().enumerate().map(start).collect::<Result<_>>()?))
}

impl SampleReader {
    /// The stamp of the next sample, if nothing else comes before it.
    fn next_stamp_s(&mut self) -> Result<Option<f64>> {
        while self.ready.is_empty() {
            self.read()?;
        }
        Ok(if let Some(Item::Sample(stamp_s, _)) = self.ready.front() { Some(*stamp_s) } else { None })
    }

    fn next(&mut self) -> Result<Item> {
        let stamp_s = self.next_stamp_s()?;
        let has_ended = matches!(self.ready.front(), Some(Item::Ended));
        let is_due = |marker: &mut Marker| has_ended || stamp_s.is_some_and(|stamp_s| marker.time_s <= stamp_s);
        let marker = self.markers.pop_front_if(is_due).map(Item::Marker);
        Ok(marker.or_else(|| self.ready.pop_front()).unwrap_or(Item::Idle))
    }

    fn read(&mut self) -> Result<()> {
        let is_live = self.source.info().origin == Origin::Headset;
        match self.source.read(READ_TIMEOUT)? {
            Event::Samples(chunk) => {
                self.ready.extend(chunk.samples().map(|(stamp_s, values)| Item::Sample(stamp_s, values.to_vec())));
            }
            Event::Marker(_) if !self.takes_markers => {}
            Event::Marker(marker) if is_live => self.ready.push_back(Item::Marker(marker)),
            Event::Marker(marker) => self.markers.push_back(marker),
            Event::Gap => self.ready.push_back(Item::Gap),
            Event::Changed => self.ready.push_back(Item::Changed(self.source.info().clone())),
            Event::Notice(notice) => self.ready.push_back(Item::Notice(notice)),
            Event::Idle => self.ready.push_back(Item::Idle),
            Event::Ended => self.ready.push_back(Item::Ended),
        }
        Ok(())
    }
}
