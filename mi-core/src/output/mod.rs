//! Where readings go besides stdout.
#![allow(missing_docs)]

mod jrk;
mod lsl;
pub mod pyff;
#[cfg(feature = "ros2")]
mod ros2;
mod udp;

use std::{fmt, str::FromStr};

use anyhow::{Context, Result};
pub use lsl::LINGER as LSL_LINGER;
pub use udp::Peer;

use crate::Reading;

/// Something that takes readings. It runs on its own thread, and a failure stops the chair.
pub trait Output: Send {
    /// Passes a reading on. After a failure it is called again, and should try to recover.
    fn send(&mut self, reading: &Reading) -> Result<()>;

    /// A record wants each step in turn. A chair wants only the present, and at once when that changes.
    fn wants_every_step(&self) -> bool {
        false
    }
}

/// The value of `--output`.
#[derive(Debug, Clone)]
pub struct OutputSpec {
    text: String,
    pub kind: Kind,
}

#[derive(Debug, Clone)]
pub enum Kind {
    Lsl(String),
    Udp(String),
    Unity(String),
    Jrk([String; 2]),
    #[cfg(feature = "ros2")]
    Ros2(String),
}

impl OutputSpec {
    /// A heartbeat moves nothing by itself, and its `drive` stays disarmed unless the source and model are fit.
    pub fn moves_chair(&self) -> bool {
        !matches!(self.kind, Kind::Lsl(_) | Kind::Udp(_))
    }

    pub fn open(&self) -> Result<Box<dyn Output>> {
        let open = || -> Result<Box<dyn Output>> {
            Ok(match &self.kind {
                Kind::Lsl(name) => Box::new(lsl::Predictions::open(name)?),
                Kind::Udp(address) => Box::new(udp::Heartbeat::open(address)?),
                Kind::Unity(address) => Box::new(udp::Unity::open(address)?),
                Kind::Jrk(ports) => Box::new(jrk::Motors::open(ports)?),
                #[cfg(feature = "ros2")]
                Kind::Ros2(topic) => Box::new(ros2::Publisher::open(topic)?),
            })
        };
        open().with_context(|| format!("--output {self}"))
    }
}

impl FromStr for OutputSpec {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (kind, detail) = text.split_once(':').unwrap_or((text, ""));
        let address = || {
            let has_port = detail
                .rsplit_once(':')
                .is_some_and(|(host, port)| !host.is_empty() && port.parse().is_ok_and(|port: u16| port > 0));
            has_port.then(|| detail.to_owned()).ok_or("give a host and a port, as in udp:127.0.0.1:9000")
        };
        let kind = match kind.to_lowercase().as_str() {
            "lsl" => Kind::Lsl(if detail.is_empty() { "mi-core" } else { detail }.into()),
            "udp" => Kind::Udp(address()?),
            "unity" => Kind::Unity(address()?),
            "jrk" => {
                Kind::Jrk(jrk::ports(detail).ok_or("give two different ports, as in jrk:/dev/ttyACM0,/dev/ttyACM2")?)
            }
            #[cfg(feature = "ros2")]
            "ros2" if !detail.is_empty() => Kind::Ros2(detail.into()),
            #[cfg(not(feature = "ros2"))]
            "ros2" => return Err("this build lacks ROS 2; build mi-core with --features ros2"),
            _ => return Err("use lsl[:NAME], udp:HOST:PORT, unity:HOST:PORT, jrk:LEFT_PORT,RIGHT_PORT or ros2:TOPIC"),
        };
        Ok(Self { text: text.into(), kind })
    }
}

impl fmt::Display for OutputSpec {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}
