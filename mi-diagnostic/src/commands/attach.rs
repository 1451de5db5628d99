//! `--attach`: shows the running mi-core.

use anyhow::Result;
use mi_core::{Options, control};

use crate::{
    live::Live,
    monitor::Monitor,
    screen_args::ScreenArgs,
    view::{self, Space},
};

pub(crate) fn run(args: &ScreenArgs) -> Result<()> {
    let folder = args.state.named().unwrap_or(Options::default().state_folder);
    let (about, updates) = control::attach(&folder)?;
    let live = Live::start(&args.live, &about)?;
    let shown = view::show(&Monitor::follow(about, true, live.tap(updates)), Space::Stop(&folder), args.duration);
    let has_lost_core = shown.as_ref().is_err_and(|error| !error.is::<std::io::Error>());
    live.finish(has_lost_core.then_some("mi-core stopped answering")).and(shown)
}
