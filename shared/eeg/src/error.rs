use std::{fmt, io, path::Path};

/// A failure, worded for the user: what went wrong, where, and the cure.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error(String);

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// An error with this whole message.
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }

    /// An error about the content of a file.
    pub fn in_file(path: &Path, message: impl fmt::Display) -> Self {
        Self(format!("{}: {message}", path.display()))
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
        Self::in_file(path, format_args!("{error}{cure}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
