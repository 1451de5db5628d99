//! The control socket itself: a local one that only its owner can use. Windows has none.

pub(super) use system::*;

#[cfg(unix)]
mod system {
    pub(crate) use std::os::unix::net::{UnixListener as Listener, UnixStream as Stream};
    use std::{
        fs::{self, Permissions},
        io,
        os::unix::fs::PermissionsExt,
        path::Path,
    };

    use rustix::net::{Shutdown, shutdown};

    /// The socket lies in a folder that only its owner can enter, so it is never open to others, not even while it is made.
    pub(crate) fn make_folder(folder: &Path) -> io::Result<()> {
        fs::create_dir_all(folder)?;
        fs::set_permissions(folder, Permissions::from_mode(0o700))
    }

    pub(crate) fn bind(socket: &Path) -> io::Result<Listener> {
        let listener = Listener::bind(socket)?;
        fs::set_permissions(socket, Permissions::from_mode(0o600)).map(|()| listener)
    }

    pub(crate) fn connect(socket: &Path) -> io::Result<Stream> {
        Stream::connect(socket)
    }

    pub(crate) fn shut_down(listener: &Listener) {
        let _ = shutdown(listener, Shutdown::Both);
    }
}

#[cfg(windows)]
mod system {
    /// Placeholders with the same methods. None is ever constructed.
    pub(crate) use std::net::{TcpListener as Listener, TcpStream as Stream};
    use std::{io, path::Path};

    pub(crate) fn make_folder(_folder: &Path) -> io::Result<()> {
        unsupported()
    }

    pub(crate) fn bind(_socket: &Path) -> io::Result<Listener> {
        unsupported()
    }

    pub(crate) fn connect(_socket: &Path) -> io::Result<Stream> {
        unsupported()
    }

    pub(crate) fn shut_down(_listener: &Listener) {}

    fn unsupported<T>() -> io::Result<T> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// Fails on Windows, in words for a person.
pub(super) fn check_system() -> mi_eeg::Result<()> {
    if cfg!(windows) {
        let message = "mi-core has no control socket on Windows, and drives no chair there; use Linux for that";
        return Err(mi_eeg::Error::of(mi_eeg::ErrorKind::Refused, message));
    }
    Ok(())
}
