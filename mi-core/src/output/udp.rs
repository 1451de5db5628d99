//! Outputs that send one datagram per reading.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};

use mi_dsp::supervisor::STALE_S;
use mi_eeg::Result;
use serde::Serialize;

use super::{Output, device_error};
use crate::Guidance;
use crate::{JsonLine, Reading, Status};

/// The simulator's own cruising speed, and a brisk turn in degrees a second.
const UNITY_FULL_SPEED: f64 = 10.0;
const UNITY_FULL_TURN: f64 = 90.0;
/// The simulator has no timeout, so the last stop must not be lost.
const UNITY_LAST_STOPS: usize = 3;

/// Where datagrams go. It is not connected, so that a receiver that has yet to start is no error.
pub struct Peer {
    socket: UdpSocket,
    address: SocketAddr,
}

impl Peer {
    /// Looks up `HOST:PORT`, preferring IPv4.
    pub fn open(address: &str) -> Result<Self> {
        let found = address.to_socket_addrs().ok().and_then(|found| found.min_by_key(SocketAddr::is_ipv6));
        let address = found.ok_or(device_error("the host is not known; check its name, or give its IP address"))?;
        let own: IpAddr = match address.ip() {
            ip if ip.is_loopback() => ip,
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        Ok(Self { socket: UdpSocket::bind((own, 0)).map_err(device_error)?, address })
    }

    /// Sends one datagram.
    pub fn send(&self, text: &str) -> Result<()> {
        self.socket.send_to(text.as_bytes(), self.address).map(drop).map_err(device_error)
    }
}

/// The JSON line, with a sequence number and how long a receiver may act on it.
pub(super) struct Heartbeat {
    peer: Peer,
    sent: u64,
}

#[derive(Serialize)]
struct Beat {
    seq: u64,
    valid_for_ms: u32,
    #[serde(flatten)]
    line: JsonLine,
}

impl Heartbeat {
    pub(super) fn open(address: &str) -> Result<Self> {
        Ok(Self { peer: Peer::open(address)?, sent: 0 })
    }
}

impl Output for Heartbeat {
    fn send(&mut self, reading: &Reading, guidance: &Guidance) -> Result<()> {
        self.sent += 1;
        let beat = Beat {
            seq: self.sent,
            valid_for_ms: (STALE_S * 1000.0) as u32,
            line: JsonLine::new(reading, Some(guidance)),
        };
        self.peer.send(&serde_json::to_string(&beat).map_err(device_error)?)
    }
}

/// The Gazebaes wheelchair simulator. Its `c move` only toggles a state that we cannot read, so we never send it.
pub(super) struct Unity {
    peer: Peer,
    notice: Option<String>,
}

impl Unity {
    pub(super) fn open(address: &str) -> Result<Self> {
        let notice = Some("Press M in the wheelchair simulator once, to let its chair move".into());
        Ok(Self { peer: Peer::open(address)?, notice })
    }
}

impl Output for Unity {
    fn send(&mut self, &Reading { decision, drive, .. }: &Reading, _: &Guidance) -> Result<()> {
        let text = format!("d [{:.2},{:.2}]", drive.speed * UNITY_FULL_SPEED, drive.turn * UNITY_FULL_TURN);
        let copies = if decision.status() == Status::Ended { UNITY_LAST_STOPS } else { 1 };
        (0..copies).try_for_each(|_| self.peer.send(&text))
    }

    fn take_notice(&mut self) -> Option<String> {
        self.notice.take()
    }
}
