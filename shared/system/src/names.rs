//! What files, folders and ports may be called, and are.

use std::{
    env, io,
    path::{Path, PathBuf},
};

/// A serial port, for messages.
pub const EXAMPLE_PORT: &str = if cfg!(windows) {
    "COM3"
} else if cfg!(target_os = "macos") {
    "/dev/cu.usbserial-1"
} else {
    "/dev/ttyUSB0"
};

/// The path in an environment variable, unless it is empty.
pub fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Where this user's programs keep their state.
pub fn state_home() -> PathBuf {
    let (name, in_home) =
        if cfg!(windows) { ("LOCALAPPDATA", r"AppData\Local") } else { ("XDG_STATE_HOME", ".local/state") };
    variable(name).unwrap_or_else(|| env::home_dir().unwrap_or_default().join(in_home))
}

/// Fails if a new file cannot have this name. Windows would write `a:b` into a hidden stream, and `nul.model` nowhere.
pub fn check_new_file(path: &Path) -> io::Result<()> {
    if cfg!(windows) && !suits_windows(&path.file_name().unwrap_or_default().to_string_lossy()) {
        let rule = r#"Windows allows none of < > : " | ? * in a name, and no device's name such as CON, NUL or COM1; choose another"#;
        return Err(io::Error::new(io::ErrorKind::InvalidFilename, rule));
    }
    Ok(())
}

fn suits_windows(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let is_port = matches!(stem.as_bytes(), [b'C', b'O', b'M', b'1'..=b'9'] | [b'L', b'P', b'T', b'1'..=b'9']);
    let is_device = is_port || ["CON", "PRN", "AUX", "NUL"].contains(&stem.as_str());
    !is_device && !name.contains(|letter| letter < ' ' || r#"<>:"|?*"#.contains(letter))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_forbids_devices_and_some_punctuation() {
        for name in ["10:30_ExG.csv", "what?", "nul.model", "Con", "com3.tar.gz", "aux .model", "a\tb"] {
            assert!(!suits_windows(name), "{name}");
        }
        for name in ["monday 10.30.model", "conrad.model", "com10", "Zoë_ExG.csv"] {
            assert!(suits_windows(name), "{name}");
        }
    }
}
