//! Settings cross the ABI as text, so that a new one breaks no caller.

use mi_core::{Error, LogOptions, Mode, Options, Result, SourceSpec};

const KEYS: &str =
    "montage, mode, max_speed, ramp_s, longest_run_s, duration_s, fast, bench_test, state_folder, log_folder";

pub(crate) fn parse(settings: &[&str]) -> Result<Options> {
    let mut options = Options::default();
    for setting in settings {
        let (key, value) = setting.split_once('=').unwrap_or((setting, ""));
        let wrong = |cure| Error::new(format!("option `{setting}`: give {cure}"));
        let number = || value.parse().map_err(|_| wrong("a number"));
        let flag = || value.parse().map_err(|_| wrong("true or false"));
        match (key, value) {
            ("montage", _) => options.montage = Some(value.split(',').map(|name| name.trim().into()).collect()),
            ("mode", "hold") => options.drive.mode = Mode::Hold,
            ("mode", "toggle") => options.drive.mode = Mode::Toggle,
            ("mode", _) => return Err(wrong("hold or toggle")),
            ("max_speed", _) => options.drive.max_speed = number()?,
            ("ramp_s", _) => options.drive.ramp_s = number()?,
            ("longest_run_s", _) => options.drive.longest_run_s = number()?,
            ("duration_s", _) => options.duration_s = Some(number()?),
            ("fast", _) => options.fast = flag()?,
            ("bench_test", _) => options.bench_test = flag()?,
            ("state_folder", _) => options.state_folder = value.into(),
            ("log_folder", _) => options.log = Some(LogOptions::new(value)),
            _ => return Err(Error::new(format!("there is no option `{key}`; there are {KEYS}"))),
        }
    }
    Ok(options)
}

pub(crate) fn source(text: &str) -> Result<SourceSpec> {
    match text.split_once(':') {
        Some(("file", path)) => Ok(SourceSpec::File(path.into())),
        Some(("device", name)) => Ok(SourceSpec::Device(name.into())),
        _ => text.parse().map_err(|error| Error::new(format!("{error}; or file:PATH or device:NAME"))),
    }
}
