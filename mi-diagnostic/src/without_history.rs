//! Takes the place of `live.rs` in a build without the `history` feature, which knows no riders and uploads nothing.

use std::path::Path;

use anyhow::{Error, Result, anyhow};
use mi_cli::ModelArgs;
use mi_core::About;

#[derive(Debug, clap::Args)]
pub(crate) struct LiveArgs {
    #[arg(long, hide = true)]
    rider: Option<String>,
    #[arg(long, hide = true)]
    upload: Option<String>,
}

impl LiveArgs {
    pub(crate) fn own_models(&self, models: &ModelArgs, _replayed: Option<&Path>) -> Result<ModelArgs> {
        self.refuse().map(|()| models.clone())
    }

    fn refuse(&self) -> Result<()> {
        if self.rider.is_some() || self.upload.is_some() { Err(missing("--rider or --upload")) } else { Ok(()) }
    }
}

pub(crate) struct Live;

impl Live {
    pub(crate) fn start(args: &LiveArgs, _about: &About) -> Result<Self> {
        args.refuse().map(|()| Self)
    }

    pub(crate) fn tap<U>(&self, updates: U) -> U {
        updates
    }

    pub(crate) fn finish(self, _failure: Option<&str>) -> Result<()> {
        Ok(())
    }
}

pub(crate) fn missing(what: &str) -> Error {
    anyhow!("this build has only the live screen, and no {what}; build it without --no-default-features")
}
