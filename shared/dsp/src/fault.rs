use core::fmt;

use serde::{Deserialize, Serialize};

use crate::model::Montage;

/// Why a step is [`Status::BadSignal`](crate::Status::BadSignal). It displays as what is wrong, and what to do.
///
/// A channel is an index into the model's montage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Fault {
    /// Samples were lost, or were not numbers.
    Lost,
    /// Samples are an exact copy of earlier ones, on all channels or some.
    Repeating,
    /// This channel hardly moves.
    Flat(u8),
    /// This channel swings far more than EEG does.
    Wild(u8),
    /// This channel has become much weaker than the others.
    Faded(u8),
    /// This channel has stopped sharing the signal that its neighbours share.
    Detached(u8),
    /// These two channels carry the same signal.
    Bridged(u8, u8),
    /// These two channels have changed places.
    Swapped(u8, u8),
    /// More than two channels have changed places.
    Shuffled,
    /// The channels are not related as they are on a head.
    OffHead,
    /// Every channel has become much weaker, which the model's recipe would take for imagery.
    Weaker,
}

impl Fault {
    /// The same message, with the electrodes' names in place of their numbers.
    pub fn advice(self, montage: &Montage) -> impl fmt::Display {
        fmt::from_fn(move |out| self.write(out, Some(montage)))
    }

    fn write(self, out: &mut fmt::Formatter<'_>, montage: Option<&Montage>) -> fmt::Result {
        let name = |channel: u8| {
            let electrode = montage.and_then(|montage| montage.channels.get(usize::from(channel)));
            fmt::from_fn(move |out| match electrode {
                Some(electrode) => out.write_str(&electrode.name),
                None => write!(out, "channel {}", u16::from(channel) + 1),
            })
        };
        match self {
            Self::Lost => write!(out, "samples are lost or not numbers; check the link and the battery"),
            Self::Repeating => write!(out, "the signal repeats itself; restart the headset and its link"),
            Self::Flat(at) => write!(out, "{} is flat; check its lead and its contact", name(at)),
            Self::Wild(at) => write!(out, "{} swings wildly; put it back on the scalp", name(at)),
            Self::Faded(at) => write!(out, "{} has faded; press it down or add gel", name(at)),
            Self::Detached(at) => write!(out, "{} picks up only noise; put it back on the scalp", name(at)),
            Self::Bridged(one, other) => {
                write!(out, "{} and {} carry the same signal; dry the scalp between them", name(one), name(other))
            }
            Self::Swapped(one, other) => {
                write!(out, "{} and {} seem to be swapped; check their leads", name(one), name(other))
            }
            Self::Shuffled => write!(out, "the leads seem to be in another order than in calibration; check them"),
            Self::OffHead => write!(out, "this does not look like a head; put the headset on and check its reference"),
            Self::Weaker => write!(out, "the whole signal has become weaker; check the reference and the gain"),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(out, None)
    }
}
