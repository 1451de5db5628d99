//! Opens serial ports, and tells which headset may be behind one.

use std::{
    fs,
    io::{self, Read},
    path::{Path, PathBuf},
    thread,
    time::{Duration, Instant},
};

use serialport::{ClearBuffer, ErrorKind, SerialPort, SerialPortInfo, SerialPortType};

use super::{
    explore::{self, Explore},
    protocol::Protocol,
};
use crate::{Error, Result, Setting};

/// The longest that a read waits, and so how often a silent link checks its timers.
const READ_TIME: Duration = Duration::from_millis(50);
const ANSWER_TIME: Duration = Duration::from_secs(1);
/// Where Linux names ports after their devices.
const BY_ID: &str = "/dev/serial/by-id";

/// USB vendor and product. All three are stock chips, which other devices use too.
const EXPLORE_USB: (u16, u16) = (0x0483, 0x5740);
const CYTON_USB: (u16, u16) = (0x0403, 0x6015);
const MINDWAVE_USB: (u16, u16) = (0x1A86, 0x7523);

pub(super) fn open(path: &str, baud: u32) -> Result<Box<dyn SerialPort>> {
    let port = serialport::new(path, baud).timeout(READ_TIME);
    // Unix raises DTR by itself, and a USB device may wait for it.
    let port = if cfg!(windows) { port.dtr_on_open(true) } else { port };
    port.open().map_err(|error| {
        let cure = match error.kind() {
            // A missing and a busy port come as one kind of error there.
            _ if cfg!(windows) => "plug the headset in or pair it, check the port, and close any program that uses it",
            ErrorKind::Io(io::ErrorKind::PermissionDenied) => "join the group that owns it, often `dialout`",
            ErrorKind::NoDevice if Path::new(path).exists() => "close the other program that uses it",
            _ => "plug the headset in or pair it, and check the port",
        };
        Error::device(format!("cannot open the serial port {path}: {error}; {cure}")).cured_by(Setting::Source)
    })
}

/// A name for the port that stays with its device: plugged in again, `ttyUSB0` may be another one's.
pub(super) fn stable_path(path: &str) -> String {
    let target = fs::canonicalize(path).ok();
    let link = entries(BY_ID).find(|link| target.is_some() && fs::canonicalize(link).ok() == target);
    link.map_or_else(|| path.to_owned(), |link| link.display().to_string())
}

/// Where an Explore may be.
#[derive(Debug, PartialEq)]
pub(crate) enum ExplorePort {
    Named(String),
    /// The only port with an Explore's chip that does not tell its name, as older firmware does not.
    Nameless(String),
}

/// The port of the Explore with this name, such as `Explore_842F`.
pub(crate) fn of_explore(name: &str) -> Option<ExplorePort> {
    find_explore(name, &ports(), ask_name)
}

fn find_explore(name: &str, ports: &[Port], ask_name: impl Fn(&str) -> Option<String>) -> Option<ExplorePort> {
    let code = name.to_lowercase().strip_prefix("explore_").filter(|code| code.len() == 4)?.to_owned();
    let name = format!("explore_{code}");
    let is_named = |port: &&Port| port.label.contains(&name) || port.bluetooth_address.ends_with(&code);
    if let Some(port) = ports.iter().find(is_named) {
        return Some(ExplorePort::Named(port.path.clone()));
    }
    let mut nameless = Vec::new();
    let must_be_asked = |port: &&Port| port.usb == Some(EXPLORE_USB) && !port.label.contains("explore_");
    for Port { path, .. } in ports.iter().filter(must_be_asked) {
        match ask_name(path) {
            Some(answer) if answer.contains(&name) => return Some(ExplorePort::Named(path.clone())),
            Some(answer) if answer.is_empty() => nameless.push(path.clone()),
            _ => {}
        }
    }
    // Of two, either may be on somebody else's head.
    if nameless.len() == 1 { nameless.pop().map(ExplorePort::Nameless) } else { None }
}

/// The device's answer in lower case, which may be empty. `None` if the port cannot be used.
fn ask_name(path: &str) -> Option<String> {
    let mut port = open(path, Explore::BAUDS[0]).ok()?;
    port.write_all(&explore::STOP).ok()?;
    thread::sleep(4 * READ_TIME);
    port.clear(ClearBuffer::Input).ok()?;
    port.write_all(&explore::TELL_NAME).ok()?;
    let (asked, mut answer) = (Instant::now(), Vec::new());
    while answer.is_empty() && asked.elapsed() < ANSWER_TIME {
        // Ends with an error when the port falls silent, and keeps what came before.
        let _ = port.by_ref().take(256).read_to_end(&mut answer);
    }
    Some(String::from_utf8_lossy(&answer).to_lowercase())
}

