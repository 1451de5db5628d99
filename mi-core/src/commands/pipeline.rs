//! Runs a described pipeline as a service. A switch among its controls gets all that a model's switch gets.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow, ensure};
use mi_cli::say;
use mi_core::{
    output::OutputSpec,
    pipeline::{Description, Pipeline, Session, Stages},
};
use mi_eeg::model_file::write_atomically;

use crate::{
    args::Args,
    service::{
        attend_to_the_end,
        feedback::{Destination, Feedbacks},
        listen,
        sound::Sound,
        view::View,
        workers::Workers,
    },
};

const ADAPTED_SUFFIX: &str = ".adapted.toml";

pub(super) fn run(path: &Path, args: &Args) -> Result<()> {
    let (description, inputs) = (Description::load(path)?, args.inputs());
    let tables = description.all("feedback");
    let destinations = tables.iter().map(Destination::of).collect::<Result<Vec<_>>>()?;
    let sound = Sound::find(args)?;
    let sources = if args.check { inputs.survey(&description)? } else { inputs.open(&description)? };
    let pipeline = Pipeline::new(&description, &Stages::default(), &sources)?;
    let plan = Plan::new(&description, &pipeline, destinations, args)?;
    pipeline.notes().iter().for_each(|note| say!("{note}"));
    if args.check {
        return Ok(write!(io::stdout(), "{pipeline}")?);
    }

    pipeline
        .check_fitted()
        .map_err(|error| anyhow!("{error} with: mi-train --pipeline {} RECORDING...", path.display()))?;
    let mut options = args.options();
    options.outputs = plan.outputs;
    let cure = "keeps the black box of a switch, and this pipeline has none; add a [log] to the description";
    ensure!(options.log.is_none() || plan.switch.is_some(), "--log {cure}");
    let interrupted = mi_cli::interrupted();
    let (feedbacks, tell) = Feedbacks::start(&pipeline, plan.others, args)?;
    let model = plan.switch.and_then(|switch| pipeline.switch(switch).model).map(|(file, _)| file.model());
    let session = Session::new(pipeline, plan.switch, &options)?;
    if !args.silent {
        say!("Running {} on {}", path.display(), session.about().source);
    }
    let view = if plan.prints_switch { View::new(args).naming(model.as_ref()) } else { View::quiet() };
    let workers = Workers::start(&session, view)?;
    sound.follow(&session)?;
    let server = plan.switch.map(|_| listen(&session, &options.outputs, args)).transpose()?.flatten();
    let (switch, last) = session.start(sources, tell)?;
    let outcome = attend_to_the_end(switch, workers, server, &interrupted, args.fast, || feedbacks.is_alive());

    let adapted = last.get().filter(|_| !description.all("adaptation").is_empty());
    let saved = adapted.map_or(Ok(()), |adapted| save(adapted, path));
    feedbacks.finish(&interrupted).and(outcome).and(saved)
}

/// Who is told what.
struct Plan {
    /// The control that the supervisor follows.
    switch: Option<usize>,
    /// What takes the supervisor's readings.
    outputs: Vec<OutputSpec>,
    prints_switch: bool,
    /// What takes the controls' own values.
    others: Vec<(Destination, Vec<usize>)>,
}

impl Plan {
    fn new(
        description: &Description,
        pipeline: &Pipeline,
        destinations: Vec<Destination>,
        args: &Args,
    ) -> Result<Self> {
        let controls = pipeline.feedbacks().iter().map(|feedback| feedback.controls.clone());
        let mut feedbacks: Vec<(Destination, Vec<usize>)> = destinations.into_iter().zip(controls).collect();
        let mut chair = None;
        for (table, (destination, controls)) in description.all("feedback").iter().zip(&feedbacks) {
            if matches!(destination, Destination::Output(spec) if spec.moves_chair()) {
                let is_switch = controls.len() == 1 && pipeline.is_switch(controls[0]);
                let cure = "a chair takes one control, which has every_ms = 100 and ends in a stage that decides";
                table.ensure(is_switch, "controls", format!("{cure}, such as `vote`"))?;
                let is_same = *chair.get_or_insert(controls[0]) == controls[0];
                table.ensure(is_same, "controls", "another control already drives the chair; name that one")?;
            }
        }
        let all: Vec<usize> = (0..pipeline.controls().count()).collect();
        // A receiver may drive by a switch's datagrams, so that switch comes before one that is only watched.
        let sent = feedbacks.iter().find_map(|(destination, controls)| match (destination, &controls[..]) {
            (Destination::Output(spec), &[control]) if spec.reaches_chair() && pipeline.is_switch(control) => {
                Some(control)
            }
            _ => None,
        });
        let switch = chair.or(sent).or(all.iter().copied().find(|&control| pipeline.is_switch(control)));
        for spec in &args.output {
            let cure = "needs a control that is a switch, such as one that ends in `vote` and has every_ms = 100";
            ensure!(switch.is_some() || !spec.moves_chair(), "--output {spec} {cure}");
            feedbacks.push((Destination::Output(spec.clone()), switch.map_or(all.clone(), |switch| vec![switch])));
        }
        if !feedbacks.iter().any(|(destination, _)| matches!(destination, Destination::Stdout)) {
            feedbacks.push((Destination::Stdout, all.clone()));
        }
        if description.sections()?.log.is_some() {
            feedbacks.push((Destination::Log(description.one("log").require::<String>("file")?.into()), all));
        }

        let mut plan = Self { switch, outputs: Vec::new(), prints_switch: false, others: Vec::new() };
        for (destination, controls) in feedbacks {
            let is_switch_alone = switch.is_some_and(|switch| controls == [switch]);
            match destination {
                Destination::Output(spec) if is_switch_alone => plan.outputs.push(spec),
                Destination::Stdout if is_switch_alone => plan.prints_switch = true,
                other => plan.others.push((other, controls)),
            }
        }
        Ok(plan)
    }
}

/// Writes beside the description, which is its author's and stays as it is.
fn save(adapted: &Description, original: &Path) -> Result<()> {
    let is_adapted = original.to_string_lossy().ends_with(ADAPTED_SUFFIX);
    let path = if is_adapted { PathBuf::from(original) } else { original.with_extension(&ADAPTED_SUFFIX[1..]) };
    write_atomically(&path, adapted.to_string().as_bytes()).context("cannot save what was adapted")?;
    say!("Saved what was adapted in {}", path.display());
    Ok(())
}
