//! Electrode names: how they match, how unnamed columns get them, and which of them a switch uses.

use crate::{Channel, Error, Result, Setting, StreamInfo, listing};

/// The most channels that are used by default, which is what every recipe takes.
pub const MOST_BY_DEFAULT: usize = 16;

const EXPLORE_FOUR: [&str; 4] = ["FCz", "C3", "Cz", "C4"];
const EXPLORE_SEVEN: [&str; 7] = ["Fz", "FC1", "FCz", "FC2", "C3", "Cz", "C4"];
/// Stand-ins for those of the seven that a cap lacks, from the hand areas outwards.
const NEAR_MOTOR: [[&str; 2]; 7] =
    [["C1", "C2"], ["FC3", "FC4"], ["CP3", "CP4"], ["CP1", "CP2"], ["C5", "C6"], ["F3", "F4"], ["P3", "P4"]];
/// The rows of the 10-5 system.
const ROWS: [&str; 29] = [
    "Fp", "AF", "F", "FC", "FT", "C", "T", "CP", "TP", "P", "PO", "O", "I", "N", "A", "M", "CB", "AFp", "AFF", "FFC",
    "FFT", "FCC", "FTT", "CCP", "TTP", "CPP", "TPP", "PPO", "POO",
];
const REFERENCES: [&str; 11] = ["ref", "le", "re", "ar", "avg", "av", "car", "a1", "a2", "m1", "m2"];
/// Words in the names of columns that hold no EEG, with spaces between them.
const AUXILIARY: &str = "acc accel acceleration accelerometer gyr gyro gyroscope mag aux ecg ekg eog heog veog emg ppg \
    pulse resp temp temperature batt battery analog digital other unnamed status trig trigger counter \
    delta theta alpha beta gamma pow attention meditation cq eq hsi quality impedance interpolated rssi \
    roll pitch yaw quat quaternion magnetometer motion mot gsr eda cnt bat valid validation dt serial rate";

/// A name without its decoration: `EEG C3-REF` and `c3..` are both `C3`.
pub(crate) fn plain_name(name: &str) -> String {
    let is_padding = |character: char| character.is_whitespace() || "._-:".contains(character);
    let mut name = name.trim_matches(is_padding);
    for prefix in ["eeg", "raw"] {
        let rest = name.split_at_checked(3).filter(|(start, _)| start.eq_ignore_ascii_case(prefix));
        name = rest.map(|(_, rest)| rest.trim_matches(is_padding)).filter(|rest| !rest.is_empty()).unwrap_or(name);
    }
    if let Some((site, reference)) = name.rsplit_once(['-', ':', '_'])
        && REFERENCES.contains(&reference.trim().to_lowercase().as_str())
    {
        name = site.trim_matches(is_padding);
    }
    standard_spelling(name).unwrap_or_else(|| name.to_owned())
}

fn standard_spelling(name: &str) -> Option<String> {
    ROWS.iter().find_map(|row| {
        let place = name.split_at_checked(row.len()).filter(|(start, _)| start.eq_ignore_ascii_case(row))?.1;
        let place = place.to_ascii_lowercase();
        // The ears and mastoids have no midline, and `az` and `mz` are axes of motion sensors.
        let is_place = (place == "z" && !["A", "M"].contains(row))
            || matches!(place.trim_end_matches('h').parse::<u8>(), Ok(1..=10));
        is_place.then(|| format!("{row}{place}"))
    })
}

/// Whether two names mean the same electrode, across case and decoration.
pub fn same_electrode(one: &str, other: &str) -> bool {
    match (placeholder_number(one), placeholder_number(other)) {
        (Some(one), Some(other)) => one == other,
        _ => plain_name(one).to_lowercase() == plain_name(other).to_lowercase(),
    }
}

/// Whether this is a place on the scalp, or a pair of them such as `Fpz-Cz`.
pub fn is_electrode(name: &str) -> bool {
    plain_name(name).split('-').all(|site| standard_spelling(site.trim()).is_some())
}

