//! `--upload`: keeps a run's probability in the history, from where the uploader takes it.

use std::{
    path::Path,
    sync::{
        Arc, Mutex, PoisonError,
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow};
use mi_cli::{ModelArgs, say};
use mi_core::{About, Command, Status, Step, Update};
use mi_dsp::STEP_S;
use mi_history::{FOLDER, History, LiveSample, Progress, Session, Time, UploadArgs, Uploader, kind};

/// However rare the samples are, the server hears this often that the run goes on.
const HEARTBEAT_S: f64 = 5.0;
/// A switch that has been silent for longer has frozen.
const STALE_S: f64 = 0.3;

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Upload")]
pub(crate) struct LiveArgs {
    #[command(flatten)]
    upload: UploadArgs,
    /// How often to send the live probability
    #[arg(long, value_name = "SECONDS", default_value = "1", value_parser = interval, requires = "upload")]
    upload_interval: f64,
    /// Whose run this is, and whose newest model to take: a name or a UUID [default: this computer's default rider]
    #[arg(long)]
    rider: Option<String>,
}

impl LiveArgs {
    /// Narrows the choice of models to the rider's. Fails if the file to replay is another rider's.
    pub(crate) fn own_models(&self, models: &ModelArgs, replayed: Option<&Path>) -> Result<ModelArgs> {
        let models = mi_history::own_models(models, self.rider.as_deref(), true)?;
        mi_history::ensure_theirs(replayed, self.rider.as_deref())?;
        Ok(models)
    }
}

/// A run's upload, which does nothing unless it was asked for. Neither the disk nor the network holds up the screen.
#[derive(Default)]
pub(crate) struct Live {
    exchange: Arc<Mutex<Exchange>>,
    /// The recorder runs until the sender is dropped.
    recorder: Option<(Sender<()>, JoinHandle<Result<Progress>>)>,
}

/// What passes between the watcher of the switch and the recorder.
#[derive(Default)]
struct Exchange {
    newest: Option<(Instant, Step)>,
    notice: Option<String>,
    failure: Option<&'static str>,
}

impl Live {
    pub(crate) fn start(args: &LiveArgs, about: &About) -> Result<Self> {
        if !args.upload.is_wanted() {
            return Ok(Self::default());
        }
        let history = History::open(FOLDER)?;
        let rider = history.rider(args.rider.as_deref())?;
        let Some(uploader) = args.upload.start(FOLDER, &rider)? else { return Ok(Self::default()) };
        let headset = Path::new(&about.source).file_name().unwrap_or_default().to_string_lossy();
        let mut session = Session::begin(&rider, kind::LIVE, &headset);
        session.extra.insert("recipe".into(), about.recipe.as_str().into());
        session.extra.insert("threshold".into(), about.threshold.into());
        session.notes.clone_from(&about.warning);
        if about.is_simulated {
            session.set_simulated();
        }
        let channels = args.upload.upload_channels.then(|| about.channels.clone());

        let (exchange, (running, ended)) = (Arc::default(), mpsc::channel());
        let recorder = Recorder { history, uploader, session, channels, exchange: Arc::clone(&exchange) };
        let interval_s = args.upload_interval;
        Ok(Self { exchange, recorder: Some((running, thread::spawn(move || recorder.run(interval_s, &ended)))) })
    }

    /// Takes note of a switch's updates as they pass, and adds what the upload has to say.
    pub(crate) fn tap<U: Iterator<Item = Update>>(&self, updates: U) -> impl Iterator<Item = Update> + use<U> {
        let exchange = Arc::clone(&self.exchange);
        updates.flat_map(move |update| {
            let mut exchange = exchange.lock().unwrap_or_else(PoisonError::into_inner);
            if let Update::Step(step) = &update {
                exchange.newest = Some((Instant::now(), step.clone()));
            }
            exchange.notice.take().map(Update::Notice).into_iter().chain([update])
        })
    }

    /// Ends the session, as failed if a reason is given.
    pub(crate) fn finish(self, failure: Option<&'static str>) -> Result<()> {
        self.exchange.lock().unwrap_or_else(PoisonError::into_inner).failure = failure;
        if let Some((running, recorder)) = self.recorder {
            drop(running);
            let progress = recorder.join().map_err(|_| anyhow!("the upload failed"))??;
            say!("{}", progress.check().map_or_else(|error| mi_cli::explain(&error.into()), |()| progress.to_string()));
        }
        Ok(())
    }
}

struct Recorder {
    history: History,
    uploader: Uploader,
    session: Session,
    /// The names of the channels, if their values were asked for.
    channels: Option<Vec<String>>,
    exchange: Arc<Mutex<Exchange>>,
}

impl Recorder {
    fn run(mut self, interval_s: f64, ended: &Receiver<()>) -> Result<Progress> {
        let (start, mut due_s, mut problem) = (Instant::now(), interval_s, None);
        loop {
            // Samples that could not be saved stay in the session for the next try.
            let failure = self.history.save(&mut self.session).err().map(|error| format!("{error:#}"));
            let before = std::mem::replace(&mut problem, failure.or(self.uploader.problem()));
            if problem != before {
                let notice = problem.clone().unwrap_or("the upload works again".into());
                self.exchange.lock().unwrap_or_else(PoisonError::into_inner).notice = Some(notice);
            }
            let pause = Duration::from_secs_f64((due_s - start.elapsed().as_secs_f64()).clamp(0.0, HEARTBEAT_S));
            let has_ended = ended.recv_timeout(pause) == Err(RecvTimeoutError::Disconnected);
            let now_s = start.elapsed().as_secs_f64();
            self.session.length_s = Some((now_s * 1e3).round() / 1e3);
            if now_s >= due_s || has_ended {
                // Later than all that is saved, since a sample is known by its time.
                let time = self.session.time_stamp_start.plus_s(now_s).max(self.session.end().plus_s(0.001));
                let sample = self.sample(time, has_ended);
                self.session.live_samples.get_or_insert_default().extend(sample);
                due_s = ((now_s / interval_s + 0.5).floor() + 1.0) * interval_s;
            }
            if has_ended {
                if let Some(reason) = self.exchange.lock().unwrap_or_else(PoisonError::into_inner).failure {
                    self.session.set_failure(reason);
                }
                self.history.finish(&mut self.session)?;
                return Ok(self.uploader.finish());
            }
        }
    }

    fn sample(&self, time_stamp: Time, has_ended: bool) -> Option<LiveSample> {
        let (heard_at, step) = self.exchange.lock().unwrap_or_else(PoisonError::into_inner).newest.clone()?;
        let decision = step.reading.decision;
        let (command, status) = match (has_ended, heard_at.elapsed().as_secs_f64() > STALE_S) {
            (true, _) => (Command::Stop, Status::Ended),
            (_, true) => (Command::Stop, Status::Stale),
            _ => (decision.command(), decision.status()),
        };
        let channels_uv = self.channels.as_ref().and_then(|names| {
            let newest_uv = step.samples_uv.rchunks_exact(names.len()).next()?.iter().copied();
            Some(names.iter().cloned().zip(newest_uv).filter(|(_, uv)| uv.is_finite()).collect())
        });
        Some(LiveSample {
            time_stamp,
            probability: decision.probability,
            smoothed: Some(decision.smoothed),
            command: Some(command.as_str().into()),
            status: Some(status.as_str().into()),
            channels_uv,
        })
    }
}

fn interval(text: &str) -> Result<f64, String> {
    mi_cli::positive(text).ok().filter(|&s| s >= STEP_S).ok_or(format!("give at least {STEP_S}, the switch's step"))
}
