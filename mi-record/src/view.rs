//! Where the cues appear: on the whole terminal, or as plain lines.

use std::{
    io::{self, Write},
    thread,
    time::Duration,
};

use mi_screen::{Key, Terminal};

use crate::{
    protocol::Phase,
    screen::{self, Snapshot},
};

pub(crate) enum View {
    Screen(Box<Terminal>),
    /// Takes no keys, and prints only what has changed.
    Plain {
        last_text: String,
    },
}

impl View {
    pub(crate) fn open(may_use_screen: bool) -> io::Result<Self> {
        let terminal = if may_use_screen { Terminal::open()? } else { None };
        Ok(terminal.map_or(Self::Plain { last_text: String::new() }, |terminal| Self::Screen(Box::new(terminal))))
    }

    pub(crate) fn has_keys(&self) -> bool {
        matches!(self, Self::Screen(_))
    }

    /// Returns when the snapshot is out.
    pub(crate) fn show(&mut self, snapshot: &Snapshot) -> io::Result<()> {
        match self {
            Self::Screen(terminal) => terminal.draw(|frame| screen::draw(frame, snapshot)),
            Self::Plain { last_text } => {
                let text = plain_text(snapshot);
                if text != *last_text {
                    io::stdout().write_all(text.as_bytes())?;
                    *last_text = text;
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

    /// Lets up to `timeout` pass.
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
    let (word, advice) = snapshot.cue();
    match (snapshot.phase, snapshot.obstacle()) {
        (Phase::Waiting, Some(obstacle)) => format!("{obstacle}\n"),
        (Phase::Waiting, None) => (snapshot.electrodes.iter())
            .map(|(name, quality)| format!("  {name:7} {:8} {}", quality.label(), quality.advice()))
            .map(|line| format!("{}\n", line.trim_end()))
            .collect(),
        (Phase::Countdown, _) => format!("Starting in {word}\n"),
        (Phase::Rest | Phase::Imagery, _) => format!("{}: {word}. {advice}\n", snapshot.progress()),
        (Phase::Closing | Phase::Over, _) => "Done.\n".into(),
    }
}
