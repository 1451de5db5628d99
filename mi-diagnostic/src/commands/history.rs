//! `mi-diagnostic history`.

use std::{
    collections::BTreeSet,
    fs,
    io::{self, IsTerminal, Write},
    path::PathBuf,
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use mi_cli::say;
use mi_history::{FOLDER, History, Owners, Rider, RiderArgs, Session, UploadArgs, summaries};
use serde::Serialize;

use crate::history_report as report;

const EXAMPLES: &str = "\
Examples:
  mi-diagnostic history                                  everyone's sessions, progress and averages
  mi-diagnostic history --rider ada --json               one rider's sessions, for a script
  mi-diagnostic history --upload http://127.0.0.1:8750   send the default rider's sessions to a server
  mi-diagnostic history export ada-data --rider ada      take them along
  mi-diagnostic history delete --rider ada               leave nothing";
const NONE_YET: &str = "no sessions in data/ yet; make one with `mi-record` or `mi-record practice`";
/// How long `--upload` retries a server that takes nothing.
const PATIENCE: Duration = Duration::from_secs(20);

/// List sessions, plot progress, and export, upload or delete a rider's data
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct HistoryArgs {
    #[command(flatten)]
    rider: RiderArgs,
    /// Print a JSON array
    #[arg(long, global = true)]
    json: bool,
    #[command(flatten)]
    upload: UploadArgs,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// List the riders and their UUIDs
    Riders,
    /// Give the average per type of session and feedback
    Averages,
    /// Add a rider, unless they exist, and print their UUID
    Add,
    /// Copy a rider's sessions and recordings into a new folder
    Export {
        /// Where to
        folder: PathBuf,
    },
    /// Delete a rider, their sessions, recordings, models and queued uploads; with --upload, from that server too
    Delete {
        /// Do not ask
        #[arg(long)]
        yes: bool,
        #[command(flatten)]
        upload: UploadArgs,
    },
}

pub(crate) fn run(args: HistoryArgs) -> Result<()> {
    let wanted = args.rider.rider.as_deref();
    let is_upload = args.upload.is_wanted();
    ensure!(!is_upload || args.command.is_none(), "give --upload to `history` alone, or after `history delete`");
    match args.command {
        None if is_upload => upload(wanted, &args.upload),
        None if args.json => print_json(&sessions(wanted)?),
        None => {
            let sessions = sessions(wanted)?;
            if sessions.is_empty() {
                say!("There are {NONE_YET}.");
            }
            print(&report::overview(&sessions))
        }
        Some(Command::Averages) => {
            let sessions = sessions(wanted)?;
            let is_of_one_rider = sessions.iter().all(|session| session.user_id == sessions[0].user_id);
            let averages = summaries(sessions.iter().flat_map(Session::tallies), is_of_one_rider);
            if args.json { print_json(&averages) } else { print(&report::average_table(&averages)) }
        }
        Some(Command::Riders) => {
            let riders = if History::exists(FOLDER) { History::open(FOLDER)?.riders()? } else { Vec::new() };
            if args.json { print_json(&riders) } else { print(&report::rider_table(&riders)) }
        }
        Some(Command::Add) => print(&(History::open(FOLDER)?.rider(wanted)?.id + "\n")),
        Some(Command::Export { folder }) => {
            let (history, rider) = open_for(wanted)?;
            let sessions = history.export(&rider, &folder)?;
            print(&format!("Exported {} to {}. Sessions: {sessions}.\n", rider.label(), folder.display()))
        }
        Some(Command::Delete { yes, upload }) => delete(wanted, yes, &upload),
    }
}

/// The sessions of the rider who is named, or else everyone's.
fn sessions(wanted: Option<&str>) -> Result<Vec<Session>> {
    match wanted {
        Some(_) => open_for(wanted).and_then(|(history, rider)| history.sessions(Some(&rider))),
        None if History::exists(FOLDER) => History::open(FOLDER)?.sessions(None),
        None => Ok(Vec::new()),
    }
}

fn open_for(wanted: Option<&str>) -> Result<(History, Rider)> {
    ensure!(History::exists(FOLDER), "there are {NONE_YET}");
    let history = History::open(FOLDER)?;
    let missing = wanted.map_or("default rider".into(), |name| format!("rider {name:?}"));
    let cure = "`mi-diagnostic history riders` lists those that --rider can name";
    let rider = history.find_rider(wanted)?.with_context(|| format!("there is no {missing}; {cure}"))?;
    Ok((history, rider))
}

fn upload(wanted: Option<&str>, args: &UploadArgs) -> Result<()> {
    let (_, rider) = open_for(wanted)?;
    let progress = args.start(FOLDER, &rider)?.context("name a server with --upload")?.wait(PATIENCE);
    progress.check()?;
    print(&format!("{progress}\n"))
}

fn delete(wanted: Option<&str>, is_confirmed: bool, upload: &UploadArgs) -> Result<()> {
    let (history, rider) = open_for(wanted)?;
    let mut servers = history.servers(&rider)?;
    if !is_confirmed {
        ensure!(io::stdin().is_terminal(), "this deletes all of {} for good; confirm with --yes", rider.label());
        say!("Delete all sessions, recordings and models of {} for good? Type yes:", rider.label());
        let answer = io::stdin().lines().next().transpose()?.unwrap_or_default();
        ensure!(answer.trim().eq_ignore_ascii_case("yes"), "nothing was deleted");
    }
    // The server goes first: afterwards nothing here would know the rider's UUID.
    if let Some(client) = upload.client()? {
        client.delete(&rider).context("nothing was deleted here")?;
        servers.retain(|server| server != client.server());
        say!("{} has deleted its copies.", client.server());
    }
    // Before the history, which tells whose they are.
    for path in Owners::load(FOLDER)?.models_and_checks(&rider, mi_cli::MODEL_FOLDER.as_ref()) {
        fs::remove_file(&path).with_context(|| path.display().to_string())?;
    }
    let recordings: BTreeSet<_> = history.sessions(Some(&rider))?.into_iter().filter_map(|own| own.raw_file).collect();
    let sessions = history.delete(&rider)?;
    for path in recordings.iter().filter(|path| path.exists()) {
        say!("warning: {} stays, since it holds another rider's blocks too", path.display());
    }
    if history.find_rider(wanted)?.is_some() {
        say!("warning: the history has this name in a second spelling; run this again to delete that too");
    }
    for server in servers {
        say!("{server} still has copies; ask its keeper to delete the user_id {}.", rider.id);
    }
    say!(
        "Black boxes, reports, exports, pipeline descriptions and models outside models/ are not tracked; delete those yourself."
    );
    print(&format!("Deleted {}. Sessions: {sessions}.\n", rider.label()))
}

fn print_json(value: &impl Serialize) -> Result<()> {
    print(&(serde_json::to_string(value)? + "\n"))
}

fn print(text: &str) -> Result<()> {
    Ok(io::stdout().write_all(text.as_bytes())?)
}
