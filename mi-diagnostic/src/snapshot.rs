//! All that one frame shows.

use mi_core::{Command, Decision, DriveState, Status};
use mi_dsp::{
    GAP_S, Welch,
    filter::{Band, butterworth},
};
use mi_eeg::quality::{self, Quality};

use crate::monitor::History;

/// What the traces and the spectrum show. The switch has filters of its own.
pub(crate) const SHOWN_HZ: [f64; 2] = [2.0, 40.0];

pub(crate) struct Snapshot {
    pub(crate) history: History,
    pub(crate) decision: Decision,
    pub(crate) command: Command,
    pub(crate) status: Status,
    pub(crate) channels: Vec<Channel>,
    /// Frequency in Hz and density in dB over 1 µV²/Hz, as the mean of the channels.
    pub(crate) spectrum: Vec<(f64, f64)>,
    /// Whether the simulated rider imagines, if the space bar decides that.
    pub(crate) is_imagining: Option<bool>,
    /// Which channels to show, if not all fit.
    pub(crate) page: usize,
}

pub(crate) struct Channel {
    pub(crate) name: String,
    /// Unknown until there are enough fresh samples.
    pub(crate) quality: Option<Quality>,
    /// Filtered to [`SHOWN_HZ`].
    pub(crate) trace_uv: Vec<f64>,
}

impl Snapshot {
    /// `silent_s` is how long the switch has said nothing, for a frozen one cannot say that it is stale.
    pub(crate) fn new(mut history: History, silent_s: f64) -> Self {
        let decision = history.decisions.back().copied().unwrap_or(Decision::WARMING_UP);
        let is_silent = decision.status() != Status::Ended && (silent_s > GAP_S || history.is_over);
        let (command, status) = match is_silent {
            true => (Command::Stop, Status::Stale),
            false => (decision.command(), decision.status()),
        };
        history.drive = history.drive.filter(|_| !is_silent);
        let rate_hz = history.about.rate_hz;
        let samples_uv: Vec<Vec<f64>> = history.samples_uv.iter().map(|uv| uv.iter().copied().collect()).collect();
        let channel = |(name, samples_uv): (&String, &Vec<f64>)| {
            let start = samples_uv.len().checked_sub((quality::WINDOW_S * rate_hz) as usize);
            let start = start.filter(|_| status != Status::Stale);
            let quality = start.map(|start| quality::assess(&samples_uv[start..], rate_hz));
            Channel { name: name.clone(), quality, trace_uv: filtered_uv(samples_uv, rate_hz) }
        };
        let channels: Vec<_> = history.about.channels.iter().zip(&samples_uv).map(channel).collect();
        let spectrum = spectrum(&channels, rate_hz);
        Self { history, decision, command, status, channels, spectrum, is_imagining: None, page: 0 }
    }

    /// Whether the screen's big word is go: the chair moves, or, where there is no chair, the rider asks to go.
    pub(crate) fn shows_go(&self) -> bool {
        if self.history.is_attached {
            return self.history.drive.is_some_and(|drive| drive.state == DriveState::Moving);
        }
        self.command == Command::Go
    }

    pub(crate) fn word(&self) -> &'static str {
        if self.shows_go() { "GO" } else { "STOP" }
    }

    /// Why the big word is what it is.
    pub(crate) fn cause(&self) -> String {
        match self.history.drive {
            Some(drive) if drive.state == DriveState::Stopped => drive.reason.to_string(),
            Some(drive) => drive.state.to_string(),
            None => self.status.as_str().into(),
        }
    }

    pub(crate) fn prediction(&self) -> String {
        format!("raw {}  smoothed {:.2}", u8::from(self.decision.raw), self.decision.smoothed)
    }

    /// This step's probability of each class, by name.
    pub(crate) fn classes(&self) -> String {
        let shares =
            self.history.about.classes.iter().zip([1.0 - self.decision.probability, self.decision.probability]);
        shares.map(|(name, share)| format!("{name} {share:.2}")).collect::<Vec<_>>().join("  ")
    }

    pub(crate) fn health(&self) -> String {
        let health = &self.history.health;
        let rate_hz = health.rate_hz.filter(|_| self.status != Status::Stale);
        let rate = rate_hz.map_or("?".into(), |rate_hz| format!("{rate_hz:.1}"));
        let fill = 100.0 * health.buffer_fill;
        format!("rate {rate} Hz  buffer {fill:.0}%  dropped {}  gaps {}", health.dropped, health.gaps)
    }

    /// What the service tells the chair.
    pub(crate) fn chair(&self) -> Option<String> {
        let drive = self.history.drive?;
        Some(format!("chair {} ({}), speed {:.2}", drive.state, drive.reason, drive.speed))
    }

    /// Each channel that is not good.
    pub(crate) fn faults(&self) -> impl Iterator<Item = (&str, Quality)> {
        let qualities = self.channels.iter().filter_map(|channel| Some((channel.name.as_str(), channel.quality?)));
        qualities.filter(|&(_, quality)| quality != Quality::Good)
    }
}

