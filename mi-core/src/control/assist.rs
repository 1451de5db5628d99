//! What another program can tell a running switch, one line each.

use std::{fmt, str::FromStr};

use mi_eeg::{Error, ErrorKind, Result};

use crate::handle::Handle;

/// A sensor's reading. As text it is `turn -0.5`, `ahead 1.2` or `behind 0.8`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Assist {
    /// See [`Handle::set_turn`].
    Turn(f64),
    /// See [`Handle::set_distance_ahead`].
    Ahead(f64),
    /// See [`Handle::set_distance_behind`].
    Behind(f64),
}

impl Assist {
    pub(super) fn apply(self, handle: &Handle) {
        match self {
            Self::Turn(turn) => handle.set_turn(turn),
            Self::Ahead(distance_m) => handle.set_distance_ahead(distance_m),
            Self::Behind(distance_m) => handle.set_distance_behind(distance_m),
        }
    }
}

impl FromStr for Assist {
    type Err = Error;

    fn from_str(line: &str) -> Result<Self> {
        let words = line.trim().split_once(char::is_whitespace);
        match words.and_then(|(word, number)| Some((word, number.trim().parse().ok()?))) {
            Some(("turn", turn)) => Ok(Self::Turn(turn)),
            Some(("ahead", distance_m)) => Ok(Self::Ahead(distance_m)),
            Some(("behind", distance_m)) => Ok(Self::Behind(distance_m)),
            _ => {
                let cure = "give `turn SHARE` from -1 to 1, `ahead METRES` or `behind METRES`";
                Err(Error::of(ErrorKind::Invalid, format!("{line:?} is no sensor reading; {cure}")))
            }
        }
    }
}

impl fmt::Display for Assist {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Turn(turn) => write!(out, "turn {turn}"),
            Self::Ahead(distance_m) => write!(out, "ahead {distance_m}"),
            Self::Behind(distance_m) => write!(out, "behind {distance_m}"),
        }
    }
}
