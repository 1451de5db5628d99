//! Keeps the screen, or plain lines, up to date until the run ends.

use std::{
    io::{self, Write},
    path::Path,
    sync::atomic::Ordering,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use mi_cli::{KeyParser, explain, say};
use mi_core::{Command, Status, control::Request};
use mi_screen::{Key, RiderView, SpaceBar, Terminal};

use crate::{monitor::Monitor, screen, snapshot::Snapshot};

const FRAME: Duration = Duration::from_millis(100);
/// A prompt must not wait long for its frame.
const RIDER_FRAME: Duration = Duration::from_millis(35);
const LINE_EVERY_S: f64 = 1.0;

/// What the space bar does.
pub(crate) enum Space<'a> {
    Nothing,
    /// It is the simulated rider's imagery.
    Imagery(SpaceBar),
    /// It is the emergency stop of the chair on this state folder.
    Stop(&'a Path),
}

pub(crate) fn show(monitor: &Monitor, space: Space, duration_s: Option<f64>) -> Result<()> {
    let (interrupted, start) = (mi_cli::interrupted(), Instant::now());
    // The present snapshot and time, until the end.
    let frames = std::iter::from_fn(|| {
        let (history, now_s) = (monitor.history(), start.elapsed().as_secs_f64());
        let is_over = history.is_over || interrupted.load(Ordering::Relaxed) || duration_s.is_some_and(|s| now_s >= s);
        let silent_s = history.heard_at.elapsed().as_secs_f64();
        (!is_over).then(|| (Snapshot::new(history, silent_s), now_s))
    });
    match Terminal::open().context("cannot use this terminal")? {
        Some(terminal) => on_screen(terminal, frames, space, monitor).context("the terminal is gone")?,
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

fn on_screen(
    mut terminal: Terminal,
    frames: impl Iterator<Item = Frame>,
    mut space: Space,
    monitor: &Monitor,
) -> io::Result<()> {
    let (mut key, mut parser, mut page) = (None, KeyParser::default(), 0);
    // Until the key chooses, the view is the rider's once the chair has asked.
    let (mut rider_view, mut chosen_view) = (RiderView::default(), None);
    // A stop is sent on a thread, so that the screen shows it take effect. The scope waits for it, even after `q`.
    thread::scope(|scope| {
        let mut stopping = None;
        for (snapshot, now_s) in frames {
            page += usize::from(key == Some(Key::Char('c')));
            let is_imagining = match &mut space {
                Space::Imagery(bar) => Some(bar.update(key == Some(Key::Char(' ')), now_s)),
                _ => None,
            };
            let mut is_for_rider = chosen_view.unwrap_or(snapshot.history.has_asked);
            if key == Some(Key::Char('v')) && snapshot.history.is_attached {
                is_for_rider = *chosen_view.insert(!is_for_rider);
            }
            terminal.draw(|frame| match is_for_rider {
                true => screen::draw_for_rider(frame, &snapshot, &mut rider_view, now_s),
                false => screen::draw(frame, &Snapshot { is_imagining, page, ..snapshot }),
            })?;
            let typed = terminal.typed(if is_for_rider { RIDER_FRAME } else { FRAME })?;
            let has_stop = typed.iter().filter_map(|byte| parser.push(*byte)).filter(|key| key.is_stop()).count() > 0;
            if let Space::Stop(folder) = space
                && has_stop
                && stopping.as_ref().is_none_or(thread::ScopedJoinHandle::is_finished)
            {
                stopping = Some(scope.spawn(move || {
                    let failure = Request::Stop.send(folder).err().map(|error| explain(&error.into()));
                    monitor.tell(failure.unwrap_or(Request::Stop.confirmation().into()));
                }));
            }
            key = Key::among(&typed);
            if key == Some(Key::Quit) {
                break;
            }
        }
        Ok(())
    })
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
    let (time_s, command, status) =
        (snapshot.decision.time_s, snapshot.command.as_str().to_uppercase(), snapshot.status.as_str());
    let channels = snapshot.channels.iter();
    let qualities = channels.filter_map(|channel| Some(format!("{} {}", channel.name, channel.quality?.label())));
    let details: Vec<_> = [snapshot.prediction(), snapshot.classes(), snapshot.health()]
        .into_iter()
        .chain(qualities)
        .chain(snapshot.chair())
        .collect();
    writeln!(io::stdout(), "{time_s:9.1} s  {command:4}  {status:10}  {}", details.join("  "))
}
