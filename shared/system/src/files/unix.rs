//! Locks, permissions, identity and durability on Unix.

use std::{
    fs::{self, DirBuilder, File, OpenOptions, TryLockError},
    io,
    os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt},
    path::Path,
};

use rustix::fs::{Access, access};

/// Waits for the file's lock, which lasts until it is closed and keeps nobody from reading or writing.
pub fn lock(file: &File) -> io::Result<()> {
    file.lock()
}

/// Takes the lock if nobody has it.
pub fn try_lock(file: &File) -> Result<(), TryLockError> {
    file.try_lock()
}

/// Takes a lock that others may share.
pub fn try_lock_shared(file: &File) -> Result<(), TryLockError> {
    file.try_lock_shared()
}

/// A number that stays with the file, and that no other on its disk has.
pub fn id(file: &File) -> io::Result<u64> {
    Ok(file.metadata()?.ino())
}

/// The [`id`] of the file at this path.
pub fn id_at(path: &Path) -> io::Result<u64> {
    Ok(fs::metadata(path)?.ino())
}

/// Fails if this process could not make a file in the folder.
pub fn check_writable(folder: &Path) -> io::Result<()> {
    Ok(access(folder, Access::WRITE_OK)?)
}

/// Waits until the folder's list of names would survive a power cut.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}

/// Replaces the first bytes of a file that is being written at its end.
pub fn overwrite_start(file: &File, bytes: &[u8]) -> io::Result<()> {
    file.write_all_at(bytes, 0)
}

/// For a file that is read, cut short, and written after a seek to its end.
pub fn growing() -> OpenOptions {
    File::options().read(true).append(true).clone()
}

/// Opens a file to add to it. If it is new, only its owner may read it.
pub fn append_private(path: &Path) -> io::Result<File> {
    File::options().append(true).create(true).mode(0o600).open(path)
}

/// Makes a folder and its parents, for their owner alone.
pub fn create_private_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)
}
