//! Which markers cue rest and imagery.

use mi_eeg::{
    Marker, Result, Setting,
    cues::{self, Codes, IMAGERY, Period, REST},
    recording::Recording,
};

use crate::{Note, OnNote};

const CLASSES: [&str; 2] = ["rest", "imagery"];

/// Each recording's periods. A class for which no code is `asked` gets those of the recording's own set.
pub fn periods(recordings: &[Recording], asked: &Codes, on_note: OnNote) -> Result<Vec<Vec<Period>>> {
    let names = recordings.iter().map(|recording| recording.name.as_str()).collect::<Vec<_>>().join(", ");
    for Recording { name, markers, .. } in recordings {
        let cure = "put its _Marker.csv beside it, add a label column, or give one file for each class";
        require!(!markers.is_empty(), Mismatch[Classes], "{name}: it has no markers; {cure}");
    }
    let markers: Vec<Marker> = recordings.iter().flat_map(|recording| recording.markers.clone()).collect();
    let (found, asked) = (cues::describe(&markers), Codes(asked.0.each_ref().map(|pieces| rejoin(pieces, &markers))));
    for (class, codes) in CLASSES.iter().zip(&asked.0) {
        let is_absent = |code: &&String| !markers.iter().any(|marker| cues::same_code(&marker.code, code));
        let absent: Vec<&String> = codes.iter().filter(is_absent).collect();
        let has_cue = codes.is_empty() || absent.len() < codes.len();
        require!(has_cue, Mismatch[Codes], "{names}: no marker is {absent:?}; for {class}, give some of {found}");
        absent.iter().for_each(|code| on_note(Note::Remark(format!("no marker is {code:?}"), Some(Setting::Codes))));
    }
    for code in &asked.0[IMAGERY] {
        require!(asked.class_of(code) != Some(REST), Invalid[Codes], "{code:?} is in both classes; give it to one");
    }

    let (mut periods, mut taken) = (Vec::new(), Codes::default());
    for recording in recordings {
        let codes = complete(&asked, recording)?;
        periods.push(within_samples(&codes, recording, on_note)?);
        for (code, _) in cues::count(&recording.markers) {
            if let Some(class) = codes.class_of(code).filter(|_| taken.class_of(code).is_none()) {
                taken.0[class].push(code.into());
            }
        }
    }
    let counts = [REST, IMAGERY].map(|class| periods.iter().flatten().filter(|period| period.class == class).count());
    for (class, count) in CLASSES.iter().zip(counts) {
        let cure = "record both, or name its codes";
        require!(count > 0, Mismatch[Codes], "{names}: only one class is cued, and no {class}, among {found}; {cure}");
    }
    let [rest, imagery] =
        [REST, IMAGERY].map(|class| format!("{} ({} periods)", taken.0[class].join(", "), counts[class]));
    on_note(Note::Choice(format!("Codes: rest is {rest}; imagery is {imagery}")));
    Ok(periods)
}

/// The codes asked for, with those of the recording's own set for a class that was not named.
fn complete(asked: &Codes, recording: &Recording) -> Result<Codes> {
    let mut codes = asked.clone();
    for class in [REST, IMAGERY].into_iter().filter(|&class| asked.0[class].is_empty()) {
        let known = Codes::recognise(&recording.markers);
        let known = known.map_err(|why| error!(Mismatch[Codes], "{}: {why}; name them", recording.name))?;
        codes.0[class].extend(known.0[class].iter().filter(|code| asked.class_of(code).is_none()).cloned());
    }
    if codes.0[REST].is_empty() {
        // Only imagery is annotated, so what follows each annotation's end is rest.
        let ends_imagery = |code: &&str| cues::ended_code(code).is_some_and(|cue| codes.class_of(cue).is_some());
        let found = cues::count(&recording.markers).into_iter().map(|(code, _)| code);
        codes.0[REST] = found.filter(ends_imagery).map(String::from).collect();
    }
    Ok(codes)
}

/// The periods that have samples.
fn within_samples(codes: &Codes, recording: &Recording, on_note: OnNote) -> Result<Vec<Period>> {
    let (name, end_s) = (&recording.name, recording.end_s());
    let start_s = end_s - recording.length_s();
    let mut periods = codes.periods(&recording.markers, end_s);
    let is_cue = |marker: &&Marker| codes.class_of(&marker.code).is_some();
    let cues_s: Vec<f64> = recording.markers.iter().filter(is_cue).map(|marker| marker.time_s).collect();
    periods.retain(|period| period.end_s > start_s && period.start_s < end_s);
    require!(
        cues_s.is_empty() || !periods.is_empty(),
        Mismatch,
        "{name}: its samples run from {start_s:.1} to {end_s:.1} s, but its cues begin at {:.1} s; \
         check that the markers belong to it, and that it is whole",
        cues_s[0]
    );
    let late = cues_s.iter().filter(|&&cue_s| cue_s > end_s).count();
    if late > 0 {
        let text =
            format!("{name}: it seems cut off; cues after its last sample are left out: {late} of {}", cues_s.len());
        on_note(Note::Remark(text, None));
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
