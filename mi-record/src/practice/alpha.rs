//! Alpha practice and its baseline.

use anyhow::{Context, Result, bail, ensure};
use mi_cli::{quoted, say};
use mi_dsp::alpha::{self, Baseline, Meter, Shares};
use mi_eeg::{Channel, adapter::Adapter, montage};
use mi_history::{AlphaLevel, History, Rider, Session, Time};

use super::{
    args::PracticeArgs,
    coach::{Setup, Task},
    seconds::{Second, Seconds},
};
use crate::{connection::Connection, history_writer, protocol::Plan};

const PRACTICE_S: f64 = 300.0;
const BASELINE_S: f64 = 60.0;
const DEVIATIONS: f64 = 2.0;
const PRACTICE_BRIEFING: [&str; 2] = ["Sit still, relax, and let the level rise.", "Level 50 is your baseline."];
const BASELINE_BRIEFING: [&str; 2] =
    ["Baseline: sit still and relax.", "Keep your eyes open or closed, as you will in practice."];
/// Alpha is strongest at the back of the head. The first group that a headset has any of is the default.
const REAR_ELECTRODES: [&[&str]; 3] =
    [&["O1", "Oz", "O2"], &["PO7", "PO3", "POz", "PO4", "PO8", "P7", "P3", "Pz", "P4", "P8"], &["TP9", "TP10"]];

/// What the levels are measured against.
enum Reference {
    /// These seconds themselves, which makes them a baseline.
    Own { deviations: f64 },
    /// The baseline of an earlier session.
    Earlier { baseline: Baseline, session_id: String },
}

struct Alpha {
    meter: Meter,
    reference: Reference,
    clean: Vec<Shares>,
    /// When each clean second ended.
    times: Vec<Time>,
    spoilt_s: u32,
    is_last_spoilt: bool,
    /// The command for this practice, without `--baseline`.
    command: String,
}

/// Sets up a baseline if `args` ask for one, and else practice against the rider's latest.
pub(crate) fn prepare(connection: &Connection, args: &PracticeArgs, history: &History, rider: &Rider) -> Result<Setup> {
    let (columns, reference, caveat) = if args.baseline {
        let deviations = args.deviations.unwrap_or(DEVIATIONS);
        (columns(connection, args, &[])?, Reference::Own { deviations }, None)
    } else {
        load_baseline(connection, args, history, rider)?
    };
    let (name, rate_hz) = (&connection.acquisition.info.name, connection.acquisition.info.rate_hz);
    ensure!(rate_hz >= alpha::LOWEST_RATE_HZ, "{name} runs at {rate_hz} Hz; alpha needs {} Hz", alpha::LOWEST_RATE_HZ);
    let names: Vec<_> = columns.iter().map(|&column| connection.channels[column].name.clone()).collect();
    if args.channels.is_none() {
        say!("Using {} (--channels picks others)", names.join(", "));
    }
    let task = Alpha {
        meter: Meter::new(columns.len(), rate_hz),
        reference,
        clean: Vec::new(),
        times: Vec::new(),
        spoilt_s: 0,
        is_last_spoilt: false,
        command: command(args),
    };
    Ok(Setup {
        task: Box::new(task),
        plan: Plan::UNCUED,
        script: Vec::new(),
        duration_s: args.duration.or(Some(if args.baseline { BASELINE_S } else { PRACTICE_S })),
        rate_hz,
        seconds: Seconds::new(Adapter::new(columns, rate_hz, rate_hz), &names, rate_hz),
        briefing: if args.baseline { BASELINE_BRIEFING } else { PRACTICE_BRIEFING },
        instructions: Default::default(),
        caveat,
    })
}

/// The columns to use, the rider's latest baseline, and a warning if that is from another headset or other channels.
fn load_baseline(
    connection: &Connection,
    args: &PracticeArgs,
    history: &History,
    rider: &Rider,
) -> Result<(Vec<usize>, Reference, Option<String>)> {
    let headset = history_writer::headset_type(&connection.acquisition.info);
    let cure = format!("{} --baseline", command(args));
    let earlier = history.latest_baseline(rider, &headset)?.unwrap_or_default();
    let (Some(peak_hz), Some(lowest), Some(highest)) =
        (earlier.alpha_peak_fq, earlier.min_alpha_level, earlier.max_alpha_level)
    else {
        bail!("this rider has no baseline yet; take one with: {cure}");
    };
    let its_names = earlier.extra.get("channels").and_then(|names| serde_json::from_value(names.clone()).ok());
    let its_names: Vec<String> = its_names.unwrap_or_default();
    let columns = columns(connection, args, &its_names)?;

    let its_headset = earlier.headset_type.unwrap_or_default();
    let has_same_columns = montage::pick(&connection.channels, &its_names)
        .is_ok_and(|its| its.len() == columns.len() && its.iter().all(|column| columns.contains(column)));
    let mismatch = if its_headset != headset {
        Some(format!("is from another headset, {its_headset}, and this is {headset}"))
    } else {
        (!has_same_columns).then(|| format!("is from other channels, {}", its_names.join(", ")))
    };
    say!("Using the baseline of {}, with its peak at {peak_hz} Hz", earlier.time_stamp_start.local());
    let caveat =
        mismatch.map(|why| format!("The baseline {why}, so the levels may mislead. Take a new one with: {cure}"));
    caveat.iter().for_each(|caveat| say!("warning: {caveat}"));
    let baseline = Baseline { peak_hz, lowest, highest };
    Ok((columns, Reference::Earlier { baseline, session_id: earlier.session_id }, caveat))
}

