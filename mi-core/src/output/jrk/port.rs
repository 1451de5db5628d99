//! Tells which device a serial port leads to. Linux numbers `ttyACM` ports in the order of plugging.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

/// Where udev names ports after their devices.
const BY_ID: &str = "/dev/serial/by-id";

/// What a port leads to.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Device {
    /// The serial number of a USB device, and the interface of the port.
    Usb(String, String),
    /// Anything else is known only by its node in `/dev`.
    Node(PathBuf),
}

impl Device {
    pub(super) fn behind(port: &Path) -> io::Result<Self> {
        let node = fs::canonicalize(port)?;
        Ok(Self::usb(&node).unwrap_or(Self::Node(node)))
    }

    fn usb(node: &Path) -> Option<Self> {
        let device = fs::canonicalize(Path::new("/sys/class/tty").join(node.file_name()?).join("device")).ok()?;
        let interface = device.ancestors().find(|folder| folder.join("bInterfaceNumber").exists())?;
        let read = |name| fs::read_to_string(interface.join(name)).ok();
        Some(Self::Usb(read("../serial")?, read("bInterfaceNumber")?))
    }
}

/// The name that stays with the device, if `port` is a bare node that has one.
pub(super) fn lasting_name(port: &Path) -> Option<PathBuf> {
    let mut links = fs::read_dir(BY_ID).ok()?.flatten().map(|entry| entry.path());
    links.find(|link| fs::canonicalize(link).is_ok_and(|node| node == port))
}
