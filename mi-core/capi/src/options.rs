//! Settings cross the ABI as text, so that a new one breaks no caller.

use mi_core::{Error, ErrorKind::Invalid, LogOptions, Mode, Options, Result, SourceSpec};

const KEYS: &str = "montage, mode, max_speed, ramp_s, longest_run_s, prompt_s, move_s, sensors, clearance_m, output, duration_s, fast, \
    bench_test, state_folder, log_folder";

pub(crate) fn parse(settings: &[&str]) -> Result<Options> {
    let mut options = Options::default();
    for setting in settings {
        let (key, value) = setting.split_once('=').unwrap_or((setting, ""));
        let wrong = |cure| Error::of(Invalid, format!("option `{setting}`: give {cure}"));
        let number = || value.parse().map_err(|_| wrong("a number"));
        let flag = || value.parse().map_err(|_| wrong("true or false"));
        match (key, value) {
            ("montage", _) => options.montage = Some(value.split(',').map(|name| name.trim().into()).collect()),
            ("mode", "hold") => (options.drive.mode, options.steering.asks) = (Mode::Hold, false),
            ("mode", "toggle") => (options.drive.mode, options.steering.asks) = (Mode::Toggle, false),
            ("mode", "ask") => options.steering.asks = true,
            ("mode", _) => return Err(wrong("hold, toggle or ask")),
            ("max_speed", _) => options.drive.max_speed = number()?,
            ("ramp_s", _) => options.drive.ramp_s = number()?,
            ("longest_run_s", _) => options.drive.longest_run_s = number()?,
            ("prompt_s", _) => options.steering.prompt_s = number()?,
            ("move_s", _) => options.steering.move_s = number()?,
            ("clearance_m", _) => options.steering.clearance_m = number()?,
            ("sensors", _) => {
                for name in value.split(',').filter(|name| !name.is_empty()) {
                    match name.trim() {
                        "ahead" => options.steering.needs_ahead = true,
                        "behind" => options.steering.needs_behind = true,
                        "turn" => options.steering.needs_turn = true,
                        _ => return Err(wrong("some of ahead, behind and turn")),
                    }
                }
            }
            ("output", _) => options
                .outputs
                .push(value.parse().map_err(|error: Error| error.about(format_args!("option `{setting}`")))?),
            ("duration_s", _) => options.duration_s = Some(number()?),
            ("fast", _) => options.fast = flag()?,
            ("bench_test", _) => options.bench_test = flag()?,
            ("state_folder", _) => options.state_folder = value.into(),
            ("log_folder", _) => options.log = Some(LogOptions::new(value)),
            _ => return Err(Error::of(Invalid, format!("there is no option `{key}`; there are {KEYS}"))),
        }
    }
    Ok(options)
}

pub(crate) fn source(text: &str) -> Result<SourceSpec> {
    match text.split_once(':') {
        Some(("file", path)) => Ok(SourceSpec::File(path.into())),
        Some(("device", name)) => Ok(SourceSpec::Device(name.into())),
        _ => text.parse().map_err(|error| Error::of(Invalid, format!("{error}; or file:PATH or device:NAME"))),
    }
}
