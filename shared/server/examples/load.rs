//! The server's benchmark: riders who stream at once, and queries as sessions pile up. It fails if a goal is missed.
//!
//!     cargo run --release -p mi-server --example load
//!     cargo run --release -p mi-server --example load --features mongodb -- --mongodb 127.0.0.1:27017

use std::{
    fs,
    path::Path,
    sync::atomic::AtomicBool,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use clap::Parser;
use mi_history::{History, LiveSample, Session, Time, UploadArgs, kind};
use mi_server::{Access, Config, DEFAULT_RATE_LIMIT, Location, Server, add_token};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use serde_json::{Value, json};
use ureq::Agent;

const RIDERS: usize = 200;
const STREAM_S: u32 = 20;
const SIZES: [usize; 2] = [10_000, 100_000];
const REPEATS: usize = 101;
/// Each gives an answer of the same size from both stores.
const QUERIES: [&str; 8] = [
    "sessions?limit=50",
    "sessions?limit=50&after=000000000100000",
    "sessions?limit=50&user_id=rider-7",
    "sessions?session_id=7-3",
    "sessions?user_id=rider-7&session_id=7-3",
    "averages",
    "averages?user_id=rider-7",
    "riders",
];

#[derive(Parser)]
struct Args {
    /// Use new databases in the mongod at HOST:PORT, and leave them there
    #[arg(long)]
    mongodb: Option<String>,
}

#[derive(Parser)]
struct RiderCommand {
    #[command(flatten)]
    upload: UploadArgs,
}

/// A server, and a coach's connection to it.
struct Coach {
    url: String,
    bearer: String,
    agent: Agent,
}

impl Coach {
    fn serve(args: &Args, folder: &Path, name: &str, rate_limit: u32) -> Result<Self> {
        static NEVER: AtomicBool = AtomicBool::new(false);
        let store = match &args.mongodb {
            Some(host) => Location::Mongo(format!("mongodb://{host}/load_{name}_{}", Time::now().unix_ms())),
            None => Location::Sqlite(folder.join(name)),
        };
        let tokens = folder.join("tokens");
        let bearer = format!("Bearer {}", add_token(&tokens, &Access::Coach)?);
        let listen = "127.0.0.1:0".parse()?;
        let server = Server::bind(&Config { listen, store, tokens: Some(tokens), tls: None, rate_limit })?;
        let url = server.url()?;
        thread::spawn(|| server.run(&NEVER));
        Ok(Self { url, bearer, agent: Agent::config_builder().proxy(None).build().new_agent() })
    }

    fn get(&self, query: &str) -> Result<String> {
        let request = self.agent.get(format!("{}/api/{query}", self.url)).header("Authorization", &self.bearer);
        Ok(request.call()?.body_mut().read_to_string()?)
    }

    fn post(&self, sessions: &Value) -> Result<()> {
        let request = self.agent.post(format!("{}/api/sessions", self.url)).header("Authorization", &self.bearer);
        request.content_type("application/json").send(sessions.to_string())?;
        Ok(())
    }
}

fn main() -> Result<()> {
    let (args, folder) = (Args::parse(), tempfile::tempdir()?);
    stream(&Coach::serve(&args, folder.path(), "stream", DEFAULT_RATE_LIMIT)?, folder.path())?;
    let [small, large] = SIZES.map(|size| {
        let coach = Coach::serve(&args, folder.path(), &size.to_string(), 1_000_000)?;
        fill(&coach, size).map(|()| coach)
    });
    compare(&[small?, large?])
}

fn in_parallel<T: Send>(count: usize, work: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    thread::scope(|scope| {
        let work = &work;
        let threads: Vec<_> = (0..count).map(|index| scope.spawn(move || work(index))).collect();
        threads.into_iter().map(|thread| thread.join().expect("no thread panics")).collect()
    })
}

/// Each rider has a history, a token and the real uploader, and adds a sample a second.
fn stream(coach: &Coach, folder: &Path) -> Result<()> {
    // All riders together hold more files than the usual limit.
    let most = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current: most, maximum: most })?;
    let riders = (0..RIDERS).map(|index| {
        let home = folder.join(format!("rider-{index}"));
        let (history, token) = (History::open(&home)?, home.join("token").display().to_string());
        let rider = history.rider(None)?;
        fs::write(&token, add_token(&folder.join("tokens"), &Access::Rider(rider.id.clone()))?)?;
        Ok((home, rider, RiderCommand::try_parse_from(["", "--upload", &coach.url, "--upload-token", &token])?))
    });
    let riders = riders.collect::<Result<Vec<_>>>()?;
    let start = Instant::now();
    let outcomes = in_parallel(RIDERS, |index| {
        let (home, rider, command) = &riders[index];
        let (history, _uploader) = (History::open(home)?, command.upload.start(home, rider)?);
        let mut session = Session::begin(rider, kind::LIVE, "simulator");
        let mut sent = Vec::new();
        for second in 1..=STREAM_S {
            let due = Duration::from_secs_f64(f64::from(second) + index as f64 / RIDERS as f64);
            thread::sleep(due.saturating_sub(start.elapsed()));
            let time_stamp = session.time_stamp_start.plus_s(second.into());
            sent.push(LiveSample { time_stamp, probability: f64::from(second) / 32.0, ..LiveSample::default() });
            (session.length_s, session.live_samples) = (Some(second.into()), Some(sent[sent.len() - 1..].into()));
            history.save(&mut session)?;
        }
        let (query, saved) = (format!("live?user_id={}&session_id={}", rider.id, session.session_id), Instant::now());
        loop {
            thread::sleep(Duration::from_millis(250));
            let found: Vec<LiveSample> = serde_json::from_str(&coach.get(&query)?)?;
            if found.len() >= sent.len() || saved.elapsed() > Duration::from_secs(60) {
                return Ok((found == sent, saved.elapsed()));
            }
        }
    })?;
    let whole = outcomes.iter().filter(|(is_whole, _)| *is_whole).count();
    let lag = outcomes.iter().map(|(_, lag)| *lag).max().unwrap_or_default();
    println!("{whole} of {RIDERS} riders have each of their {STREAM_S} samples once; the last came within {lag:.1?}");
    ensure!(whole == RIDERS, "samples were lost or doubled");
    Ok(())
}

