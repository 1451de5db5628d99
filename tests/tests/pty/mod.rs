//! Runs a program in a pseudo-terminal, and reads its screen as a terminal would show it.

use std::{
    fs::File,
    io::{Read, Write},
    os::unix::process::CommandExt,
    process::{Child, Command, ExitStatus},
    time::{Duration, Instant},
};

use rustix::{
    event::{PollFd, PollFlags, Timespec, poll},
    fs::{Mode, OFlags},
    io::{FdFlags, fcntl_setfd},
    process::{self, Pid, Signal},
    pty,
    termios::{self, Action, LocalModes, Winsize},
};

const PATIENCE: Duration = Duration::from_secs(120);

pub(crate) struct Pty {
    child: Child,
    /// The terminal's end, until it is closed.
    master: Option<File>,
    slave: File,
    parser: vt100::Parser,
    /// All that the program has written.
    pub(crate) output: Vec<u8>,
}

#[allow(dead_code, reason = "each test program uses a part")]
impl Pty {
    /// Starts `command` in a terminal of 80x24 that is its own.
    pub(crate) fn spawn(command: &mut Command) -> Self {
        let master = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY).unwrap();
        fcntl_setfd(&master, FdFlags::CLOEXEC).unwrap();
        pty::grantpt(&master).and_then(|()| pty::unlockpt(&master)).unwrap();
        let name = pty::ptsname(&master, []).unwrap();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let slave = File::from(rustix::fs::open(name, flags, Mode::empty()).unwrap());
        set_size(&slave, 80, 24);
        let [stdin, stdout, stderr, own] = [(); 4].map(|()| slave.try_clone().unwrap());
        command.stdin(stdin).stdout(stdout).stderr(stderr).env("TERM", "xterm-256color").env_remove("NO_COLOR");
        // SAFETY: between fork and exec, the closure only makes two system calls.
        #[allow(unsafe_code)]
        unsafe {
            command.pre_exec(move || Ok(process::setsid().and_then(|_| process::ioctl_tiocsctty(&own))?));
        }
        let (child, parser) = (command.spawn().unwrap(), vt100::Parser::new(24, 80, 0));
        Self { child, master: Some(master.into()), slave, parser, output: Vec::new() }
    }

    pub(crate) fn screen(&self) -> &vt100::Screen {
        self.parser.screen()
    }

    pub(crate) fn wait_until(&mut self, what: &str, mut is_met: impl FnMut(&mut Self) -> bool) {
        let start = Instant::now();
        while !is_met(self) {
            assert!(start.elapsed() < PATIENCE, "still waiting for {what}:\n{}", self.screen().contents());
            self.read();
        }
    }

    pub(crate) fn wait_for(&mut self, text: &str) {
        self.wait_until(text, |pty| pty.screen().contents().contains(text));
    }

    pub(crate) fn press(&mut self, keys: &str) {
        self.master.as_ref().unwrap().write_all(keys.as_bytes()).unwrap();
    }

    pub(crate) fn resize(&mut self, columns: u16, rows: u16) {
        while self.read() {}
        self.parser.screen_mut().set_size(rows, columns);
        set_size(&self.slave, columns, rows);
    }

    /// Forgets the output, once no more has come for half a second.
    pub(crate) fn drain(&mut self) {
        let mut heard = (self.output.len(), Instant::now());
        self.wait_until("silence", |pty| {
            heard = if pty.output.len() == heard.0 { heard } else { (pty.output.len(), Instant::now()) };
            heard.1.elapsed() > Duration::from_millis(500)
        });
        self.output.clear();
    }

    /// Turns line editing on, as a shell does before `fg`, and waits until the program has turned it off again.
    pub(crate) fn edit_lines(&mut self) {
        let mut settings = termios::tcgetattr(&self.slave).unwrap();
        settings.local_modes.insert(LocalModes::ICANON);
        termios::tcsetattr(&self.slave, termios::OptionalActions::Now, &settings).unwrap();
        let is_raw = |pty: &mut Self| !termios::tcgetattr(&pty.slave).unwrap().local_modes.contains(LocalModes::ICANON);
        self.wait_until("single keys", is_raw);
    }

    /// Makes the program's writes block, or go on.
    pub(crate) fn block(&self, is_blocked: bool) {
        termios::tcflow(&self.slave, if is_blocked { Action::OOff } else { Action::OOn }).unwrap();
    }

    pub(crate) fn signal(&self, signal: Signal) {
        process::kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Closes the terminal's window.
    pub(crate) fn close(&mut self) {
        self.master = None;
    }

    /// Waits for the program to exit. Unless the terminal is closed, it must be as it was found.
    pub(crate) fn finish(&mut self) -> ExitStatus {
        self.wait_until("the end", |pty| pty.child.try_wait().unwrap().is_some());
        while self.read() {}
        if let Some(master) = &self.master {
            let modes = termios::tcgetattr(master).unwrap().local_modes;
            assert!(modes.contains(LocalModes::ICANON | LocalModes::ECHO), "left in raw mode");
            assert!(!self.screen().alternate_screen() && !self.screen().hide_cursor(), "the screen was not given back");
        }
        self.child.wait().unwrap()
    }

    /// Takes in what comes within a moment, and says whether anything did.
    fn read(&mut self) -> bool {
        let mut ready: Vec<_> = self.master.iter().map(|master| PollFd::new(master, PollFlags::IN)).collect();
        if poll(&mut ready, Some(&Timespec { tv_sec: 0, tv_nsec: 10_000_000 })) != Ok(1) {
            return false;
        }
        let mut bytes = [0; 1 << 16];
        let count = self.master.as_ref().unwrap().read(&mut bytes).unwrap_or(0);
        self.parser.process(&bytes[..count]);
        self.output.extend(&bytes[..count]);
        count > 0
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn set_size(terminal: &File, ws_col: u16, ws_row: u16) {
    termios::tcsetwinsize(terminal, Winsize { ws_row, ws_col, ws_xpixel: 0, ws_ypixel: 0 }).unwrap();
}