/// An unknown value is drawn as the one before it.
fn filtered_uv(samples_uv: &[f64], rate_hz: f64) -> Vec<f64> {
    let band = Band::Pass(SHOWN_HZ[0], SHOWN_HZ[1].min(0.45 * rate_hz));
    let first_uv = samples_uv.iter().copied().find(|uv| uv.is_finite());
    let (Some(filter), Some(mut known_uv)) = (butterworth(4, band, rate_hz), first_uv) else { return Vec::new() };
    let mut state = filter.settled([known_uv]);
    let process = |&uv: &f64| {
        known_uv = if uv.is_finite() { uv } else { known_uv };
        filter.process(&mut state, [known_uv])[0]
    };
    samples_uv.iter().map(process).collect()
}

fn spectrum(channels: &[Channel], rate_hz: f64) -> Vec<(f64, f64)> {
    let segment = rate_hz.round() as usize;
    let mut welch = Welch::new(segment, rate_hz);
    let mut mean = vec![0.0; segment / 2 + 1];
    for Channel { trace_uv, .. } in channels {
        let density = welch.density(&trace_uv[trace_uv.len().saturating_sub(3 * segment)..]);
        mean.iter_mut().zip(density).for_each(|(mean, density)| *mean += density / channels.len() as f64);
    }
    let points =
        mean.iter().enumerate().map(|(bin, density)| (bin as f64 * welch.resolution_hz(), 10.0 * density.log10()));
    points.filter(|(hz, db)| (SHOWN_HZ[0]..=SHOWN_HZ[1]).contains(hz) && db.is_finite()).collect()
}

#[cfg(test)]
pub(crate) mod tests {
    use std::{sync::LazyLock, time::Duration};

    use mi_core::{Feed, Options, Source};
    use mi_eeg::{Event, simulator::Simulator};

    use super::*;

    /// Ten seconds of rest and then imagery until the switch says go.
    pub(crate) static GOING: LazyLock<History> = LazyLock::new(|| {
        let (mut simulator, mut options) = (Simulator::new(crate::demo::LIVE_SEED), Options::default());
        let intent = simulator.intent();
        // Not the state folder of whoever runs the tests, where a stop may be latched. Nothing is written there.
        (options.fast, options.state_folder) = (true, "no-state".into());
        let mut feed = Feed::for_stream(&crate::demo::calibrate().unwrap(), simulator.info(), options).unwrap();
        let (mut history, mut watcher) = (History::new(feed.about().clone(), true), feed.watch());
        while let Ok(Event::Samples(chunk)) = simulator.read(Duration::ZERO) {
            for reading in chunk.samples().filter_map(|(time_s, sample_uv)| feed.push(time_s, sample_uv).unwrap()) {
                history.take(watcher.next().unwrap());
                intent.set(reading.decision.time_s > 10.0);
                if reading.decision.time_s > 10.0 && reading.decision.command() == Command::Go {
                    return history;
                }
                assert!(reading.decision.time_s < 20.0, "the simulated rider cannot start the switch");
            }
        }
        unreachable!("the simulator is endless")
    });

    #[test]
    fn a_switch_that_falls_silent_reads_as_stop() {
        assert_eq!(Snapshot::new(GOING.clone(), 0.1).command, Command::Go);
        let frozen = Snapshot::new(GOING.clone(), 0.4);
        assert_eq!((frozen.command, frozen.status, frozen.chair()), (Command::Stop, Status::Stale, None));
        assert!(frozen.channels.iter().all(|channel| channel.quality.is_none()));
    }

    #[test]
    fn the_spectrum_peaks_at_a_rhythm_whatever_the_offset_and_despite_a_lost_value() {
        let mut history = GOING.clone();
        let rhythm = |index| 60e3 + 50.0 * (std::f64::consts::TAU * 23.0 * f64::from(index) / 250.0).sin();
        history.samples_uv[1] = (0..1250).map(rhythm).collect();
        history.samples_uv[1][1000] = f64::NAN;
        let snapshot = Snapshot::new(history, 0.0);
        assert_eq!(snapshot.spectrum.iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0, 23.0);
        assert_eq!(snapshot.faults().collect::<Vec<_>>(), [("C3", Quality::Flat)]);
    }
}
