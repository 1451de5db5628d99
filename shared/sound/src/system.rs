//! Each system's players and speech synthesisers.

use std::process::{Child, ChildStdin, Command, Stdio};

/// Each plays raw samples from its stdin. They are tried in turn.
#[cfg(unix)]
pub(crate) const PLAYERS: [(&str, &str); 5] = [
    ("pacat", "--raw --format=s16le --channels=1 --rate=RATE --latency-msec=60"),
    ("pw-cat", "--playback --raw --format=s16 --channels=1 --rate=RATE --latency=60ms -"),
    // Older versions have no `--raw`, and always read stdin so.
    ("pw-cat", "--playback --format=s16 --channels=1 --rate=RATE --latency=60ms -"),
    ("aplay", "-q -t raw -f S16_LE -c 1 -r RATE --buffer-time=100000"),
    ("play", "-q --buffer 2048 -t raw -e signed -b 16 -L -c 1 -r RATE -"),
];
/// SoX has no `play` on Windows.
#[cfg(windows)]
pub(crate) const PLAYERS: [(&str, &str); 1] =
    [("sox", "-q --buffer 2048 -t raw -e signed -b 16 -L -c 1 -r RATE - -t waveaudio default")];

/// What to install when there is no player.
pub(crate) const WANTED: &str = if cfg!(windows) {
    "SoX in a folder on PATH"
} else if cfg!(target_os = "macos") {
    "SoX with `brew install sox`"
} else {
    "pacat, pw-cat, aplay or SoX's play"
};

/// Puts a player in a group of its own, so that Ctrl-C is ours to handle.
pub(crate) fn in_own_group(command: &mut Command) -> &mut Command {
    #[cfg(unix)]
    return std::os::unix::process::CommandExt::process_group(command, 0);
    #[cfg(windows)]
    {
        const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
        std::os::windows::process::CommandExt::creation_flags(command, CREATE_NEW_PROCESS_GROUP)
    }
}

/// What the player has yet to read, if the system tells.
pub(crate) fn unread_bytes(_pipe: &ChildStdin) -> Option<u64> {
    #[cfg(unix)]
    return rustix::io::ioctl_fionread(_pipe).ok();
    #[cfg(windows)]
    None
}

/// Starts the first synthesiser that is installed on these words.
pub fn speak(words: &str) -> Option<Child> {
    let start =
        |command: &mut Command| command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok();
    if cfg!(windows) {
        // The words go by the environment, so that they are never read as a script.
        const SCRIPT: &str = "[void](New-Object -ComObject SAPI.SpVoice).Speak($env:MI_WORDS, 16)"; // 16: not XML
        return start(Command::new("powershell").args(["-NoProfile", "-Command", SCRIPT]).env("MI_WORDS", words));
    }
    // The others follow the system's language by themselves.
    let locale = std::env::var("LANG").unwrap_or_default();
    let voice = locale.split_once('_').map(|(language, _)| ["-v", language]);
    ["spd-say", "espeak-ng", "espeak", "say"].iter().find_map(|name| {
        let voice = voice.iter().flatten().filter(|_| name.starts_with("espeak"));
        start(Command::new(name).args(voice).args(["--", words]))
    })
}
