//! Each headset through a real port. The machine may be busy, which can add gaps but may never lose a sample.

use std::{
    ffi::OsStr,
    fs::{self, File},
    io::{Read, Write},
    os::unix::{ffi::OsStrExt, fs::symlink},
    path::Path,
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};

use rustix::{
    event::{PollFd, PollFlags, Timespec, poll},
    pty::{self, OpenptFlags},
    termios::{self, OptionalActions},
};

use super::{
    Heard,
    emulator::{DEVICES, Device, thinkgear},
};
use crate::{Source, headset::explore, spec::SourceSpec};

/// The device's end of a cable. Dropping it unplugs the port.
struct Cable {
    device_end: File,
    /// Held so that the device's end works while the port is closed.
    _port: File,
}

impl Cable {
    fn plug_in(path: &Path) -> Self {
        let device_end = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        rustix::io::fcntl_setfd(&device_end, rustix::io::FdFlags::CLOEXEC).unwrap();
        pty::grantpt(&device_end).and_then(|()| pty::unlockpt(&device_end)).unwrap();
        let name = pty::ptsname(&device_end, Vec::new()).unwrap();
        let name = OsStr::from_bytes(name.as_bytes());
        let port = File::from(rustix::fs::open(name, OpenptFlags::NOCTTY.into(), rustix::fs::Mode::empty()).unwrap());
        let mut settings = termios::tcgetattr(&port).unwrap();
        settings.make_raw();
        termios::tcsetattr(&port, OptionalActions::Now, &settings).unwrap();
        symlink(name, path).unwrap();
        Self { device_end: device_end.into(), _port: port }
    }

    fn await_command(&mut self, command: &[u8]) {
        let mut received = Vec::new();
        while !received.ends_with(command) {
            let (waiting, patience) =
                (PollFd::new(&self.device_end, PollFlags::IN), Timespec { tv_sec: 40, tv_nsec: 0 });
            assert!(poll(&mut [waiting], Some(&patience)) != Ok(0) && received.len() < 1000, "no command {command:?}");
            received.push(0);
            self.device_end.read_exact(received.last_chunk_mut::<1>().unwrap()).unwrap();
        }
    }

    /// Answers as this device does until it is told to stream, and then sends the bytes in small pieces.
    fn stream(&mut self, device: Device, bytes: &[u8]) {
        match device {
            Device::ExplorePro(_) => self.await_command(&explore::START),
            Device::Cyton | Device::Daisy => {
                self.await_command(b"v");
                let daisy = if device == Device::Daisy { "On Daisy ADS1299 Device ID: 0x3E\n" } else { "" };
                write!(self.device_end, "OpenBCI V3 8-16 channel\n{daisy}Firmware: v3.1.2\n$$$").unwrap();
                self.await_command(b"b");
            }
            Device::Explore(_) | Device::MindWave => {}
        }
        for piece in bytes.chunks(bytes.len() / 200 + 1) {
            self.device_end.write_all(piece).unwrap();
            thread::sleep(Duration::from_millis(1));
        }
    }
}

fn open(device: Device, path: &Path) -> crate::Result<Box<dyn Source>> {
    let kind = match device {
        Device::Explore(_) | Device::ExplorePro(_) => "explore",
        Device::Cyton | Device::Daisy => "cyton",
        Device::MindWave => "mindwave",
    };
    format!("{kind}:{}", path.display()).parse::<SourceSpec>()?.open()
}

fn listen(source: &mut dyn Source, is_enough: impl Fn(&Heard) -> bool) -> Heard {
    let (deadline, mut heard) = (Instant::now() + Duration::from_secs(40), Heard::default());
    while !is_enough(&heard) {
        assert!(Instant::now() < deadline, "{} samples, {:?}", heard.times_s.len(), heard.notices);
        heard.take(source.read(Duration::from_millis(50)).unwrap());
    }
    heard
}