/// Whether the name says that its column holds no EEG, as `Battery`, `headGyroX` and `az` do.
pub(crate) fn is_auxiliary(name: &str) -> bool {
    let mut spaced = String::new();
    for (before, letter) in " ".chars().chain(name.chars()).zip(name.chars()) {
        spaced.extend((before.is_lowercase() && letter.is_uppercase()).then_some(' '));
        spaced.extend(letter.to_lowercase());
    }
    let is_axis = matches!(spaced.as_bytes(), [b'x'..=b'z'] | [b'a' | b'g' | b'm', b'x'..=b'z']);
    let mut words = spaced.split(|character: char| !character.is_alphabetic());
    let is_on_axis = |word: &str, sensor: &str| matches!(word.strip_prefix(sensor), Some("" | "x" | "y" | "z"));
    is_axis || words.any(|word| AUXILIARY.split(' ').any(|sensor| is_on_axis(word, sensor)))
}

/// The number in a name that only counts columns, such as `ch1`, `Channel 1` or `EXG Channel 0`.
pub(crate) fn placeholder_number(name: &str) -> Option<usize> {
    let key: String = name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase();
    let (word, number) = key.split_at(key.find(|character: char| character.is_ascii_digit())?);
    let word = word.trim_start_matches("eeg").trim_start_matches("exg");
    let number = number.parse::<u16>().ok().filter(|_| ["", "ch", "chan", "channel"].contains(&word));
    number.map(usize::from)
}

/// The unnamed column with this number, counted from 1.
pub(crate) fn placeholder(number: usize) -> Channel {
    Channel { name: format!("ch{number}"), is_named: false }
}

/// The column at `index` under the label that its file or stream gives it.
pub fn channel(label: &str, index: usize) -> Channel {
    let name = plain_name(label);
    if name.is_empty() || placeholder_number(label).is_some() {
        return placeholder(index + 1);
    }
    Channel { name, is_named: true }
}

/// Names the unnamed columns from `montage` or, for an Explore, by default. Also gives a note for the user.
///
/// In a montage, `-` or nothing stands for a column that is not used. It keeps its placeholder.
///
/// # Errors
/// If the montage has the wrong number of names, or names an electrode twice.
pub fn apply(info: &StreamInfo, montage: Option<&[String]>) -> Result<(Vec<Channel>, Option<String>)> {
    let unnamed = info.channels.iter().filter(|channel| !channel.is_named).count();
    let Some(montage) = montage else {
        let default: &[&str] = match unnamed {
            _ if !info.is_explore || unnamed < info.channels.len() => &[],
            4 => &EXPLORE_FOUR,
            7 | 8 => &EXPLORE_SEVEN,
            _ => &[],
        };
        let eighth = if unnamed == 8 { ", and the eighth as unused" } else { "" };
        let (name, names) = (&info.name, default.join(", "));
        let note = format!("{name}: taking its columns as {names}{eighth} ({} names them)", Setting::Montage);
        return Ok((rename(&info.channels, default), (!default.is_empty()).then_some(note)));
    };
    if unnamed == 0 {
        let agrees = montage.iter().all(|name| is_unused(name) || find(&info.channels, name).next().is_some());
        let is_in_order = montage.iter().zip(&info.channels).all(|(name, c)| same_electrode(name, &c.name));
        let note = format!("{}: it names its own columns, so {} is not used", info.name, Setting::Montage);
        return Ok((info.channels.clone(), (!(agrees && is_in_order)).then_some(note)));
    }
    if montage.len() != unnamed && (montage.len(), unnamed, info.is_explore) != (7, 8, true) {
        let (given, cure) = (montage.len(), "name each in order, with - for an unused one");
        return Err(misnamed(info, format!("the montage gives {given} names for {unnamed} unnamed columns; {cure}")));
    }
    let channels = rename(&info.channels, montage);
    match montage.iter().find(|name| !is_unused(name) && find(&channels, name).count() > 1) {
        Some(twice) => Err(misnamed(info, format!("the montage makes two columns {twice}; name each once"))),
        None => Ok((channels, None)),
    }
}

