//! Sound through the system's own player, so that the build needs no audio library. This crate is internal.
//!
//! A [`Speaker`] plays a [`Synth`] on a thread of its own, and never holds up its caller. [`Beeps`] is the synth for
//! cues, and an [`Announcer`] uses it to tell a rider what the chair asks and does.

mod announcer;
mod beeps;
mod speaker;
mod system;

pub use announcer::Announcer;
pub use beeps::{Beep, Beeps};
pub use speaker::{RATE_HZ, Speaker, Synth, pcm};
pub use system::speak;
