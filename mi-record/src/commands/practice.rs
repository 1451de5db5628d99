//! `mi-record practice`: timed neurofeedback.

use std::io::{self, Write};

use anyhow::{Result, ensure};
use mi_cli::say;
use mi_eeg::model_file::load_model_file;
use mi_history::{Session, kind};
use mi_train::provenance;

use crate::{
    connection::Connection,
    destination::Destination,
    history_writer::{self, HistoryWriter},
    practice::{
        alpha,
        args::{Exercise, PracticeArgs},
        coach::{Coach, Task},
        feedback::Feedback,
        switch,
    },
    session,
};

pub(crate) fn run(mut args: PracticeArgs) -> Result<()> {
    args.history.check(&args.connection)?;
    if args.exercise != Exercise::Alpha {
        args.model = mi_history::own_models(&args.model, args.history.rider(), true)?;
        if let Some(file) = args.model.choice().and_then(|path| load_model_file(path).ok()) {
            args.cues = args.cues.or_stored(&file.pedigree.instructions);
        }
    }
    let args = &args;
    if args.exercise == Exercise::Drive {
        return super::drive::run(args);
    }
    let connection = Connection::connect(&args.connection)?;
    let (history, rider) = args.history.open()?;
    let headset_type = history_writer::headset_type(&connection.acquisition.info);
    let (kind, (task, setup)): (_, (Box<dyn Task>, _)) = match args.exercise {
        Exercise::Alpha if args.baseline => (kind::BASELINE, alpha::prepare_baseline(&connection, args)?),
        Exercise::Alpha => {
            (kind::ALPHA, alpha::prepare(&connection, args, history.latest_baseline(&rider, &headset_type)?)?)
        }
        _ => (kind::SWITCH, switch::prepare(&connection, args)?),
    };
    let feedback = (!args.baseline).then_some(args.feedback);
    let mut session = Session::begin(&rider, kind, &headset_type);
    session.feedback_ui_type = feedback.map(Feedback::name);
    if connection.header.device == provenance::SIMULATOR {
        session.set_simulated();
    }
    let destination = Destination::new(history.raw_path(&session), connection.header.clone());
    let writer = HistoryWriter::new(history, &rider, session, &args.history)?;

    let plan = setup.plan.clone();
    let device = args.feedback.connect(args.wav.as_deref())?;
    let mut coach = Coach::new(task, setup, writer, feedback, device, args.json);
    let outcome = session::run(connection, &destination, plan, &args.cues, &mut coach)?;
    if !outcome.has_recorded {
        say!("Nothing was recorded.");
        return outcome.failure.map_or(Ok(()), Err);
    }
    let (session, is_stored, summary) = coach.finish(&outcome);
    let summary = match summary {
        // Whoever stops at once expects no result.
        Err(lack) if outcome.was_stopped => Ok(format!("Stopped early: {lack}.")),
        summary => summary,
    };
    let printed = match (&summary, args.json) {
        (_, true) => {
            summary.iter().for_each(|summary| say!("{summary}"));
            writeln!(io::stdout(), "{}", serde_json::to_string(&session)?)
        }
        (Ok(summary), false) => writeln!(io::stdout(), "{summary}"),
        (Err(_), false) => Ok(()),
    };
    outcome.failure.map_or(summary, Err)?;
    ensure!(is_stored, "the history lacks this session, but its EEG is in {}", destination.path.display());
    Ok(printed?)
}
