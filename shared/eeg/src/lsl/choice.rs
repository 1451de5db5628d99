//! Which of the streams on the network is the EEG that was asked for.

use std::{
    thread,
    time::{Duration, Instant},
};

use super::{
    binding::{Info, Resolver, STRING},
    outlet::OWN_SOURCE_PREFIX,
};
use crate::{Error, Result, Setting, description::is_eeg_type, error::shell_word};

/// Every stream that is already up has answered by then.
const SURVEY_TIME: Duration = Duration::from_secs(1);
const SEARCH_TIME: Duration = Duration::from_secs(6);
pub(super) const FORGET_TIME: Duration = Duration::from_secs(5);
pub(super) const POLL_TIME: Duration = Duration::from_millis(200);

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
    pub(super) fn is_eeg(&self, stream: &Info) -> bool {
        self.matches(stream) && (1.0..=1e5).contains(&stream.rate_hz)
    }

    /// Whether this is the stream, whatever its rate.
    fn matches(&self, stream: &Info) -> bool {
        let has_signal = stream.format != STRING && stream.channel_count > 0;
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

/// Waits for the one stream that is wanted.
pub(super) fn choose(resolver: &Resolver, wanted: &Wanted) -> Result<Info> {
    let deadline = Instant::now() + SEARCH_TIME;
    thread::sleep(SURVEY_TIME);
    while Instant::now() < deadline && !resolver.streams().iter().any(|stream| wanted.is_eeg(stream)) {
        thread::sleep(POLL_TIME);
    }
    let (mut fitting, others): (Vec<_>, Vec<_>) = resolver.streams().into_iter().partition(|s| wanted.is_eeg(s));
    if fitting.len() == 1 {
        return Ok(fitting.remove(0));
    }
    let line = |(about, spec): (String, String)| format!("\n  {} {}   {about}", Setting::Source, shell_word(&spec));
    let list = |streams: &[Info]| choices(streams).into_iter().map(line).collect::<String>();
    if !fitting.is_empty() {
        return Err(Error::device(format!("there are several EEG streams on LSL; choose one:{}", list(&fitting))));
    }
    if let Some(Info { name, rate_hz, .. }) = others.iter().find(|stream| wanted.matches(stream)) {
        let rate = format!("a rate of {rate_hz} Hz");
        let fault = if *rate_hz == 0.0 { "no sampling rate (it is irregular)" } else { &rate };
        let cure = "have its program set nominal_srate to the headset's rate";
        return Err(Error::mismatch(format!("the LSL stream {name} states {fault}; {cure}")));
    }
    let mut message = match wanted {
        Wanted::Any => "there is no EEG stream on LSL; start the headset's own program".to_owned(),
        Wanted::Named(name) => format!("there is no EEG stream named {name} on LSL; start the headset's own program"),
        Wanted::Device(name) => {
            let command = format!("`explorepy push2lsl -n {name} -d 86400` (without -d it ends after three hours)");
            format!("{name} has no serial port and no LSL stream; plug it in, or run {command}")
        }
    };
    let others: Vec<_> = others.into_iter().filter(|stream| Wanted::Any.is_eeg(stream)).collect();
    if !others.is_empty() {
        message += &format!(", or choose one of these:{}", list(&others));
    }
    Err(Error::device(message))
}

/// The description of each EEG stream that is up, and the source that selects it.
pub(crate) fn eeg_streams() -> Result<Vec<(String, String)>> {
    let resolver = Resolver::new(FORGET_TIME)?;
    thread::sleep(SURVEY_TIME);
    let mut streams = resolver.streams();
    streams.retain(|stream| Wanted::Any.is_eeg(stream));
    Ok(choices(&streams))
}

fn choices(streams: &[Info]) -> Vec<(String, String)> {
    let choice = |Info { name, source_id, host, channel_count, rate_hz, .. }: &Info| {
        let needs_id = !source_id.is_empty() && streams.iter().filter(|other| other.name == *name).count() > 1;
        let about = format!("{name} on {host}: {channel_count} channels at {rate_hz} Hz, over LSL");
        (about, format!("lsl:{}", if needs_id { source_id } else { name }))
    };
    let mut choices: Vec<_> = streams.iter().map(choice).collect();
    choices.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    choices
}
