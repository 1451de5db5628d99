//! Passes a pipeline's outputs on as values. Each destination has a thread of its own, so that none delays another.

use std::{
    fs::File,
    io::{self, Write},
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
        mpsc::{self, TrySendError},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use mi_cli::say;
use mi_core::{
    Error, Status, join_by,
    output::{Kind, LSL_LINGER, OutputSpec, Peer, pyff},
    pipeline::{Output, Pipeline, Report, Table},
    spawn,
};
use mi_eeg::lsl::Outlet;
use serde::Serialize;

use crate::args::Args;

/// A live run drops what a destination has no room for.
const QUEUED_REPORTS: usize = 1024;
const EXIT_DEADLINE: Duration = Duration::from_secs(1);
const LOG_VERSION: u32 = 1;

pub(crate) enum Destination {
    Stdout,
    Log(PathBuf),
    Pyff(String),
    Output(OutputSpec),
}

impl Destination {
    pub(crate) fn of(table: &Table) -> Result<Self> {
        let to: String = table.require("to")?;
        let parsed = match to.strip_prefix("pyff:") {
            _ if to == "stdout" => Ok(Self::Stdout),
            Some(address) => format!("udp:{address}").parse::<OutputSpec>().map(|_| Self::Pyff(address.into())),
            None => to.parse().map(Self::Output),
        };
        Ok(parsed.map_err(|cure| table.error("to", format!("{cure}; or use stdout, or pyff:HOST:PORT")))?)
    }
}

/// Takes one report. A failure ends the run.
type Sink = Box<dyn FnMut(&Report) -> Result<()> + Send>;

pub(crate) struct Feedbacks {
    threads: Vec<JoinHandle<Result<()>>>,
    dropped: Arc<AtomicU64>,
    is_fast: bool,
}

impl Feedbacks {
    /// Opens each destination for its controls. Also gives what the pipeline is to call with each report.
    pub(crate) fn start(
        pipeline: &Pipeline,
        destinations: Vec<(Destination, Vec<usize>)>,
        args: &Args,
    ) -> Result<(Self, impl FnMut(Report) + Send + use<>)> {
        let mut feedbacks = Self { threads: Vec::new(), dropped: Arc::default(), is_fast: args.fast };
        let mut queues = Vec::new();
        for (destination, controls) in destinations {
            let (mut sink, (queue, reports)) =
                (open(&destination, pipeline, &controls, args)?, mpsc::sync_channel(QUEUED_REPORTS));
            let work = move || {
                reports.iter().try_for_each(|report| sink(&report))?;
                if matches!(destination, Destination::Output(OutputSpec { kind: Kind::Lsl(_), .. })) {
                    thread::sleep(LSL_LINGER);
                }
                Ok(())
            };
            feedbacks.threads.push(spawn("mi-feedback", work)?);
            queues.push((queue, controls));
        }
        let (dropped, is_fast) = (Arc::clone(&feedbacks.dropped), args.fast);
        let tell = move |report: Report| {
            let is_for =
                |controls: &[usize]| !matches!(&report, Report::Output(output) if !controls.contains(&output.control));
            for (queue, _) in queues.iter().filter(|(_, controls)| is_for(controls)) {
                match queue.try_send(report.clone()) {
                    Err(TrySendError::Full(report)) if is_fast => drop(queue.send(report)),
                    Err(TrySendError::Full(_)) => drop(dropped.fetch_add(1, Relaxed)),
                    _ => {}
                }
            }
        };
        Ok((feedbacks, tell))
    }

    pub(crate) fn is_alive(&self) -> bool {
        !self.threads.iter().any(JoinHandle::is_finished)
    }

    /// Once the pipeline has ended, lets each destination have the rest. A fast run waits for whoever reads it.
    pub(crate) fn finish(self, interrupted: &AtomicBool) -> Result<()> {
        while self.is_fast && !interrupted.load(Relaxed) && !self.threads.iter().all(JoinHandle::is_finished) {
            thread::sleep(Duration::from_millis(1));
        }
        if let dropped @ 1.. = self.dropped.load(Relaxed) {
            say!("warning: {dropped} outputs were dropped, because a feedback or the log was too slow for them");
        }
        let deadline = Instant::now() + EXIT_DEADLINE;
        let outcomes: Vec<_> = self.threads.into_iter().filter_map(|thread| join_by(thread, deadline)?.ok()).collect();
        outcomes.into_iter().collect()
    }
}

fn open(destination: &Destination, pipeline: &Pipeline, controls: &[usize], args: &Args) -> Result<Sink> {
    let names: Vec<String> = pipeline.controls().map(|(name, _)| name.to_owned()).collect();
    Ok(match destination {
        Destination::Stdout if args.json => {
            outputs(move |output| Ok(writeln!(io::stdout(), "{}", json(&names, output))?))
        }
        Destination::Stdout => plain(names, args.interval),
        Destination::Log(path) => log(path.clone(), names)?,
        Destination::Pyff(address) => {
            let first = controls[0];
            datagrams(&format!("pyff:{address}"), address, move |output| {
                let variable = if output.control == first { pyff::VARIABLE } else { &names[output.control] };
                (output.status == Status::Ok).then(|| pyff::control_signal(variable, &output.values))
            })?
        }
        Destination::Output(spec) => match &spec.kind {
            Kind::Udp(address) => datagrams(&spec.to_string(), address, move |output| Some(json(&names, output)))?,
            Kind::Lsl(name) => lsl(name, pipeline, controls)?,
            _ => anyhow::bail!("{spec} takes only a switch"),
        },
    })
}

fn outputs(mut send: impl FnMut(&Output) -> Result<()> + Send + 'static) -> Sink {
    Box::new(move |report| if let Report::Output(output) = report { send(output) } else { Ok(()) })
}

fn json(names: &[String], output: &Output) -> String {
    #[derive(Serialize)]
    struct Line<'a> {
        t: f64,
        control: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        marker: Option<&'a str>,
        values: &'a [f64],
        #[serde(skip_serializing_if = "Option::is_none")]
        command: Option<&'a str>,
        status: &'a str,
    }
    let line = Line {
        t: output.time_s,
        control: &names[output.control],
        marker: output.marker.as_deref(),
        values: &output.values,
        command: output.decision.map(|decision| decision.command().as_str()),
        status: output.status.as_str(),
    };
    serde_json::to_string(&line).expect("plain data always serialises")
}

