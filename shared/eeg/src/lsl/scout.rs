//! Finds streams and connects to them. That takes up to seconds, so once samples flow it has a thread of its own.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, Weak, mpsc},
    thread,
    time::{Duration, Instant},
};

use super::{
    OWN_SOURCE_PREFIX,
    binding::{Info, Inlet, Resolver, STRING},
    layout::{Layout, is_eeg_type},
    markers::Markers,
};
use crate::{Error, Result, spec::SourceSpec};

/// How long a sender may take over one request.
pub(super) const ANSWER_TIME: Duration = Duration::from_secs(3);
/// Every stream that is already up has answered by then.
const SURVEY_TIME: Duration = Duration::from_secs(1);
const SEARCH_TIME: Duration = Duration::from_secs(6);
const FORGET_TIME: Duration = Duration::from_secs(5);
const ROUND: Duration = Duration::from_millis(200);
/// A stream that has been silent for so long may be replaced.
const SILENCE: Duration = Duration::from_secs(1);
/// After so long it is connected anew: if the sender hung up while the network was down, nothing has told us.
const LONG_SILENCE: Duration = Duration::from_secs(15);

/// Which EEG stream to take.
#[derive(Clone)]
pub(crate) enum Wanted {
    /// The only one.
    Any,
    /// The one with this name or source id, whatever its type.
    Named(String),
    /// What explorepy sends for this device.
    Device(String),
}

impl Wanted {
    fn is_eeg(&self, stream: &Info) -> bool {
        let has_signal = stream.format != STRING && stream.channel_count > 0 && (1.0..=1e5).contains(&stream.rate_hz);
        let is_wanted = match self {
            Self::Any => is_eeg_type(&stream.kind),
            Self::Named(name) => [&stream.name, &stream.source_id].contains(&name),
            Self::Device(name) => {
                stream.name.eq_ignore_ascii_case(&format!("{name}_ExG"))
                    || stream.name == *name && is_eeg_type(&stream.kind)
            }
        };
        let is_our_output = stream.source_id.starts_with(OWN_SOURCE_PREFIX) && !is_eeg_type(&stream.kind);
        has_signal && is_wanted && !is_our_output
    }
}

/// Held for as long as a stream is being received, so that the scout does not connect to it twice.
pub(super) type Claim = Arc<()>;

/// An EEG stream whose samples are on their way.
pub(super) struct Connection {
    pub inlet: Inlet,
    pub layout: Layout,
    _claim: Claim,
}

pub(super) enum Found {
    Eeg(Connection),
    Markers(Markers),
}

struct Sighting {
    since: Instant,
    /// A dead stream stays listed until it is forgotten, and is not tried again meanwhile.
    next_try: Instant,
    claim: Weak<()>,
}

pub(super) struct Scout {
    resolver: Resolver,
    wanted: Wanted,
    /// The stream that was connected last.
    chosen: Info,
    /// By uid.
    sightings: HashMap<String, Sighting>,
    found: mpsc::Sender<Found>,
}

impl Scout {
    /// Connects to the wanted stream. Its marker streams, and whatever is connected later, go to `found`.
    pub(super) fn start(wanted: Wanted, found: mpsc::Sender<Found>) -> Result<(Self, Connection)> {
        let resolver = Resolver::new(FORGET_TIME)?;
        let chosen = choose(&resolver, &wanted)?;
        let (uid, name) = (chosen.uid.clone(), chosen.name.clone());
        let mut scout = Self { resolver, wanted, chosen, sightings: HashMap::new(), found };
        let connection = scout.look().iter().find(|stream| stream.uid == uid).and_then(|stream| scout.connect(stream));
        let silent =
            || Error::new(format!("the LSL stream {name} does not answer; check its program and the firewall"));
        Ok((scout, connection.ok_or_else(silent)?))
    }

    /// Keeps watch until `heard`, the time of the latest sample, is dropped.
    pub(super) fn watch(mut self, heard: &Weak<Mutex<Instant>>) {
        let mut connected = Instant::now();
        while let Some(heard) = heard.upgrade().and_then(|heard| heard.lock().ok().map(|heard| *heard)) {
            self.connect_markers();
            let silence = heard.max(connected).elapsed();
            if let Some(sighting) = self.sightings.get_mut(&self.chosen.uid).filter(|_| silence > LONG_SILENCE) {
                sighting.claim = Weak::new();
            }
            if silence > SILENCE {
                let mut streams = self.look();
                streams.retain(|stream| self.is_successor(stream, heard));
                if let Some((connection, stream)) = streams.into_iter().find_map(|up| Some((self.connect(&up)?, up))) {
                    let _ = self.found.send(Found::Eeg(connection));
                    (self.chosen, connected) = (stream, Instant::now());
                }
            }
            thread::sleep(ROUND);
        }
    }

