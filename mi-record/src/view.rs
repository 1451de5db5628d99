//! Where the cues appear: on the whole terminal, or as plain lines.

use std::{
    io::{self, Write},
    thread,
    time::Duration,
};

use mi_screen::{Key, Terminal};

use crate::{
    practice::panel::Panel,
    protocol::Phase,
    screen::{self, Snapshot},
};

pub(crate) enum View {
    Screen(Box<Terminal>),
    /// Takes no keys, and prints only what has changed.
    Plain {
        out: Box<dyn Write>,
        last_line_key: String,
    },
}

impl View {
    pub(crate) fn open(may_use_screen: bool, lines_may_use_stdout: bool) -> io::Result<Self> {
        let out: Box<dyn Write> = if lines_may_use_stdout { Box::new(io::stdout()) } else { Box::new(io::stderr()) };
        let terminal = if may_use_screen { Terminal::open()? } else { None };
        Ok(match terminal {
            Some(terminal) => Self::Screen(Box::new(terminal)),
            None => Self::Plain { out, last_line_key: String::new() },
        })
    }

    pub(crate) fn has_keys(&self) -> bool {
        matches!(self, Self::Screen(_))
    }

    /// Returns once the terminal has taken the snapshot.
    pub(crate) fn show(&mut self, snapshot: &Snapshot) -> io::Result<()> {
        match self {
            Self::Screen(terminal) => terminal.draw(|frame| screen::draw(frame, snapshot)),
            Self::Plain { out, last_line_key } => {
                let text = plain_text(snapshot);
                let line_key = snapshot.panel.as_ref().map_or(text.clone(), Panel::line_key);
                if line_key != *last_line_key {
                    out.write_all(text.as_bytes())?;
                    *last_line_key = line_key;
                }
                Ok(())
            }
        }
    }

    pub(crate) fn ring(&mut self) -> io::Result<()> {
        match self {
            Self::Screen(terminal) => terminal.ring(),
            Self::Plain { .. } => io::stderr().write_all(b"\x07"),
        }
    }

    /// Waits up to `timeout` for a key.
    pub(crate) fn key(&mut self, timeout: Duration) -> io::Result<Option<Key>> {
        match self {
            Self::Screen(terminal) => terminal.key(timeout),
            Self::Plain { .. } => {
                thread::sleep(timeout);
                Ok(None)
            }
        }
    }
}

fn plain_text(snapshot: &Snapshot) -> String {
    if let Some(panel) = &snapshot.panel {
        return panel.line() + "\n";
    }
    let (word, advice) = snapshot.cue();
    match (snapshot.phase, snapshot.signal_problem()) {
        (Phase::Waiting, Some(problem)) => format!("{problem}\n"),
        (Phase::Waiting, None) => (snapshot.electrodes.iter())
            .map(|(name, quality)| format!("  {name:7} {:8} {}", quality.label(), quality.advice()))
            .map(|line| format!("{}\n", line.trim_end()))
            .chain(snapshot.briefing.iter().map(|line| format!("{line}\n")))
            .collect(),
        (Phase::Countdown, _) => format!("Starting in {word}\n"),
        (Phase::Rest | Phase::Imagery, _) => format!("{}: {word}. {advice}\n", snapshot.progress()),
        (Phase::Uncued | Phase::Closing | Phase::Over, _) => "Done.\n".into(),
    }
}