/// Prints every output for a marker, and of the others one per `interval_s` and control.
fn plain(names: Vec<String>, interval_s: f64) -> Sink {
    let mut printed_s = vec![f64::MIN; names.len()];
    outputs(move |Output { control, time_s, marker, values, status, decision, .. }| {
        if marker.is_none() && (time_s - printed_s[*control]).abs() < interval_s {
            return Ok(());
        }
        printed_s[*control] = *time_s;
        let values: String = values.iter().map(|value| format!(" {value:8.3}")).collect();
        let command = decision.map(|decision| format!("  {:4}", decision.command().as_str())).unwrap_or_default();
        let marker = marker.as_ref().map(|code| format!("  marker {}", code.escape_debug())).unwrap_or_default();
        Ok(writeln!(io::stdout(), "{time_s:9.1} s  {}{values}{command}  {}{marker}", names[*control], status.as_str())?)
    })
}

fn log(path: PathBuf, names: Vec<String>) -> Result<Sink> {
    let mut file = File::options().create(true).append(true).open(&path).map_err(|error| Error::io(&path, &error))?;
    let mut write =
        move |line: String| file.write_all((line + "\n").as_bytes()).map_err(|error| Error::io(&path, &error));
    write(format!(r#"{{"version":{LOG_VERSION}}}"#))?;
    Ok(Box::new(move |report| match report {
        Report::Output(output) => Ok(write(json(&names, output))?),
        Report::Marker(marker) => {
            Ok(write(serde_json::json!({ "t": marker.time_s, "marker": marker.code }).to_string())?)
        }
        _ => Ok(()),
    }))
}

/// A network that is away for a while is no reason to end an experiment, so a failure is only a warning.
fn datagrams(name: &str, address: &str, text: impl Fn(&Output) -> Option<String> + Send + 'static) -> Result<Sink> {
    let (peer, name, mut was_failing) = (Peer::open(address).with_context(|| name.to_owned())?, name.to_owned(), false);
    Ok(outputs(move |output| {
        let Some(outcome) = text(output).map(|text| peer.send(&text)) else { return Ok(()) };
        if let (false, Err(error)) = (std::mem::replace(&mut was_failing, outcome.is_err()), outcome) {
            say!("warning: {name}: {error}");
        }
        Ok(())
    }))
}

/// One stream with the latest values of all its controls. Those that are not known or not to be trusted are NaN.
fn lsl(name: &str, pipeline: &Pipeline, controls: &[usize]) -> Result<Sink> {
    let (mut labels, mut columns) = (Vec::new(), Vec::new());
    for (control, (control_name, shape)) in pipeline.controls().enumerate() {
        let (start, own) = (labels.len(), shape.channels.iter().filter(|_| controls.contains(&control)));
        labels.extend(own.map(|channel| format!("{control_name} {channel}")));
        columns.push(start..labels.len());
    }
    let outlet = Outlet::floats(name, "Control", &labels.iter().map(String::as_str).collect::<Vec<_>>(), 0.0)?;
    let mut sample = vec![f32::NAN; labels.len()];
    Ok(outputs(move |output| {
        let mut values = output.values.iter().filter(|_| output.status == Status::Ok);
        sample[columns[output.control].clone()].fill_with(|| values.next().map_or(f32::NAN, |value| *value as f32));
        Ok(outlet.push(outlet.now_s(), &sample)?)
    }))
}