/// The source's column for each of a model's channels.
///
/// With no `montage`, unnamed columns are named as `trained_columns`: the name of every column of the training file,
/// in order, and `""` for one that was not used.
///
/// # Errors
/// As [`apply`] and [`pick`], or if unnamed columns cannot be matched to the model's.
pub fn locate(
    info: &StreamInfo,
    montage: Option<&[String]>,
    wanted: &[String],
    trained_columns: &[String],
) -> Result<Vec<usize>> {
    let (count, needs) = (info.channels.len(), wanted.join(", "));
    let fits = |names: &[String]| names.len() == count || (info.is_explore && (names.len(), count) == (7, 8));
    let is_unnamed = info.channels.iter().all(|channel| !channel.is_named);
    let without_eighth = trained_columns.split_last().filter(|(last, rest)| last.is_empty() && rest.len() == 7);
    let channels = if montage.is_some() {
        apply(info, montage)?.0
    } else if !is_unnamed {
        info.channels.clone()
    } else if fits(trained_columns) || without_eighth.is_some_and(|(_, seven)| fits(seven)) {
        rename(&info.channels, trained_columns)
    } else if fits(wanted) && wanted.iter().all(|name| placeholder_number(name).is_none()) {
        rename(&info.channels, wanted)
    } else {
        let trained = format!("the model was trained on {} and needs {needs}", trained_columns.len());
        return Err(misnamed(info, format!("it has {count} unnamed columns, but {trained}; name them")));
    };
    pick(&channels, wanted).map_err(|error| {
        let message = format!("{error}; the model needs {needs}: train one on these channels");
        match info.channels.iter().all(|channel| channel.is_named) {
            true => Error::mismatch(message).about(&info.name),
            false => misnamed(info, message + ", or correct the montage"),
        }
    })
}

fn misnamed(info: &StreamInfo, message: String) -> Error {
    Error::mismatch(message).about(&info.name).cured_by(Setting::Montage)
}

/// The column of each wanted channel. Fails if one is missing, or is there twice.
pub fn pick(channels: &[Channel], wanted: &[String]) -> Result<Vec<usize>> {
    let column = |name: &String| match find(channels, name).collect::<Vec<_>>()[..] {
        [column] => Ok(column),
        [] => Err(Error::mismatch(format!("it has no channel {name}, only {}", list(channels)))),
        _ => Err(Error::mismatch(format!("it has more than one channel {name}"))),
    };
    wanted.iter().map(column).collect()
}

/// The columns that hold EEG, as far as their names tell.
pub fn eeg_columns(channels: &[Channel]) -> Vec<usize> {
    let preferences: [fn(&Channel) -> bool; 3] = [
        |channel| is_electrode(&channel.name),
        |channel| channel.is_named && !is_auxiliary(&channel.name),
        |channel| !channel.is_named,
    ];
    let matching = |test: fn(&Channel) -> bool| (0..channels.len()).filter(|&at| test(&channels[at])).collect();
    preferences.into_iter().map(matching).find(|eeg: &Vec<_>| !eeg.is_empty()).unwrap_or_default()
}

/// The columns that a switch uses unless it is told otherwise: all EEG, or of a large cap seven over the motor cortex.
///
/// It is more than [`MOST_BY_DEFAULT`] only if the names don't say where the electrodes are.
pub fn default_columns(channels: &[Channel]) -> Vec<usize> {
    let eeg = eeg_columns(channels);
    let present = |names: &[&str]| names.iter().filter_map(|name| find(channels, name).next()).collect::<Vec<_>>();
    let mut motor = present(&EXPLORE_SEVEN);
    for pair in NEAR_MOTOR {
        if motor.len() < EXPLORE_SEVEN.len() {
            motor.extend(present(&pair));
        }
    }
    // BioSemi counts its electrodes A1 to H32, so there C3 is no place on the scalp.
    let is_counted = find(channels, "C11").next().is_some();
    if eeg.len() <= MOST_BY_DEFAULT || motor.len() < 2 || is_counted { eeg } else { motor }
}

/// The channels' names for a message.
pub fn list(channels: &[Channel]) -> String {
    listing(channels.iter().map(|channel| &channel.name), 64)
}

fn find<'a>(channels: &'a [Channel], name: &'a str) -> impl Iterator<Item = usize> + 'a {
    (0..channels.len()).filter(move |&at| same_electrode(&channels[at].name, name))
}

fn is_unused(name: &str) -> bool {
    plain_name(name).is_empty()
}

fn rename(channels: &[Channel], names: &[impl AsRef<str>]) -> Vec<Channel> {
    let mut channels = channels.to_vec();
    for (channel, name) in channels.iter_mut().filter(|channel| !channel.is_named).zip(names) {
        if !is_unused(name.as_ref()) {
            *channel = Channel { name: plain_name(name.as_ref()), is_named: true };
        }
    }
    channels
}

#[cfg(test)]
mod tests;
