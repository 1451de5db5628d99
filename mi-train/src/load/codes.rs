//! Which markers cue rest and imagery.

use anyhow::{Result, bail, ensure};
use mi_cli::say;
use mi_eeg::{
    Marker,
    cues::{self, Codes, IMAGERY, Period, REST},
    recording::Recording,
};

const CLASSES: [&str; 2] = ["rest", "imagery"];
const FLAGS: [&str; 2] = ["--rest-codes", "--mi-codes"];

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct CodeArgs {
    /// The markers that cue imagery [default: sw_1; sw_12,sw_13; T1,T2; or words such as left and right]
    #[arg(long, value_name = "CODES", value_delimiter = ',')]
    mi_codes: Vec<String>,
    /// The markers that cue rest [default: sw_0; sw_14; T0; or a word such as rest]
    #[arg(long, value_name = "CODES", value_delimiter = ',')]
    rest_codes: Vec<String>,
}

impl CodeArgs {
    /// Each recording's periods. Says which codes it took.
    pub(crate) fn periods(&self, recordings: &[Recording]) -> Result<Vec<Vec<Period>>> {
        let names = recordings.iter().map(|recording| recording.name.as_str()).collect::<Vec<_>>().join(", ");
        let markers: Vec<Marker> = recordings.iter().flat_map(|recording| recording.markers.clone()).collect();
        if let Some(Recording { name, .. }) = recordings.iter().find(|recording| recording.markers.is_empty()) {
            bail!(
                "{name}: it has no markers; put its _Marker.csv beside it, add a label column, \
                 or give one file for each class, as in --class rest=FILE --class imagery=FILE"
            );
        }
        let found = cues::describe(&markers);
        let mut asked = Codes::default();
        for (class, pieces) in [(REST, &self.rest_codes), (IMAGERY, &self.mi_codes)] {
            asked.0[class] = rejoin(pieces, &markers);
            let is_absent = |code: &&String| !markers.iter().any(|marker| cues::same_code(&marker.code, code));
            let absent: Vec<&String> = asked.0[class].iter().filter(is_absent).collect();
            let (flag, is_useless) = (FLAGS[class], !absent.is_empty() && absent.len() == asked.0[class].len());
            ensure!(!is_useless, "{names}: no marker is {absent:?}; give {flag} some of {found}");
            absent.iter().for_each(|code| say!("note: no marker is {code:?}, which {flag} names"));
        }
        if let Some(code) = asked.0[IMAGERY].iter().find(|code| asked.class_of(code) == Some(REST)) {
            bail!("{code:?} is in both --mi-codes and --rest-codes; give it to one of them");
        }

        let (mut periods, mut taken) = (Vec::new(), Codes::default());
        for recording in recordings {
            let codes = complete(&asked, recording)?;
            periods.push(within_samples(&codes, recording)?);
            for (code, _) in cues::count(&recording.markers) {
                if let Some(class) = codes.class_of(code).filter(|_| taken.class_of(code).is_none()) {
                    taken.0[class].push(code.into());
                }
            }
        }
        let counts =
            [REST, IMAGERY].map(|class| periods.iter().flatten().filter(|period| period.class == class).count());
        if let Some(class) = counts.iter().position(|&count| count == 0) {
            let (class, flag) = (CLASSES[class], FLAGS[class]);
            bail!("{names}: only one class is cued, and no {class}, among {found}; record both, or give {flag}");
        }
        let [rest, imagery] =
            [REST, IMAGERY].map(|class| format!("{} ({} periods)", taken.0[class].join(", "), counts[class]));
        say!("Codes: rest is {rest}; imagery is {imagery}");
        Ok(periods)
    }
}

/// The codes asked for, with those of the recording's own set for a class that was not named.
fn complete(asked: &Codes, recording: &Recording) -> Result<Codes> {
    let mut codes = asked.clone();
    for class in [REST, IMAGERY].into_iter().filter(|&class| asked.0[class].is_empty()) {
        match Codes::recognise(&recording.markers) {
            Ok(known) => {
                codes.0[class].extend(known.0[class].iter().filter(|code| asked.class_of(code).is_none()).cloned())
            }
            Err(error) => bail!("{}: {error}; name them with --mi-codes and --rest-codes", recording.name),
        }
    }
    Ok(codes)
}

/// The periods that have samples.
fn within_samples(codes: &Codes, recording: &Recording) -> Result<Vec<Period>> {
    let (name, end_s) = (&recording.name, recording.end_s());
    let start_s = end_s - recording.length_s();
    let mut periods = codes.periods(&recording.markers, end_s);
    let is_cue = |marker: &&Marker| codes.class_of(&marker.code).is_some();
    let cues_s: Vec<f64> = recording.markers.iter().filter(is_cue).map(|marker| marker.time_s).collect();
    periods.retain(|period| period.end_s > start_s && period.start_s < end_s);
    if let (Some(first_s), true) = (cues_s.first(), periods.is_empty()) {
        bail!(
            "{name}: its samples run from {start_s:.1} to {end_s:.1} s, but its cues begin at {first_s:.1} s; \
             check that the markers belong to it, and that it is whole"
        );
    }
    let late = cues_s.iter().filter(|&&cue_s| cue_s > end_s).count();
    if late > 0 {
        say!("note: {name}: it seems cut off; cues after its last sample are left out: {late} of {}", cues_s.len());
    }
    Ok(periods)
}

/// Puts codes together again that hold commas, and so were split with the list.
fn rejoin(mut pieces: &[String], markers: &[Marker]) -> Vec<String> {
    let known = cues::count(markers);
    let mut codes = Vec::new();
    while !pieces.is_empty() {
        let is_known =
            |&length: &usize| known.iter().any(|(code, _)| cues::same_code(code, &pieces[..length].join(",")));
        let (code, rest) = pieces.split_at((1..=pieces.len()).rev().find(is_known).unwrap_or(1));
        codes.push(code.join(","));
        pieces = rest;
    }
    codes
}