    /// Whether this is our headset again. A namesake that ran beside it is on somebody else's head.
    fn is_successor(&self, stream: &Info, heard: Instant) -> bool {
        let chosen = &self.chosen;
        let has_same_id = !stream.source_id.is_empty() && stream.source_id == chosen.source_id;
        let came_after = stream.host == chosen.host && self.sightings[&stream.uid].since + SILENCE > heard;
        let is_same = has_same_id || came_after || stream.uid == chosen.uid;
        self.wanted.is_eeg(stream) && stream.name == chosen.name && is_same
    }

    /// The streams that are up and that we do not receive.
    fn look(&mut self) -> Vec<Info> {
        let (mut streams, now) = (self.resolver.streams(), Instant::now());
        let is_claimed = |sighting: &Sighting| sighting.claim.strong_count() > 0;
        self.sightings.retain(|uid, sighting| is_claimed(sighting) || streams.iter().any(|stream| stream.uid == *uid));
        streams.retain(|stream| {
            let first = Sighting { since: now, next_try: now, claim: Weak::new() };
            let sighting = self.sightings.entry(stream.uid.clone()).or_insert(first);
            !is_claimed(sighting) && sighting.next_try <= now
        });
        streams
    }

    fn claim(&mut self, stream: &Info) -> Claim {
        let claim = Claim::default();
        if let Some(sighting) = self.sightings.get_mut(&stream.uid) {
            (sighting.claim, sighting.next_try) = (Arc::downgrade(&claim), Instant::now() + FORGET_TIME);
        }
        claim
    }

    fn connect(&mut self, stream: &Info) -> Option<Connection> {
        let claim = self.claim(stream);
        let inlet = Inlet::new(stream)?;
        let mut layout = Layout::of(&inlet.full_info(ANSWER_TIME).filter(|full| full.uid == stream.uid)?);
        // Samples are asked for last, so that none grows stale meanwhile and none precedes its markers.
        if inlet.correction_s(ANSWER_TIME).ok()?.is_none() {
            layout.notices.push(format!("{} does not tell its clock; let UDP through the firewall", stream.name));
        }
        self.connect_markers();
        inlet.subscribe(ANSWER_TIME).ok()??;
        Some(Connection { inlet, layout, _claim: claim })
    }

    fn connect_markers(&mut self) {
        for stream in self.look() {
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

/// Waits for the one stream that is wanted.
fn choose(resolver: &Resolver, wanted: &Wanted) -> Result<Info> {
    let deadline = Instant::now() + SEARCH_TIME;
    thread::sleep(SURVEY_TIME);
    while Instant::now() < deadline && !resolver.streams().iter().any(|stream| wanted.is_eeg(stream)) {
        thread::sleep(ROUND);
    }
    let (mut fitting, others): (Vec<_>, Vec<_>) = resolver.streams().into_iter().partition(|s| wanted.is_eeg(s));
    if fitting.len() == 1 {
        return Ok(fitting.remove(0));
    }
    let list = |streams: &[Info]| -> String {
        choices(streams).iter().map(|(about, spec)| format!("\n  {}   {about}", spec.flag())).collect()
    };
    if !fitting.is_empty() {
        return Err(Error::new(format!("there are several EEG streams on LSL; choose one:{}", list(&fitting))));
    }
    let mut message = match wanted {
        Wanted::Any => "there is no EEG stream on LSL; start the headset's own program".to_owned(),
        Wanted::Named(name) => format!("there is no EEG stream named {name} on LSL; start the headset's own program"),
        Wanted::Device(name) => {
            format!("{name} has no serial port and no LSL stream; plug it in, or run `explorepy push2lsl -n {name}`")
        }
    };
    let others: Vec<_> = others.into_iter().filter(|stream| Wanted::Any.is_eeg(stream)).collect();
    if !others.is_empty() {
        message += &format!(", or choose one of these:{}", list(&others));
    }
    Err(Error::new(message))
}

/// The description of each EEG stream that is up, and how to select it.
pub(crate) fn eeg_streams() -> Result<Vec<(String, SourceSpec)>> {
    let resolver = Resolver::new(FORGET_TIME)?;
    thread::sleep(SURVEY_TIME);
    let mut streams = resolver.streams();
    streams.retain(|stream| Wanted::Any.is_eeg(stream));
    Ok(choices(&streams))
}

fn choices(streams: &[Info]) -> Vec<(String, SourceSpec)> {
    let choice = |Info { name, source_id, host, channel_count, rate_hz, .. }: &Info| {
        let needs_id = !source_id.is_empty() && streams.iter().filter(|other| other.name == *name).count() > 1;
        let about = format!("{name} on {host}: {channel_count} channels at {rate_hz} Hz, over LSL");
        (about, SourceSpec::Lsl(Some(if needs_id { source_id } else { name }.clone())))
    };
    let mut choices: Vec<_> = streams.iter().map(choice).collect();
    choices.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    choices
}
