//! What `--rider` means to training: which recordings to take, and whose the model is.

use std::path::PathBuf;

use anyhow::{Context, Result};
use mi_cli::say;
use mi_eeg::recording::Recording;
use mi_history::{FOLDER, History, Owners, Rider, Session, kind};
use mi_train::provenance;

/// Older sessions say little about today's signal. It counts back from the newest calibration.
const RECENT_S: f64 = 30.0 * 86_400.0;
const MOST_PRACTICES: usize = 4;
const MOST_CALIBRATIONS: usize = 4;
/// A shorter session may hold no whole block.
const SHORTEST_S: f64 = 25.0;

/// The rider's recent practice and calibrations with the same headset, electrodes and imagery.
///
/// The newest calibration is first.
pub(crate) fn recent_recordings(wanted: &str) -> Result<Vec<PathBuf>> {
    let lack =
        || format!("{wanted} has no calibration in data/; make one with mi-record{}", mi_cli::rider_flag(Some(wanted)));
    let history = History::exists(FOLDER).then(|| History::open(FOLDER)).transpose()?.with_context(lack)?;
    let rider = history.find_rider(Some(wanted))?.with_context(lack)?;
    let owners = Owners::load(FOLDER)?;
    let is_usable = |session: &Session| {
        let is_theirs = session.raw_file.as_ref().is_some_and(|path| owners.is_riders(path, wanted) == Some(true));
        is_theirs && session.length_s >= Some(SHORTEST_S)
    };
    let sessions: Vec<Session> = history.sessions(Some(&rider))?.into_iter().filter(is_usable).collect();
    let calibrations = sessions.iter().filter(|session| session.kind == kind::CALIBRATION);
    // A rehearsal on the simulator would bar the model from driving.
    let newest = calibrations.max_by_key(|session| !session.is_simulated()).with_context(lack)?;
    let setup = |session: &Session| {
        let mut source = mi_eeg::file::open(session.raw_file.as_ref()?, &Default::default()).ok()?;
        let names: Vec<_> = source.info().channels.iter().map(|channel| channel.name.clone()).collect();
        let markers = Recording::read(&mut *source, &[(0, String::new())], None, drop).ok()?.markers;
        let [_, imagery] = provenance::instructions(&markers);
        Some((session.headset_type.clone(), session.is_simulated(), names, imagery))
    };
    let newest_setup = setup(newest);
    let is_alike = |session: &&Session| {
        session.time_stamp_start.plus_s(RECENT_S) > newest.time_stamp_start && setup(session) == newest_setup
    };
    let mut paths = Vec::new();
    for (kind, most) in [(kind::CALIBRATION, MOST_CALIBRATIONS), (kind::SWITCH, MOST_PRACTICES)] {
        let alike = sessions.iter().rev().filter(|session| session.kind == kind).filter(is_alike).take(most);
        for path in alike.filter_map(|session| session.raw_file.clone()) {
            if !paths.contains(&path) {
                say!("Using the {kind} session {}", path.display());
                paths.push(path);
            }
        }
    }
    Ok(paths)
}

/// The rider who is named, or else the one whose recordings these are. The default rider is not noted in a model.
pub(crate) fn owner(recordings: &[PathBuf], wanted: Option<&str>) -> Result<Option<Rider>> {
    if wanted.is_some() {
        return Ok(Some(History::open(FOLDER)?.rider(wanted)?));
    }
    // Training needs no history unless a rider is named.
    let owners = Owners::load(FOLDER).unwrap_or_default();
    let mut riders = recordings.iter().filter_map(|path| owners.of(path)).filter(|rider| !rider.is_default);
    let first = riders.next();
    if let Some((first, other)) = first.as_ref().zip(riders.find(|other| Some(other) != first.as_ref())) {
        say!("warning: these recordings mix {} and {}; the model counts as {0}'s", first.label(), other.label());
    }
    Ok(first)
}
