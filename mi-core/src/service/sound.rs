//! `--sound`. It only watches the switch, from a thread of its own, so no player can delay the chair.

use anyhow::{Result, anyhow};
use mi_cli::say;
use mi_core::{Handle, spawn};
use mi_sound::Announcer;

use crate::args::Args;

pub(crate) struct Sound(Option<Announcer>);

impl Sound {
    /// Finds a player, if sound is wanted. That takes a moment, so do it before a headset is opened.
    pub(crate) fn find(args: &Args) -> Result<Self> {
        args.sound.then(Announcer::find).transpose().map(Self).map_err(|error| anyhow!("{error}, or leave out --sound"))
    }

    /// Plays until the run ends.
    pub(crate) fn follow(self, handle: &Handle) -> Result<()> {
        let Some(mut announcer) = self.0 else { return Ok(()) };
        let (mut updates, handle) = (handle.watch(), handle.clone());
        let announce = move || {
            let outcome = updates.try_for_each(|_| {
                // The present, since a prompt that has waited in the queue would mislead.
                let (reading, guidance) = handle.outlook();
                announcer.follow(reading.drive, &guidance)
            });
            if let Err(error) = outcome {
                say!("warning: the sound has stopped ({error}); restart mi-core to hear the prompts again");
            }
        };
        Ok(spawn("mi-sound", announce).map(drop)?)
    }
}
