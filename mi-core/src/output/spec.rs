//! Names an output, and opens it.

use std::{fmt, str::FromStr};

use mi_eeg::{Error, ErrorKind, Result};

use super::{Output, jrk, lsl, udp};
use crate::{DriveState, Guidance, Reading};

/// An output as text, such as `udp:127.0.0.1:9000`.
#[derive(Debug, Clone)]
pub struct OutputSpec {
    text: String,
    /// What the text names.
    #[doc(hidden)]
    pub kind: Kind,
}

/// The kinds of output.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Kind {
    /// An LSL stream with this name.
    Lsl(String),
    /// A JSON heartbeat to this host and port.
    Udp(String),
    /// The Gazebaes wheelchair simulator at this host and port.
    Unity(String),
    /// The ports of the left and the right Jrk G2. A leading `-` inverts that motor.
    Jrk([String; 2]),
    /// A ROS 2 topic of `Twist`.
    Ros2(String),
    /// A ROS 2 topic of `TwistStamped`.
    Ros2Stamped(String),
}

impl OutputSpec {
    /// Whether a chair may obey it: true for all but LSL.
    pub fn reaches_chair(&self) -> bool {
        !matches!(self.kind, Kind::Lsl(_))
    }

    /// Whether it commands a chair directly. A heartbeat moves one only through its receiver.
    pub fn moves_chair(&self) -> bool {
        !matches!(self.kind, Kind::Lsl(_) | Kind::Udp(_))
    }

    /// Opens it. The error begins with the output's text.
    #[doc(hidden)]
    pub fn open(&self) -> Result<Box<dyn Output>> {
        fn checked(output: impl Output + 'static) -> Box<dyn Output> {
            Box::new(Checked(output))
        }
        let output = match &self.kind {
            Kind::Lsl(name) => lsl::Predictions::open(name).map(checked),
            Kind::Udp(address) => udp::Heartbeat::open(address).map(checked),
            Kind::Unity(address) => udp::Unity::open(address).map(checked),
            Kind::Jrk(ports) => jrk::Motors::open(ports).map(checked),
            #[cfg(feature = "ros2")]
            Kind::Ros2(topic) => super::ros2::Publisher::twist(topic).map(checked),
            #[cfg(feature = "ros2")]
            Kind::Ros2Stamped(topic) => super::ros2::Publisher::twist_stamped(topic).map(checked),
            #[cfg(not(feature = "ros2"))]
            Kind::Ros2(_) | Kind::Ros2Stamped(_) => Err(Error::of(ErrorKind::Invalid, NO_ROS2)),
        };
        output.map_err(|error| error.about(self))
    }
}

const NO_ROS2: &str = "this build lacks ROS 2; build mi-core with the cargo feature ros2";

/// Gives an output only drives that keep to the rules, whoever made them.
struct Checked<O>(O);

impl<O: Output> Output for Checked<O> {
    fn send(&mut self, reading: &Reading, guidance: &Guidance) -> Result<()> {
        let mut reading = *reading;
        let drive = &mut reading.drive;
        let is_in_range = drive.speed.abs() <= 1.0 && drive.turn.abs() <= 1.0;
        if drive.state != DriveState::Moving || !is_in_range {
            (drive.speed, drive.turn) = (0.0, 0.0);
        }
        self.0.send(&reading, guidance)
    }

    fn take_notice(&mut self) -> Option<String> {
        self.0.take_notice()
    }

    fn wants_every_step(&self) -> bool {
        self.0.wants_every_step()
    }
}

impl FromStr for OutputSpec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let kind = Kind::parse(text).map_err(|form| Error::of(ErrorKind::Invalid, form))?;
        Ok(Self { text: text.into(), kind })
    }
}

impl Kind {
    fn parse(text: &str) -> std::result::Result<Self, &'static str> {
        let (kind, detail) = text.split_once(':').unwrap_or((text, ""));
        let address = || {
            let has_port = detail
                .rsplit_once(':')
                .is_some_and(|(host, port)| !host.is_empty() && port.parse().is_ok_and(|port: u16| port > 0));
            has_port.then(|| detail.to_owned()).ok_or("give a host and a port, as in udp:127.0.0.1:9000")
        };
        let two_ports = "give two different ports, as in jrk:/dev/serial/by-id/LEFT,/dev/serial/by-id/RIGHT";
        let kind = match kind.to_lowercase().as_str() {
            "lsl" => Kind::Lsl(if detail.is_empty() { "mi-core" } else { detail }.into()),
            "udp" => Kind::Udp(address()?),
            "unity" => Kind::Unity(address()?),
            "jrk" => Kind::Jrk(jrk::ports(detail).ok_or(two_ports)?),
            "ros2" | "ros2-stamped" if !cfg!(feature = "ros2") => return Err(NO_ROS2),
            "ros2" if !detail.is_empty() => Kind::Ros2(detail.into()),
            "ros2-stamped" if !detail.is_empty() => Kind::Ros2Stamped(detail.into()),
            _ => {
                return Err("use lsl[:NAME], udp:HOST:PORT, unity:HOST:PORT, jrk:LEFT_PORT,RIGHT_PORT, ros2:TOPIC or \
                            ros2-stamped:TOPIC");
            }
        };
        Ok(kind)
    }
}

impl fmt::Display for OutputSpec {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}