fn command(args: &PracticeArgs) -> String {
    let channels = args.channels.as_ref().map(|names| format!(" --channels={}", quoted(&names.join(","))));
    let flags = args.connection.flags() + &channels.unwrap_or_default() + &args.history.flags();
    format!("mi-record practice alpha {flags}")
}

/// The columns that `--channels` names, or else the baseline's, or else the default.
fn columns(connection: &Connection, args: &PracticeArgs, of_baseline: &[String]) -> Result<Vec<usize>> {
    let (name, channels) = (&connection.acquisition.info.name, &connection.channels);
    let columns = match (&args.channels, montage::pick(channels, of_baseline)) {
        (Some(wanted), _) => montage::pick(channels, wanted).with_context(|| name.clone())?,
        (None, Ok(columns)) if !columns.is_empty() => columns,
        _ => default_columns(channels),
    };
    ensure!(!columns.is_empty(), "{name}: no channel looks like EEG; pick some with --channels");
    Ok(columns)
}

fn default_columns(channels: &[Channel]) -> Vec<usize> {
    let column = |name: &&str| channels.iter().position(|channel| montage::same_electrode(&channel.name, name));
    let mut groups = REAR_ELECTRODES.iter().map(|group| group.iter().filter_map(column).collect::<Vec<_>>());
    groups.find(|columns| !columns.is_empty()).unwrap_or_else(|| montage::default_columns(channels))
}

impl Task for Alpha {
    fn take_second(&mut self, second: &Second, time: Time) {
        let shares = if second.has_electrode_off { None } else { self.meter.measure(&second.channels_uv) };
        self.is_last_spoilt = shares.is_none();
        self.spoilt_s += u32::from(self.is_last_spoilt);
        self.times.extend(shares.is_some().then_some(time));
        self.clean.extend(shares);
    }

    fn level(&self) -> Option<f64> {
        let Reference::Earlier { baseline, .. } = &self.reference else { return None };
        let shares = self.clean.last().filter(|_| !self.is_last_spoilt)?;
        Some(baseline.level(shares.relative_alpha(baseline.peak_hz)))
    }

    fn status(&self) -> String {
        if self.is_last_spoilt { "artefact, not counted".into() } else { format!("{} s counted", self.clean.len()) }
    }

    fn score(&mut self, session: &mut Session) {
        let baseline = match &self.reference {
            Reference::Own { deviations } => {
                session.extra.insert("deviations".into(), (*deviations).into());
                Baseline::of(&self.clean, *deviations)
            }
            Reference::Earlier { baseline, session_id } => {
                session.extra.insert("baseline_id".into(), session_id.as_str().into());
                Some(*baseline)
            }
        };
        session.extra.insert("artefact_seconds".into(), self.spoilt_s.into());
        let levels = session.alpha_levels.insert(Vec::new());
        let Some(baseline) = baseline else { return };
        levels.extend(self.times.iter().zip(&self.clean).map(|(&time_stamp, shares)| {
            let alpha_level = shares.relative_alpha(baseline.peak_hz);
            AlphaLevel { time_stamp, alpha_level, normalized_alpha_level: Some(baseline.level(alpha_level)) }
        }));
        let sum: f64 = levels.iter().filter_map(|level| level.normalized_alpha_level).sum();
        session.average_alpha_level = (!levels.is_empty()).then(|| sum / levels.len() as f64);
        session.alpha_peak_fq = Some(baseline.peak_hz);
        (session.min_alpha_level, session.max_alpha_level) = (Some(baseline.lowest), Some(baseline.highest));
    }

    fn summary(&self, session: &Session) -> Result<String> {
        let counted = format!("{} of {} seconds counted", self.clean.len(), self.clean.len() as u32 + self.spoilt_s);
        let cure = match self.spoilt_s {
            0 => "go on for longer",
            _ => "sit still, and refit faulty electrodes or leave them out with --channels",
        };
        let Reference::Own { deviations } = self.reference else {
            let average = session.average_alpha_level.with_context(|| format!("{counted}; {cure}"))?;
            return Ok(format!("Average level {average:.0} of 100; {counted}.\nProgress: mi-diagnostic history"));
        };
        let Baseline { peak_hz, lowest, highest } = Baseline::of(&self.clean, deviations)
            .with_context(|| format!("{counted}, and a baseline needs {}; {cure}", alpha::FEWEST_BASELINE_S))?;
        let peak = match alpha::peak_hz(&self.clean) {
            Some(_) => format!("Your alpha peak is at {peak_hz} Hz."),
            None => format!("No alpha peak shows, so {peak_hz} Hz is assumed. Closed eyes bring it out."),
        };
        let range = format!("Levels 0 to 100 stand for a relative alpha of {lowest:.2} to {highest:.2}");
        Ok(format!("{peak}\n{range}; {counted}.\nNext: {}", self.command))
    }
}
