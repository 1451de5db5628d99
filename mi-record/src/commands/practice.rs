//! `mi-record practice`: timed neurofeedback.

use anyhow::{Result, ensure};
use mi_cli::say;
use mi_history::kind;

use crate::{
    connection::Connection,
    destination::Destination,
    history_writer::{self, HistoryWriter},
    practice::{
        alpha,
        args::{Exercise, PracticeArgs},
        coach::Coach,
        print_result, switch,
    },
    session,
};

pub(crate) fn run(mut args: PracticeArgs) -> Result<()> {
    args.history.check(&args.connection)?;
    if args.exercise != Exercise::Alpha {
        args.model = mi_history::own_models(&args.model, args.history.rider(), true)?;
    }
    if args.exercise == Exercise::Drive {
        return super::drive::run(&args);
    }
    let connection = Connection::connect(&args.connection)?;
    let (history, rider) = args.history.open()?;
    let (kind, setup) = match args.exercise {
        Exercise::Alpha if args.baseline => (kind::BASELINE, alpha::prepare(&connection, &args, &history, &rider)?),
        Exercise::Alpha => (kind::ALPHA, alpha::prepare(&connection, &args, &history, &rider)?),
        _ => (kind::SWITCH, switch::prepare(&connection, &args)?),
    };
    let session = history_writer::new_session(&rider, kind, &connection.acquisition.info, connection.is_simulated());
    let destination = Destination::new(history.raw_path(&session), connection.header.clone());
    let writer = HistoryWriter::new(history, &rider, session, &args.history)?;

    let (plan, cues) = (setup.plan.clone(), args.cues.or_stored(&setup.instructions));
    let mut coach = Coach::new(setup, writer, &args)?;
    let outcome = session::run(connection, &destination, plan, &cues, &mut coach)?;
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
    let printed = print_result(&session, summary.as_deref().ok(), args.json);
    outcome.failure.map_or(summary, Err)?;
    ensure!(is_stored, "the history lacks this session, but its EEG is in {}", destination.path.display());
    Ok(printed?)
}
