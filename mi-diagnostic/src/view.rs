//! Keeps the screen, or plain lines, up to date until the run ends.

use std::{
    io::{self, Write},
    sync::atomic::Ordering,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use mi_cli::say;
use mi_core::{Command, Status};
use mi_screen::{Key, Terminal};

use crate::{demo::SpaceBar, monitor::Monitor, screen, snapshot::Snapshot};

const FRAME: Duration = Duration::from_millis(100);
const LINE_EVERY_S: f64 = 1.0;

pub(crate) fn show(monitor: &Monitor, space_bar: Option<SpaceBar>, duration_s: Option<f64>) -> Result<()> {
    let (interrupted, start) = (mi_cli::interrupted(), Instant::now());
    // The present snapshot and time, until the end.
    let frames = std::iter::from_fn(|| {
        let (history, now_s) = (monitor.history(), start.elapsed().as_secs_f64());
        let is_over = history.is_over || interrupted.load(Ordering::Relaxed) || duration_s.is_some_and(|s| now_s >= s);
        let silent_s = history.heard_at.elapsed().as_secs_f64();
        (!is_over).then(|| (Snapshot::new(history, silent_s), now_s))
    });
    match Terminal::open().context("cannot use this terminal")? {
        Some(terminal) => on_screen(terminal, frames, space_bar).context("the terminal is gone")?,
        None => as_lines(frames)?,
    }
    let history = monitor.history();
    let has_ended = history.decisions.back().is_some_and(|decision| decision.status() == Status::Ended);
    ensure!(has_ended || !history.is_over, "mi-core no longer answers; see whether it is still running");
    // A service that we leave goes on, so its last word is not ours to give.
    if has_ended || !history.is_attached {
        let (command, status) = (Command::Stop, Status::Ended);
        print_line(&Snapshot { command, status, channels: Vec::new(), ..Snapshot::new(history, 0.0) })?;
    }
    Ok(())
}

type Frame = (Snapshot, f64);

fn on_screen(mut terminal: Terminal, frames: impl Iterator<Item = Frame>, mut bar: Option<SpaceBar>) -> io::Result<()> {
    let (mut key, mut page) = (None, 0);
    for (snapshot, now_s) in frames {
        page += usize::from(key == Some(Key::Char('c')));
        let is_imagining = bar.as_mut().map(|bar| bar.update(key == Some(Key::Char(' ')), now_s));
        terminal.draw(|frame| screen::draw(frame, &Snapshot { is_imagining, page, ..snapshot }))?;
        key = terminal.key(FRAME)?;
        if key == Some(Key::Quit) {
            break;
        }
    }
    Ok(())
}

fn as_lines(frames: impl Iterator<Item = Frame>) -> io::Result<()> {
    let (mut due_s, mut notice) = (LINE_EVERY_S, String::new());
    for (snapshot, now_s) in frames {
        if snapshot.history.notice != notice {
            notice.clone_from(&snapshot.history.notice);
            say!("{notice}");
        }
        if now_s >= due_s {
            due_s = now_s.floor() + LINE_EVERY_S;
            print_line(&snapshot)?;
        }
        thread::sleep(FRAME);
    }
    Ok(())
}

fn print_line(snapshot: &Snapshot) -> io::Result<()> {
    let (time_s, command, status) = (snapshot.decision.time_s, snapshot.word(), snapshot.status.as_str());
    let channels = snapshot.channels.iter();
    let qualities = channels.filter_map(|channel| Some(format!("{} {}", channel.name, channel.quality?.label())));
    let details: Vec<_> = [snapshot.prediction(), snapshot.classes(), snapshot.health()]
        .into_iter()
        .chain(qualities)
        .chain(snapshot.chair())
        .collect();
    writeln!(io::stdout(), "{time_s:9.1} s  {command:4}  {status:10}  {}", details.join("  "))
}
