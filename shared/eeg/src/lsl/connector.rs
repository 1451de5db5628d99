//! Connects and reconnects streams. That takes up to seconds, so once samples flow it has a thread of its own.

use std::{
    collections::{HashMap, HashSet},
    sync::{Arc, Mutex, Weak, mpsc},
    thread,
    time::{Duration, Instant},
};

use super::{
    binding::{self, ANSWER_TIME, Info, Inlet, Resolver},
    choice::{FORGET_TIME, POLL_TIME, Wanted, choose},
    markers::{Claim, Markers},
    outlet::OWN_SOURCE_PREFIX,
};
use crate::{Error, Origin, Result, StreamInfo, description::EegColumns};

/// A stream that has been silent for so long may be replaced.
const SILENCE: Duration = Duration::from_secs(1);
/// After so long it is connected anew: if the sender hung up while the network was down, nothing has told us.
const LONG_SILENCE: Duration = Duration::from_secs(15);
/// A stream's last sample may reach us this long after its program has started the next stream.
const HANDOVER_S: f64 = 0.1;

/// An EEG stream whose samples are on their way.
pub(super) struct Connection {
    pub inlet: Inlet,
    pub info: StreamInfo,
    pub eeg: EegColumns,
    /// When the stream was started, on our clock, if the sender's clock is known.
    created_s: Option<f64>,
    _claim: Claim,
}

pub(super) enum Found {
    Eeg(Connection),
    Markers(Markers),
    Notice(String),
}

/// A stream that the resolver lists.
struct Listed {
    /// A dead stream stays listed until it is forgotten, and is not tried again meanwhile.
    next_try: Instant,
    claim: Weak<()>,
}

pub(super) struct Connector {
    resolver: Resolver,
    wanted: Wanted,
    /// The stream that was connected last.
    chosen: Info,
    /// By uid.
    listed: HashMap<String, Listed>,
    /// The uids of the streams that were ours before `chosen`.
    former: HashSet<String>,
    /// The uids of the namesakes that have been checked for running beside ours.
    checked: HashSet<String>,
    /// The source ids of the namesakes that ran beside ours. They are on other heads, also after a restart.
    other_headsets: HashSet<String>,
    has_told_refusal: bool,
    found: mpsc::Sender<Found>,
}

impl Connector {
    /// Connects to the wanted stream. Its marker streams, and whatever is connected later, go to `found`.
    pub(super) fn start(wanted: Wanted, found: mpsc::Sender<Found>) -> Result<(Self, Connection)> {
        let resolver = Resolver::new(FORGET_TIME)?;
        let chosen = choose(&resolver, &wanted)?;
        let (uid, name) = (chosen.uid.clone(), chosen.name.clone());
        let (listed, former, checked, other_headsets, has_told_refusal) = Default::default();
        let mut connector =
            Self { resolver, wanted, chosen, listed, former, checked, other_headsets, has_told_refusal, found };
        let connection =
            connector.unclaimed().iter().find(|stream| stream.uid == uid).and_then(|stream| connector.connect(stream));
        let silent =
            || Error::device(format!("the LSL stream {name} does not answer; check its program and the firewall"));
        Ok((connector, connection.ok_or_else(silent)?))
    }

    /// Connects marker streams and reconnects the EEG, until `sampled`, the time of the latest sample, is dropped.
    pub(super) fn watch(mut self, sampled: &Weak<Mutex<Instant>>) {
        let mut connected = Instant::now();
        while let Some(sampled) = sampled.upgrade().and_then(|sampled| sampled.lock().ok().map(|sampled| *sampled)) {
            self.note_other_headsets();
            self.connect_markers();
            let silence = sampled.max(connected).elapsed();
            if let Some(listed) = self.listed.get_mut(&self.chosen.uid).filter(|_| silence > LONG_SILENCE) {
                listed.claim = Weak::new();
            }
            if silence > SILENCE {
                match self.reconnect(sampled) {
                    Some(connection) => {
                        let _ = self.found.send(Found::Eeg(connection));
                        (connected, self.has_told_refusal) = (Instant::now(), false);
                    }
                    None => self.tell_refusal(),
                }
            }
            thread::sleep(POLL_TIME);
        }
    }

    /// The other streams with our stream's name. Every OpenBCI GUI uses the same name, and the same source id.
    fn namesakes(&self) -> Vec<Info> {
        let mut streams = self.resolver.streams();
        streams.retain(|stream| {
            let is_or_was_ours = stream.uid == self.chosen.uid || self.former.contains(&stream.uid);
            stream.name == self.chosen.name && self.wanted.is_eeg(stream) && !is_or_was_ours
        });
        streams
    }

    /// A namesake that appears while our stream still answers is running beside it, whether or not ours sends samples.
    fn note_other_headsets(&mut self) {
        for stream in self.namesakes() {
            let is_new_here = stream.host == self.chosen.host && self.checked.insert(stream.uid.clone());
            if is_new_here && answers(&self.chosen) {
                self.other_headsets.insert(stream.source_id);
            }
        }
    }