/// A rough stream from `first`, an unplugged cable, and then `second` in the same socket.
fn survives(first: Device, second: Device) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("port");
    let (go_on, told) = mpsc::channel::<()>();
    let mut cable = Cable::plug_in(&path);
    let socket = path.clone();
    thread::spawn(move || {
        cable.stream(first, &first.rough_packets(0..300, &[120, 270], &mut fastrand::Rng::with_seed(7)));
        told.recv()?;
        fs::remove_file(&socket).unwrap();
        drop(cable);
        told.recv()?;
        let mut cable = Cable::plug_in(&socket);
        cable.stream(second, &second.packets(0..150));
        told.recv()
    });

    let mut source = open(first, &path).unwrap();
    assert_eq!((source.info().channels.len(), source.info().rate_hz), (first.channels(), first.rate_hz()));
    let expected = first.samples_in((0..300).filter(|index| ![120, 270].contains(index)));
    let before = listen(&mut *source, |heard| heard.times_s.len() >= expected.len());
    assert_eq!(first.sample_numbers(&before), expected);

    go_on.send(()).unwrap();
    assert!(listen(&mut *source, |heard| heard.was_told("lost")).times_s.is_empty());

    go_on.send(()).unwrap();
    let expected = second.samples_in(0..150);
    let after = listen(&mut *source, |heard| heard.times_s.len() >= expected.len());
    assert_eq!(second.sample_numbers(&after), expected);
    assert!(after.was_told("is back") && after.gaps[0] == 0 && after.times_s.first() > before.times_s.last());
    assert_eq!((after.changes, source.info().channels.len()), (usize::from(first != second), second.channels()));
}

#[test]
fn every_headset_survives_a_rough_stream_and_an_unplugged_cable() {
    let swaps = [(Device::Cyton, Device::Daisy), (Device::Explore(4), Device::ExplorePro(16))];
    thread::scope(|scope| {
        for (first, second) in DEVICES.map(|device| (device, device)).into_iter().chain(swaps) {
            scope.spawn(move || survives(first, second));
        }
    });
}

#[test]
fn a_cyton_switched_off_and_on_behind_its_dongle_is_started_again_and_stopped_at_the_end() {
    let folder = tempfile::tempdir().unwrap();
    let mut cable = Cable::plug_in(&folder.path().join("port"));
    let board = thread::spawn(move || {
        (0..2).for_each(|_| cable.stream(Device::Daisy, &Device::Daisy.packets(0..50)));
        cable.await_command(b"s");
    });
    let mut source = open(Device::Daisy, &folder.path().join("port")).unwrap();
    let heard = listen(&mut *source, |heard| heard.times_s.len() >= 100);
    assert_eq!(Device::Daisy.sample_numbers(&heard), (0..50).chain(0..50).collect::<Vec<_>>());
    drop(source);
    board.join().unwrap();
}

#[test]
fn a_missing_or_silent_headset_is_an_error_with_a_cure() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("port");
    let error = || open(Device::MindWave, &path).err().unwrap().to_string();
    assert!(error().contains(&format!("{}: No such file or directory; plug the headset in", path.display())));
    let _cable = Cable::plug_in(&path);
    assert!(error().contains("switch it on"));
}

#[test]
fn a_mindwave_dongle_may_search_for_ten_seconds() {
    let folder = tempfile::tempdir().unwrap();
    let mut cable = Cable::plug_in(&folder.path().join("port"));
    let dongle = thread::spawn(move || {
        cable.device_end.write_all(&thinkgear(&[0xD4, 1, 0])).unwrap();
        cable.await_command(&[0xC2]);
        thread::sleep(Duration::from_secs(10));
        // The speed that the dongle answered at is still set.
        assert_eq!(termios::tcgetattr(&cable._port).unwrap().output_speed(), 57_600);
        cable.stream(Device::MindWave, &Device::MindWave.packets(0..200));
        cable
    });
    assert_eq!(open(Device::MindWave, &folder.path().join("port")).unwrap().info().rate_hz, 512.0);
    dongle.join().unwrap();
}
