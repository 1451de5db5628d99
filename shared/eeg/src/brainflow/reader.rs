//! The thread that polls a BrainFlow board, and connects again whenever the board falls silent.

use std::{
    thread,
    time::{Duration, Instant},
};

use super::{
    boards,
    request::Request,
    session::{Description, Session},
};
use crate::{
    Error, Origin, Result, StreamInfo,
    counter::Counter,
    headset::{
        outbox::Outbox,
        relay::{Relay, SILENCE_LIMIT},
        threaded::Threaded,
    },
    montage,
};

/// BrainFlow has no call that waits for samples.
const POLL_TIME: Duration = Duration::from_millis(4);
const RETRY_TIME: Duration = Duration::from_secs(1);
/// Boards count in many ways, so a counter is first watched for this long.
const LEARNING_S: f64 = 3.0;

/// Connects to the board, and waits for its first samples.
pub(crate) fn open(request: Request) -> Result<Threaded> {
    let board = Description::of(request.layout_id)?;
    let name = match request.origin() {
        Origin::Recording => format!("BrainFlow's playback of {}", board.name),
        _ => format!("BrainFlow's {}", board.name),
    };
    request.check_file()?;
    let session = Session::start(&request).map_err(|error| error.about(&name))?;
    let silent = Error::device(match request.origin() {
        Origin::Recording => format!("{name} gives no samples; its file needs {} columns and no header", board.width),
        _ => format!("{name} sends no samples; switch it on, and check its address"),
    });
    Threaded::spawn(name, silent, move |relay| run(session, &request, &board, relay))
}

fn run(session: Session, request: &Request, board: &Description, mut relay: Relay) {
    let is_named = !boards::has_free_electrodes(request.layout_id);
    let channel =
        |(index, (_, name)): (usize, &(usize, String))| montage::channel(if is_named { name } else { "" }, index);
    let (channels, origin) = (board.eeg.iter().enumerate().map(channel).collect(), request.origin());
    let info = StreamInfo::new("", origin, channels, board.rate_hz);
    let mut session = Some(session);
    while relay.is_wanted() {
        let Some(session) = session.take() else {
            thread::sleep(RETRY_TIME);
            session = Session::start(request).ok();
            continue;
        };
        read(session, board, &info, &mut relay);
        if origin == Origin::Recording {
            return relay.end();
        }
        relay.lose();
    }
}

/// Passes samples on until the board fails or falls silent, or nobody reads.
fn read(mut session: Session, board: &Description, info: &StreamInfo, relay: &mut Relay) {
    let (mut outbox, mut losses, mut sampled) = (Outbox::default(), LossDetector::default(), Instant::now());
    // BrainFlow stamps a sample as it arrives, on a clock that can be set. So samples are timed by their number.
    let mut samples = 0.0;
    while relay.is_wanted() && sampled.elapsed() < SILENCE_LIMIT {
        let Ok((count, array)) = session.poll() else { return };
        if count > 0 && samples == 0.0 {
            outbox.describe(info);
        }
        for row in 0..count {
            let value = |column: usize| array[column * count + row];
            let lost = board.counter.map_or(0.0, |column| losses.lost_before(value(column), info.rate_hz));
            if lost > 0.0 {
                outbox.gap();
            }
            let time_s = (samples + lost) / info.rate_hz;
            outbox.sample(time_s, board.eeg.iter().map(|(column, _)| value(*column)));
            (samples, sampled) = (samples + lost + 1.0, Instant::now());
        }
        relay.pass(&mut outbox);
        thread::sleep(POLL_TIME);
    }
}

/// Finds lost samples by the packet counter, once that has been seen to count regularly.
#[derive(Default)]
struct LossDetector {
    counter: Option<Counter>,
    /// The counts that are being watched, and when the first of them came.
    counts: Vec<f64>,
    since: Option<Instant>,
}

impl LossDetector {
    fn lost_before(&mut self, count: f64, rate_hz: f64) -> f64 {
        if let Some(counter) = &mut self.counter {
            return counter.skipped_before(count).max(0.0);
        }
        let watched_s = self.since.get_or_insert_with(Instant::now).elapsed().as_secs_f64();
        self.counts.push(count);
        if self.counts.len() as f64 >= LEARNING_S * rate_hz {
            let counts = std::mem::take(self).counts;
            self.counter = Counter::of(&counts).filter(|counter| !counter.is_scrambled(&counts, watched_s, rate_hz));
        }
        0.0
    }
}