/// A description and a source, such as `cyton:PORT`, for each headset that each port may lead to.
pub(crate) fn headsets() -> Vec<(String, String)> {
    ports().iter().flat_map(Port::headsets).collect()
}

#[derive(Default)]
struct Port {
    path: String,
    /// The path and whatever the device calls itself, in lower case.
    label: String,
    usb: Option<(u16, u16)>,
    /// In lower-case digits, or empty. An Explore's name ends as its address does.
    bluetooth_address: String,
}

impl Port {
    fn new(SerialPortInfo { port_name: path, port_type }: SerialPortInfo) -> Self {
        let (mut label, mut usb) = (path.clone(), None);
        if let SerialPortType::UsbPort(device) = port_type {
            label.extend([device.product, device.serial_number].into_iter().flatten());
            usb = Some((device.vid, device.pid));
        }
        let address = fs::read_to_string(format!("/sys/class/tty/{}/address", path.trim_start_matches("/dev/")));
        let bluetooth_address = address.unwrap_or_default().trim().replace(':', "").to_lowercase();
        Self { path, label: label.to_lowercase(), usb, bluetooth_address }
    }

    fn headsets(&self) -> Vec<(String, String)> {
        // Windows tells nothing about a port that is not USB.
        let is_unknown = cfg!(windows) && self.usb.is_none();
        let is_bluetooth = !self.bluetooth_address.is_empty() || self.label.contains("rfcomm") || is_unknown;
        let is = |word: &str, usb| self.label.contains(word) || self.usb == Some(usb);
        let kinds = [
            (is("explore", EXPLORE_USB) || is_bluetooth, "a Mentalab Explore", "explore"),
            (is("openbci", CYTON_USB), "an OpenBCI Cyton", "cyton"),
            (is("mindwave", MINDWAVE_USB) || is_bluetooth, "a NeuroSky MindWave", "mindwave"),
        ];
        // A USB adapter tells nothing of what is wired to it.
        let may_be_any = kinds.iter().all(|(fits, ..)| !fits) && self.usb.is_some();
        let (path, kinds) = (&self.path, kinds.into_iter().filter(|(fits, ..)| *fits || may_be_any));
        kinds.map(|(_, kind, word)| (format!("{path}, if it is {kind}"), format!("{word}:{path}"))).collect()
    }
}

fn ports() -> Vec<Port> {
    // The crate panics on a Linux without this folder, as in some containers.
    let can_list = !cfg!(target_os = "linux") || Path::new("/sys/class/tty").is_dir();
    let mut ports = if can_list { serialport::available_ports().unwrap_or_default() } else { Vec::new() };
    // Links that a user has named after a headset are not in that list.
    for path in entries("/dev").map(|path| path.display().to_string()) {
        let is_headset = ["explore", "openbci", "mindwave"].iter().any(|word| path.to_lowercase().contains(word));
        if is_headset && ports.iter().all(|port| port.port_name != path) {
            ports.push(SerialPortInfo { port_name: path, port_type: SerialPortType::Unknown });
        }
    }
    // macOS has each port twice, and opening its `tty.` twin waits for a carrier.
    ports.retain(|port| !port.port_name.starts_with("/dev/tty."));
    ports.sort_unstable_by(|a, b| a.port_name.cmp(&b.port_name));
    ports.into_iter().map(Port::new).collect()
}

fn entries(folder: &str) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nameless_explore_is_taken_only_if_it_is_alone() {
        // Each port's path is what it answers.
        let find = |paths: &[&str]| {
            let port = |path: &&str| Port { path: path.to_string(), usb: Some(EXPLORE_USB), ..Port::default() };
            let ask = |path: &str| (path != "busy").then(|| path.replace("silent", ""));
            find_explore("Explore_842F", &paths.iter().map(port).collect::<Vec<_>>(), ask)
        };
        assert_eq!(find(&["silent", "explore_842f"]), Some(ExplorePort::Named("explore_842f".into())));
        assert_eq!(find(&["explore_aaaa", "busy", "silent"]), Some(ExplorePort::Nameless("silent".into())));
        assert_eq!([find(&["silent", "silent"]), find(&["explore_aaaa", "busy"])], [None, None]);
    }
}