    /// The one stream that can be ours after a restart. Of two, neither is.
    fn successor(&self) -> Option<Info> {
        let mut streams = self.namesakes();
        streams.retain(|stream| stream.host == self.chosen.host && !self.other_headsets.contains(&stream.source_id));
        let is_alone_and_checked = streams.len() == 1 && self.checked.contains(&streams[0].uid);
        if is_alone_and_checked { streams.pop() } else { None }
    }

    /// Connects to our own stream again, or to its successor. `sampled` is the time of the latest sample.
    fn reconnect(&mut self, sampled: Instant) -> Option<Connection> {
        let free = self.unclaimed();
        let ours = free.iter().find(|stream| stream.uid == self.chosen.uid);
        if let Some(connection) = ours.and_then(|ours| self.connect(ours)) {
            return Some(connection);
        }
        let successor = self.successor().filter(|successor| free.iter().any(|stream| stream.uid == successor.uid))?;
        let connection = self.connect(&successor)?;
        // Discovery takes up to a second, so ours may have ended before the other headset was seen.
        let sampled_s = binding::clock_s() - sampled.elapsed().as_secs_f64();
        let ran_beside_ours = connection.created_s.is_some_and(|created_s| created_s < sampled_s - HANDOVER_S);
        if ran_beside_ours {
            self.other_headsets.insert(successor.source_id);
            return None;
        }
        self.former.insert(std::mem::replace(&mut self.chosen, successor).uid);
        Some(connection)
    }

    /// Says once why a stream that looks just like ours is not taken.
    fn tell_refusal(&mut self) {
        let has_our_id = |stream: &Info| stream.source_id == self.chosen.source_id;
        let Some(Info { name, host, source_id, .. }) = self.namesakes().into_iter().find(has_our_id) else { return };
        let reason = match (host == self.chosen.host, self.other_headsets.contains(&source_id)) {
            (false, _) => "is on another computer",
            (true, true) => "may be the one that ran beside ours",
            (true, false) => return,
        };
        if !std::mem::replace(&mut self.has_told_refusal, true) {
            let notice = format!("not taking {name} from {host}: it {reason}. If it is the rider's, start again");
            let _ = self.found.send(Found::Notice(notice));
        }
    }

    /// The streams that are up and that we do not receive.
    fn unclaimed(&mut self) -> Vec<Info> {
        let (mut streams, now) = (self.resolver.streams(), Instant::now());
        let is_claimed = |listed: &Listed| listed.claim.strong_count() > 0;
        self.listed.retain(|uid, listed| is_claimed(listed) || streams.iter().any(|stream| stream.uid == *uid));
        streams.retain(|stream| {
            let first = Listed { next_try: now, claim: Weak::new() };
            let listed = self.listed.entry(stream.uid.clone()).or_insert(first);
            !is_claimed(listed) && listed.next_try <= now
        });
        streams
    }

    fn claim(&mut self, stream: &Info) -> Claim {
        let claim = Claim::default();
        if let Some(listed) = self.listed.get_mut(&stream.uid) {
            (listed.claim, listed.next_try) = (Arc::downgrade(&claim), Instant::now() + FORGET_TIME);
        }
        claim
    }

    fn connect(&mut self, stream: &Info) -> Option<Connection> {
        let claim = self.claim(stream);
        let inlet = Inlet::new(stream)?;
        let described = inlet.full_info(ANSWER_TIME).filter(|full| full.uid == stream.uid)?.described();
        let mut eeg = EegColumns::of(&stream.name, described, stream.channel_count);
        let mut info = StreamInfo::new(&stream.name, Origin::Headset, eeg.channels.clone(), stream.rate_hz);
        info.is_explore = eeg.is_explore;
        info.clock_s = Some(binding::clock_s);
        // Samples are asked for last, so that none grows stale meanwhile and none precedes its markers.
        let correction_s = inlet.correction_s(ANSWER_TIME).ok()?;
        if correction_s.is_none() {
            eeg.notices.push(format!("{} does not tell its clock; let UDP through the firewall", stream.name));
        }
        self.connect_markers();
        inlet.subscribe(ANSWER_TIME).ok()??;
        let created_s = correction_s.map(|correction_s| stream.created_s + correction_s);
        Some(Connection { inlet, info, eeg, created_s, _claim: claim })
    }

    fn connect_markers(&mut self) {
        for stream in self.unclaimed() {
            if self.wants_markers(&stream)
                && let Some(markers) = Markers::connect(&stream, self.claim(&stream))
            {
                let _ = self.found.send(Found::Markers(markers));
            }
        }
    }

    fn wants_markers(&self, stream: &Info) -> bool {
        let is_from_headset = stream.name.strip_suffix("_Marker") == Some(self.chosen.name.trim_end_matches("_ExG"));
        let is_marker_type = ["marker", "markers", "events"].contains(&stream.kind.to_lowercase().as_str());
        let is_from_elsewhere = stream.name.starts_with("Explore_") || stream.source_id.starts_with(OWN_SOURCE_PREFIX);
        is_from_headset || is_marker_type && !is_from_elsewhere && !matches!(self.wanted, Wanted::Device(_))
    }
}

/// Whether this very stream is still up. A later one may have its port.
fn answers(stream: &Info) -> bool {
    Inlet::new(stream).and_then(|inlet| inlet.full_info(ANSWER_TIME)).is_some_and(|full| full.uid == stream.uid)
}
