//! Messages on stderr, and the flags that cure an error.

use std::{io, panic, process::ExitCode, thread};

use anyhow::Result;
use mi_eeg::Setting;

/// Prints a message on stderr. Unlike `eprintln!`, it does not panic if nobody listens.
#[macro_export]
macro_rules! say {
    ($($message:tt)*) => {{
        use ::std::io::Write as _;
        let _ = writeln!(::std::io::stderr(), "{}", $crate::with_flags(&format!($($message)*)));
    }};
}

/// The whole message of an error, with the flags for the settings that would cure it.
pub fn explain(error: &anyhow::Error) -> String {
    let settings = error.chain().filter_map(|cause| cause.downcast_ref()).flat_map(mi_eeg::Error::settings);
    let flags: Vec<&str> = settings.filter_map(|setting| flag(*setting)).collect();
    if flags.is_empty() { format!("{error:#}") } else { format!("{error:#} ({})", flags.join(", ")) }
}

/// A library's note or message, with each setting that it mentions named by its flag.
pub fn with_flags(text: &str) -> String {
    let mentioned = [Setting::Montage, Setting::Rate, Setting::Stream, Setting::Source, Setting::EegColumns];
    mentioned.into_iter().fold(text.to_owned(), |text, setting| {
        text.replace(&setting.to_string(), flag(setting).and_then(|flag| flag.split(' ').next()).unwrap_or_default())
    })
}

/// The flag for a setting.
pub fn flag(setting: Setting) -> Option<&'static str> {
    Some(match setting {
        Setting::Montage => "--montage",
        Setting::Rate => "--rate HZ",
        Setting::Stream => "--stream",
        Setting::EegColumns => "--eeg-columns",
        Setting::Source => "--source; `mi-record devices` lists them",
        Setting::StateFolder => "--state-dir",
        Setting::BenchTest => "--bench-test",
        Setting::Channels => "--channels",
        Setting::BestChannels => "--best-channels",
        Setting::Codes => "--mi-codes and --rest-codes",
        Setting::Classes => "--class NAME=FILE",
        Setting::Recipe => "--recipe",
        Setting::Epoch => "--epoch",
        Setting::Band => "--band",
        Setting::Reject => "--reject",
        Setting::Features => "--features",
        Setting::Classifiers => "--classifiers",
        Setting::UploadToken => "--upload-token",
        Setting::UploadAuthority => "--upload-ca",
        Setting::ServerTokens => "--tokens",
        Setting::ServerAddress => "--listen",
        Setting::ServerStore => "--store",
        _ => return None,
    })
}

/// Runs a program's work, and turns a failure into one message and exit code 1. A reader that left is no failure.
pub fn run(work: impl FnOnce() -> Result<()> + Send) -> ExitCode {
    crate::terminal::enable_escapes();
    match with_full_stack(work) {
        Err(error)
            if error.downcast_ref().is_none_or(|error: &io::Error| error.kind() != io::ErrorKind::BrokenPipe) =>
        {
            say!("error: {}", explain(&error));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Windows gives the main thread 1 MB where Unix gives 8, and unoptimised training needs more than that.
fn with_full_stack(work: impl FnOnce() -> Result<()> + Send) -> Result<()> {
    if !cfg!(windows) {
        return work();
    }
    thread::scope(|scope| {
        let thread = thread::Builder::new().name("main".into()).stack_size(8 << 20).spawn_scoped(scope, work)?;
        thread.join().unwrap_or_else(|crash| panic::resume_unwind(crash))
    })
}
