//! Follows what is being recorded, so that feedback and scores come from exactly what is stored.

use std::path::Path;

use anyhow::Result;
use crossbeam::channel::{self, Receiver};
use mi_cli::say;
use mi_eeg::{GAP_CODE, Marker};
use mi_history::{Session, Time};

use super::{
    args::PracticeArgs,
    feedback::{Device, Feedback},
    panel::Panel,
    seconds::{Second, Seconds},
};
use crate::{
    disk::Entry,
    history_writer::{HistoryWriter, to_tenths},
    observer::{Observer, Progress},
    protocol::{Phase, Plan},
    screen::Snapshot,
    session::Outcome,
    timeline::Timeline,
};

/// The feedback stops when no sample has come for so long. Some sources deliver in half-second lumps.
const STALE_S: f64 = 0.7;

/// What is practised.
pub(crate) trait Task {
    /// Takes every sample and marker, in pauses too.
    fn take(&mut self, _entry: &Entry) {}
    /// Takes each second of practice, which ended at `time`.
    fn take_second(&mut self, second: &Second, time: Time);
    /// From 0 to 100, if the signal gives one.
    fn level(&self) -> Option<f64>;
    /// One line for the status bar.
    fn status(&self) -> String;
    /// The cue in force, by the recording's markers.
    fn cue(&self) -> Option<Phase> {
        None
    }
    /// Writes the scores so far.
    fn score(&mut self, session: &mut Session);
    /// The result of the scored session. Fails, with the cure, if there is none.
    fn summary(&self, session: &Session) -> Result<String>;
}

/// A task, and how it is run.
pub(crate) struct Setup {
    pub(crate) task: Box<dyn Task>,
    pub(crate) plan: Plan,
    /// The cues that a replayed recording brings along. The last one ends the practice.
    pub(crate) script: Vec<Marker>,
    pub(crate) duration_s: Option<f64>,
    /// The source's rate.
    pub(crate) rate_hz: f64,
    pub(crate) seconds: Seconds,
    /// What the rider reads before the start. The first line stays on the screen.
    pub(crate) briefing: [&'static str; 2],
    /// The words for rest and imagery that the model was calibrated with.
    pub(crate) instructions: [Option<String>; 2],
    /// Why the levels may mislead.
    pub(crate) caveat: Option<String>,
}

pub(crate) struct Coach {
    setup: Setup,
    writer: HistoryWriter,
    feedback: Option<Feedback>,
    device: Option<Device>,
    device_failure: Option<String>,
    prints_json: bool,
    entries: Receiver<Entry>,
    /// The number that have come, pauses included.
    samples: usize,
    /// The stamps of the first and the latest sample of practice.
    span_s: Option<(f64, f64)>,
    /// Whole seconds, without pauses and gaps.
    practised_s: u32,
    /// When samples last came, in the recording's time.
    last_arrival_s: f64,
    is_stale: bool,
    is_practising: bool,
}

impl Coach {
    /// Fails if the feedback's device is missing.
    pub(crate) fn new(setup: Setup, mut writer: HistoryWriter, args: &PracticeArgs) -> Result<Self> {
        let feedback = (!args.baseline).then_some(args.feedback);
        if let Some(feedback) = feedback {
            writer.session.feedback_ui_type = Some(feedback.name());
        }
        writer.session.extra.insert("channels".into(), setup.seconds.names().into());
        Ok(Self {
            setup,
            writer,
            feedback,
            device: args.feedback.connect(args.wav.as_deref())?,
            device_failure: None,
            prints_json: args.json,
            entries: channel::never(),
            samples: 0,
            span_s: None,
            practised_s: 0,
            last_arrival_s: 0.0,
            is_stale: false,
            is_practising: false,
        })
    }

    /// Gives the session, whether the history has it, and its summary.
    pub(crate) fn finish(mut self, outcome: &Outcome) -> (Session, bool, Result<String>) {
        self.device = None;
        self.setup.seconds.past_faults().iter().for_each(|fault| say!("warning: {fault}"));
        self.setup.task.score(&mut self.writer.session);
        let (session, is_stored) = self.writer.finish(outcome);
        let summary = self.setup.task.summary(&session);
        (session, is_stored, summary)
    }

    fn take_sample(&mut self, time_s: f64, sample_uv: &[f64]) {
        if self.is_practising {
            self.practise(time_s, sample_uv)
        } else {
            self.setup.seconds.restart()
        }
        self.samples += 1;
        if self.samples.is_multiple_of(mi_dsp::step_samples(self.setup.rate_hz)) {
            self.give_feedback();
        }
    }

