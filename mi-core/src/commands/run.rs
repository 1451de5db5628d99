//! Runs a model on a source.

use anyhow::{Result, ensure};
use mi_cli::say;
use mi_core::{Feed, Origin, Switch, output::OutputSpec};

use crate::{
    args::{Args, Trigger},
    service::{attend_to_the_end, listen, sound::Sound, view::View, workers::Workers},
};

/// The simulator has no end, so a fast run of it needs one.
const FAST_SIMULATION_S: f64 = 180.0;

pub(super) fn run(args: &Args) -> Result<()> {
    let moves_chair = args.output.iter().any(OutputSpec::moves_chair);
    // A model that names no rider is taken only if it is named itself.
    let if_unknown = args.model.named().is_none().then_some(false);
    let models =
        args.model.of_rider(args.rider.as_deref(), |path, rider| mi_cli::names_rider(path, rider).or(if_unknown))?;
    let is_named = args.model.named().is_some() || args.rider.is_some();
    ensure!(
        is_named || !moves_chair,
        "an output that can move a chair needs its rider's model; name it with --model or -f, or the rider with --rider"
    );
    let file = models.load_file()?;
    let sound = Sound::find(args)?;
    let source = args.source.open()?;
    let mut options = args.options();
    if args.fast && source.info().origin == Origin::Simulator {
        options.duration_s.get_or_insert(FAST_SIMULATION_S);
    }
    let interrupted = mi_cli::interrupted();
    let feed = Feed::for_file(&file, source.info(), options)?;
    if !is_named {
        feed.forbid_arming("the newest model may be another rider's; restart with --model or -f");
    }
    if !args.silent {
        let about = feed.about();
        say!("Deciding on {} with the {} recipe, from {}", about.source, about.recipe, about.channels.join(", "));
        if args.trigger == Trigger::Keypress && !args.json {
            say!("Press p to print the prediction, k to quit");
        }
    }
    let workers = Workers::start(&feed, View::new(args).naming(Some(&file.model())))?;
    sound.follow(&feed)?;
    let server = listen(&feed, &args.output, args)?;
    attend_to_the_end(Switch::run(feed, source)?, workers, server, &interrupted, args.fast, || true)
}
