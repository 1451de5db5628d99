//! Locks, permissions, identity and durability on Windows. A new file has the access rights of its folder.
#![allow(unsafe_code)]

use std::{
    fs::{self, File, OpenOptions, TryLockError},
    io::{self, Seek, SeekFrom, Write},
    os::windows::{fs::OpenOptionsExt, io::AsRawHandle},
    path::Path,
};

use windows_sys::Win32::{
    Foundation::ERROR_LOCK_VIOLATION,
    Storage::FileSystem::{
        BY_HANDLE_FILE_INFORMATION, FILE_ADD_FILE, FILE_FLAG_BACKUP_SEMANTICS, GetFileInformationByHandle,
        LOCKFILE_EXCLUSIVE_LOCK, LOCKFILE_FAIL_IMMEDIATELY, LockFileEx,
    },
    System::IO::OVERLAPPED,
};

/// Waits for the file's lock, which lasts until it is closed and keeps nobody from reading or writing.
pub fn lock(file: &File) -> io::Result<()> {
    Ok(lock_far_byte(file, LOCKFILE_EXCLUSIVE_LOCK)?)
}

/// Takes the lock if nobody has it.
pub fn try_lock(file: &File) -> Result<(), TryLockError> {
    lock_far_byte(file, LOCKFILE_EXCLUSIVE_LOCK | LOCKFILE_FAIL_IMMEDIATELY)
}

/// Takes a lock that others may share.
pub fn try_lock_shared(file: &File) -> Result<(), TryLockError> {
    lock_far_byte(file, LOCKFILE_FAIL_IMMEDIATELY)
}

/// No other handle can read or write a locked byte, and `File::lock` takes them all. This takes one past any file's end.
fn lock_far_byte(file: &File, flags: u32) -> Result<(), TryLockError> {
    let mut place = OVERLAPPED::default();
    place.Anonymous.Anonymous.OffsetHigh = 1 << 30;
    // SAFETY: the handle is open and synchronous, so `place` is not used after the call.
    if unsafe { LockFileEx(file.as_raw_handle(), flags, 0, 1, 0, &mut place) } != 0 {
        return Ok(());
    }
    let error = io::Error::last_os_error();
    let is_held = error.raw_os_error() == Some(ERROR_LOCK_VIOLATION as i32);
    Err(if is_held { TryLockError::WouldBlock } else { TryLockError::Error(error) })
}

/// A number that stays with the file, and that no other on its disk has.
pub fn id(file: &File) -> io::Result<u64> {
    let mut facts = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and `facts` has the type that is filled in.
    if unsafe { GetFileInformationByHandle(file.as_raw_handle(), &mut facts) } == 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(u64::from(facts.nFileIndexHigh) << 32 | u64::from(facts.nFileIndexLow))
}

/// The [`id`] of the file at this path.
pub fn id_at(path: &Path) -> io::Result<u64> {
    id(&File::open(path)?)
}

/// Fails if this process could not make a file in the folder.
pub fn check_writable(folder: &Path) -> io::Result<()> {
    File::options().access_mode(FILE_ADD_FILE).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(folder).map(drop)
}

/// Does nothing: Windows documents no way to sync a folder, and NTFS journals its names.
pub fn sync_folder(_folder: &Path) -> io::Result<()> {
    Ok(())
}

/// Replaces the first bytes of a file that is being written at its end.
pub fn overwrite_start(mut file: &File, bytes: &[u8]) -> io::Result<()> {
    file.rewind()?;
    file.write_all(bytes)?;
    file.seek(SeekFrom::End(0)).map(drop)
}

/// For a file that is read, cut short, and written after a seek to its end. One opened to append cannot be cut.
pub fn growing() -> OpenOptions {
    File::options().read(true).write(true).clone()
}

/// Opens a file to add to it.
pub fn append_private(path: &Path) -> io::Result<File> {
    File::options().append(true).create(true).open(path)
}

/// Makes a folder and its parents.
pub fn create_private_folder(path: &Path) -> io::Result<()> {
    fs::create_dir_all(path)
}