    fn practise(&mut self, time_s: f64, sample_uv: &[f64]) {
        let session = &mut self.writer.session;
        let (first_s, latest_s) = self.span_s.get_or_insert_with(|| {
            session.time_stamp_start = Time::now();
            (time_s, time_s)
        });
        *latest_s = latest_s.max(time_s);
        let length_s = to_tenths(*latest_s - *first_s);
        session.length_s = Some(length_s);
        if let Some(second) = self.setup.seconds.push(time_s, sample_uv) {
            self.practised_s += 1;
            self.setup.task.take_second(&second, session.time_stamp_start.plus_s(length_s));
        }
    }

    fn level(&self) -> Option<f64> {
        self.setup.task.level().filter(|_| self.is_practising && !self.is_stale && self.feedback.is_some())
    }

    fn give_feedback(&mut self) {
        let (level, time_s) = (self.level(), self.samples as f64 / self.setup.rate_hz);
        if let Some(Err(error)) = self.device.as_mut().map(|device| device(level, time_s)) {
            let failure = format!("The feedback has stopped: {error:#}");
            say!("warning: {failure}");
            (self.device, self.device_failure) = (None, Some(failure));
        }
    }
}

impl Observer for Coach {
    fn begin(&mut self, path: &Path, timeline: &mut Timeline) {
        self.entries = timeline.listen();
        timeline.script = self.setup.script.iter().cloned().collect();
        self.setup.task.score(&mut self.writer.session);
        self.writer.begin(path);
    }

    fn follow(&mut self, Progress { phase, recorded_s, .. }: Progress) {
        self.is_practising = matches!(phase, Phase::Rest | Phase::Imagery | Phase::Uncued);
        while let Some(entry) = self.entries.try_recv().ok().filter(|_| !self.is_done()) {
            self.setup.task.take(&entry);
            match &entry {
                Entry::Samples(chunk) => {
                    (self.last_arrival_s, self.is_stale) = (recorded_s, false);
                    chunk.samples().for_each(|(time_s, sample_uv)| self.take_sample(time_s, sample_uv));
                }
                Entry::Marker(marker) if marker.code == GAP_CODE => self.setup.seconds.restart(),
                Entry::Marker(_) => {}
            }
        }
        self.is_stale = recorded_s - self.last_arrival_s > STALE_S;
        if self.is_stale {
            self.give_feedback();
        }
        if self.writer.is_due() {
            self.writer.session.set_paused(phase == Phase::Waiting);
            self.setup.task.score(&mut self.writer.session);
            self.writer.save();
        }
    }

    fn is_done(&self) -> bool {
        let script_end = self.setup.script.last().zip(self.span_s);
        self.setup.duration_s.is_some_and(|duration_s| f64::from(self.practised_s) >= duration_s)
            || script_end.is_some_and(|(last, (_, latest_s))| latest_s >= last.time_s)
    }

    fn needs_stdout(&self) -> bool {
        self.prints_json
    }

    fn add_to(&self, snapshot: &mut Snapshot) {
        snapshot.briefing = self.setup.briefing.map(String::from).into();
        if snapshot.notice.is_empty() {
            snapshot.notice.extend(self.setup.caveat.as_deref());
        }
        let names = self.setup.seconds.names();
        // A model may know unnamed columns by names that the check does not.
        if names.iter().all(|used| snapshot.electrodes.iter().any(|(name, _)| name == used)) {
            snapshot.electrodes.retain(|(name, _)| names.contains(&&**name));
        }
        let (cue, progress) = match snapshot.phase {
            Phase::Rest | Phase::Imagery => (Some(snapshot.phase), snapshot.progress()),
            Phase::Uncued => {
                let total = self.setup.duration_s.map(|duration_s| format!(" of {}", duration_s.ceil()));
                (self.setup.task.cue(), format!("{}{} s", self.practised_s, total.unwrap_or_default()))
            }
            _ => return,
        };
        let stale = self.is_stale.then(|| "No signal.".to_owned());
        snapshot.panel = Some(Panel {
            cue,
            instruction: self.setup.briefing[0].into(),
            feedback: self.feedback,
            level: self.level(),
            practised_s: self.practised_s,
            can_pause: snapshot.can_pause,
            progress,
            status: self.setup.task.status(),
            warning: stale.or_else(|| self.setup.seconds.present_fault()).or(self.device_failure.clone()),
        });
    }
}