fn fill(coach: &Coach, size: usize) -> Result<()> {
    const THREADS: usize = 20;
    let session = |rider: usize, n: usize| {
        let level = |s| json!({"time_stamp": n * 10 + s, "alpha_level": 0.4, "normalized_alpha_level": s});
        json!({
            "session_id": format!("{rider}-{n}"), "user_id": format!("rider-{rider}"), "type": "alpha",
            "feedback_ui_type": (["box", "circles", "tone", "bells", "vibration"][n % 5]), "time_stamp_start": n * 10,
            "length": 5, "average_alpha_level": (rider + n) % 101, "alpha_levels": Vec::from_iter((0..5).map(level)),
        })
    };
    in_parallel(THREADS, |first| {
        let mut riders = (first..RIDERS).step_by(THREADS);
        riders.try_for_each(|rider| coach.post(&(0..size / RIDERS).map(|n| session(rider, n)).collect()))
    })?;
    let averages: Vec<Value> = serde_json::from_str(&coach.get("averages")?)?;
    ensure!(averages.iter().filter_map(|average| average["sessions"].as_u64()).sum::<u64>() == size as u64);
    Ok(())
}

/// The two servers take turns, so that both meet the same load on the computer.
fn compare(coaches: &[Coach; 2]) -> Result<()> {
    println!("{:44}{:>10}{:>10}{:>7}", "median ms at so many sessions", SIZES[0], SIZES[1], "ratio");
    let mut worst = 0.0_f64;
    for query in QUERIES {
        let mut times_ms = [Vec::new(), Vec::new()];
        for turn in 0..2 * REPEATS {
            let start = Instant::now();
            ensure!(coaches[turn % 2].get(query)? != "[]", "{query} finds nothing");
            times_ms[turn % 2].push(start.elapsed().as_secs_f64() * 1e3);
        }
        let [small, large] = times_ms.map(|mut times| *times.select_nth_unstable_by(REPEATS / 2, f64::total_cmp).1);
        println!("{query:44}{small:10.2}{large:10.2}{:7.2}", large / small);
        worst = worst.max(large / small);
    }
    ensure!(worst <= 2.0, "a query takes more than twice as long");
    Ok(())
}
