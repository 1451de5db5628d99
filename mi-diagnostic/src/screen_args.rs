//! The flags of the live screen.

use mi_cli::{ModelArgs, SourceArgs, StateArgs};

use crate::live::LiveArgs;

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct ScreenArgs {
    #[command(flatten)]
    pub(crate) source: SourceArgs,
    #[command(flatten)]
    pub(crate) model: ModelArgs,
    /// Quit after so long
    #[arg(long, value_name = "SECONDS", value_parser = mi_cli::positive)]
    pub(crate) duration: Option<f64>,
    /// Watch the running mi-core. Space is its emergency stop; nothing here can arm it
    #[arg(long, conflicts_with_all = ["SourceArgs", "ModelArgs"])]
    pub(crate) attach: bool,
    #[command(flatten)]
    pub(crate) state: StateArgs,
    #[command(flatten)]
    pub(crate) live: LiveArgs,
}
