//! Sound through the system's own player, so that the build needs no audio library. This crate is internal.
//!
//! A [`Speaker`] plays a [`Synth`] on a thread of its own, and never holds up its caller. [`Beeps`] is the synth for
//! cues, and an [`Announcer`] uses it to tell a rider what the chair asks and does.
//!
//! ```
//! use mi_sound::{Beeps, RATE_HZ, Synth, Tune};
//!
//! let mut beeps = Beeps::default();
//! beeps.receive(Tune { pitches_hz: vec![440.0], beep_s: 0.5 });
//! let second: Vec<f64> = (0..RATE_HZ).map(|_| beeps.sample()).collect();
//! let (beep, after) = second.split_at(second.len() / 2);
//! assert!(beep.iter().any(|&sample| sample > 0.1) && after.iter().all(|&sample| sample == 0.0));
//! ```

mod announcer;
mod beeps;
mod speaker;
mod system;

pub use announcer::Announcer;
pub use beeps::{Beeps, Tune};
pub use speaker::{RATE_HZ, Speaker, Synth, pcm};
pub use system::speak;
