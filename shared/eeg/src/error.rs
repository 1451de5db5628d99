//! The one error type, which the other libraries use too.

use std::{fmt, io, path::Path};

/// A failure: its kind, a message that says what went wrong, where and the cure, and the settings that the cure needs.
///
/// The message names no flag or argument. A program or a binding adds its own names for [`Self::settings`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    settings: Vec<Setting>,
}

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What sort of failure an [`Error`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system failed on a file.
    Io(io::ErrorKind),
    /// A file's content is damaged, or of no known format.
    Format,
    /// A value that the caller gave cannot work.
    Invalid,
    /// The channels, rate or cues are not those that are needed.
    Mismatch,
    /// A headset, an output or a running switch cannot be reached, or misbehaves.
    Device,
    /// A safety rule forbids it.
    Refused,
    /// A recording exceeds a limit, or the memory.
    TooLarge,
    /// None of the above.
    Other,
}

/// Something that the caller can set to cure an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// Names for a source's unnamed columns.
    Montage,
    /// The sampling rate of a recording that does not tell it.
    Rate,
    /// Which stream of a file to read.
    Stream,
    /// Which headset or stream to connect to.
    Source,
    /// Where the emergency stop and the control socket are kept.
    StateFolder,
    /// Allows arming with any source and model.
    BenchTest,
    /// The channels to use.
    Channels,
    /// How many of the most informative channels training keeps.
    BestChannels,
    /// The markers that cue rest and imagery.
    Codes,
    /// Files that each hold one class.
    Classes,
    /// How a model decides.
    Recipe,
    /// The part of each period that the classic recipe uses.
    Epoch,
    /// The classic recipe's band.
    Band,
    /// The swing above which the classic recipe rejects an epoch.
    Reject,
    /// The features that classifiers are compared on.
    Features,
    /// The classifiers to compare.
    Classifiers,
    /// The token that an upload carries.
    UploadToken,
    /// The certificates that an upload trusts.
    UploadAuthority,
    /// A server's file of tokens.
    ServerTokens,
    /// Where a server listens.
    ServerAddress,
    /// Where a server keeps sessions.
    ServerStore,
    /// Which of a table's columns are EEG.
    EegColumns,
}

/// A note is plain text, so it names a setting by this phrase, which a program may replace with its own name for it.
impl fmt::Display for Setting {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "the {} setting", format!("{self:?}").to_lowercase())
    }
}

impl Error {
    /// An error of kind [`ErrorKind::Other`] with this whole message.
    pub fn new(message: impl Into<String>) -> Self {
        Self::of(ErrorKind::Other, message)
    }

    /// An error of this kind with this whole message.
    pub fn of(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), settings: Vec::new() }
    }

    pub(crate) fn format(message: impl Into<String>) -> Self {
        Self::of(ErrorKind::Format, message)
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::of(ErrorKind::Invalid, message)
    }

    pub(crate) fn mismatch(message: impl Into<String>) -> Self {
        Self::of(ErrorKind::Mismatch, message)
    }

    pub(crate) fn device(message: impl Into<String>) -> Self {
        Self::of(ErrorKind::Device, message)
    }

    pub(crate) fn too_large(message: impl Into<String>) -> Self {
        Self::of(ErrorKind::TooLarge, message)
    }

    /// An error about the content of a file.
    pub fn in_file(path: &Path, message: impl fmt::Display) -> Self {
        Self::of(ErrorKind::Format, message.to_string()).about(path.display())
    }

    /// An error of the operating system about a file, with the usual cure.
    pub fn io(path: &Path, error: &io::Error) -> Self {
        let cure = match error.kind() {
            io::ErrorKind::NotFound => "; check the name and the folder",
            io::ErrorKind::PermissionDenied => "; check its permissions",
            io::ErrorKind::IsADirectory => "; name a file",
            io::ErrorKind::StorageFull => "; free some space",
            _ => "",
        };
        Self::of(ErrorKind::Io(error.kind()), format!("{error}{cure}")).about(path.display())
    }

    /// Puts `subject` in front of the message, and keeps the kind and the settings.
    #[must_use]
    pub fn about(self, subject: impl fmt::Display) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }

    /// Names a setting that would cure it.
    #[must_use]
    pub fn cured_by(mut self, setting: Setting) -> Self {
        self.settings.push(setting);
        self
    }

    /// What sort of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The settings that would cure it.
    pub fn settings(&self) -> &[Setting] {
        &self.settings
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Text for a message, quoted so that it can be pasted into a shell.
pub(crate) fn shell_word(text: &str) -> String {
    mi_system::shell::word(text, "_-.:/")
}

/// Items for a message, with commas between them. Those beyond the first `most` are only counted.
pub fn listing(items: impl IntoIterator<Item = impl fmt::Display>, most: usize) -> String {
    let mut items = items.into_iter();
    let listed = items.by_ref().take(most).map(|item| item.to_string()).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => listed,
        more => format!("{listed} and {more} more"),
    }
}
