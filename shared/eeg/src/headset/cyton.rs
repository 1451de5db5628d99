//! The OpenBCI Cyton. A packet is `A0`, a counter, eight 24-bit values, six bytes that we ignore, and `C0` to `CF`.
//!
//! With a Daisy, odd packets carry the board's channels and even ones the Daisy's, so there are half as many samples.

use std::time::Duration;

use super::{
    outbox::{Outbox, stream_info},
    protocol::{Protocol, signed_24},
};

const PACKET_SIZE: usize = 33;
const HEADER: u8 = 0xA0;
const PACKET_HZ: f64 = 250.0;
/// At the gain of 24 that a reset sets.
const UV_PER_COUNT: f64 = 4.5e6 / 24.0 / 8_388_607.0;
/// How far to look for the packet that confirms a doubtful one.
const LOOKAHEAD: usize = 8 * PACKET_SIZE;
/// So many packets show whether there is a Daisy, when the board does not say.
const PACKETS_TO_JUDGE: usize = 100;
const LONGEST_REPLY: usize = 512;

/// Each command and how long to wait for its reply: stop, reset, use the Daisy if there is one, start.
const HANDSHAKE: [(&[u8], Duration); 4] = [
    (b"s", Duration::from_millis(200)),
    (b"v", Duration::from_millis(2000)),
    (b"C", Duration::from_millis(500)),
    (b"b", Duration::ZERO),
];

#[derive(Clone, Copy)]
struct Packet {
    count: u8,
    values_uv: [f64; 8],
}

#[derive(Default)]
pub(crate) struct Cyton {
    /// The counter of the latest packet that was found.
    latest_count: Option<u8>,
    /// The bytes since the latest packet or reply.
    reply: Vec<u8>,
    commands_sent: usize,
    next_command: Duration,
    has_daisy: Option<bool>,
    /// Packets that wait for `has_daisy`.
    held: Vec<Packet>,
    /// The latest packet that was passed on, and its number from the start.
    passed: Option<(Packet, u64)>,
}

impl Protocol for Cyton {
    const NAME: &str = "Cyton";
    const BAUDS: &[u32] = &[115_200];

    fn decode<'a>(&mut self, mut rest: &'a [u8], outbox: &mut Outbox) -> &'a [u8] {
        while let Some(is_packet) = starts_with_packet(rest, self.latest_count) {
            if is_packet {
                let (words, _) = rest[2..].as_chunks();
                let values_uv = std::array::from_fn(|channel| f64::from(signed_24(words[channel])) * UV_PER_COUNT);
                self.latest_count = Some(rest[1]);
                self.reply.clear();
                self.held.push(Packet { count: rest[1], values_uv });
                self.release(outbox);
            } else {
                self.take_reply_byte(rest[0]);
            }
            rest = &rest[if is_packet { PACKET_SIZE } else { 1 }..];
        }
        rest
    }

    fn command(&mut self, since_opening: Duration) -> &'static [u8] {
        if since_opening < self.next_command {
            return &[];
        }
        // There is no need to ask for a Daisy that the reply to the reset has named.
        if self.has_daisy.is_some() && self.commands_sent == 2 {
            self.commands_sent += 1;
        }
        let Some(&(command, wait)) = HANDSHAKE.get(self.commands_sent) else { return &[] };
        self.commands_sent += 1;
        self.next_command = since_opening + wait;
        command
    }

    fn stop_command(&self) -> &'static [u8] {
        b"s"
    }
}

impl Cyton {
    /// Takes a byte that belongs to no packet, and acts on the reply that it may end.
    fn take_reply_byte(&mut self, byte: u8) {
        if self.passed.is_some() || self.reply.len() == LONGEST_REPLY {
            self.reply.clear();
        }
        self.reply.push(byte.to_ascii_lowercase());
        if !self.reply.ends_with(b"$$$") {
            return;
        }
        let reply = String::from_utf8_lossy(&std::mem::take(&mut self.reply)).into_owned();
        if reply.contains("no daisy") || reply.ends_with("8$$$") {
            self.has_daisy = Some(false);
        } else if reply.contains("daisy") || reply.ends_with("16$$$") {
            self.has_daisy = Some(true);
        }
        // The board listens, so what came before was the end of an earlier stream.
        self.held.clear();
        self.latest_count = None;
        self.next_command = Duration::ZERO;
    }

    fn release(&mut self, outbox: &mut Outbox) {
        if self.has_daisy.is_none() && self.held.len() == PACKETS_TO_JUDGE {
            let has_daisy = alternates(&self.held);
            let channels = if has_daisy { 16 } else { 8 };
            outbox.notice(format!("the Cyton did not say whether it has a Daisy; its data show {channels} channels"));
            self.has_daisy = Some(has_daisy);
        }
        let Some(has_daisy) = self.has_daisy else { return };
        if self.passed.is_none() {
            let (channels, rate_hz) = if has_daisy { (16, PACKET_HZ / 2.0) } else { (8, PACKET_HZ) };
            outbox.describe(&stream_info(Self::NAME, 0..channels, rate_hz));
        }
        for packet in self.held.drain(..) {
            let step = self.passed.map_or(1, |(before, _)| packet.count.wrapping_sub(before.count));
            let number = self.passed.map_or(0, |(_, number)| number + u64::from(step));
            let before = self.passed.replace((packet, number)).filter(|_| step == 1);
            let time_s = number as f64 / PACKET_HZ;
            if step != 1 {
                outbox.gap();
            }
            match before {
                _ if !has_daisy => outbox.sample(time_s, packet.values_uv),
                Some((board, _)) if packet.count.is_multiple_of(2) => {
                    outbox.sample(time_s, board.values_uv.into_iter().chain(packet.values_uv));
                }
                _ => {}
            }
        }
    }
}

/// Whether a new packet starts here, or `None` if more bytes must tell. `latest` is the counter of the one before.
///
/// There is no checksum, and one stray header in sixteen has a footer in the right place. So a packet counts only if
/// its counter follows the one before, or the next packet's follows it. A repeated packet does neither.
fn starts_with_packet(bytes: &[u8], latest: Option<u8>) -> Option<bool> {
    let counter_at = |at: usize| match *bytes.get(at)? {
        HEADER => Some((bytes.get(at + PACKET_SIZE - 1)? >> 4 == 0xC).then_some(bytes[at + 1])),
        _ => Some(None),
    };
    let Some(count) = counter_at(0)?.filter(|&count| Some(count) != latest) else { return Some(false) };
    let expected = latest.map(|latest| latest.wrapping_add(1));
    let comes_soon = |later: u8| (1..=3).contains(&later.wrapping_sub(count));
    if Some(count) == expected {
        // If a later packet seems to start inside this one, this one may have been cut short.
        let is_doubtful = bytes[2..PACKET_SIZE].windows(2).any(|pair| pair[0] == HEADER && comes_soon(pair[1]));
        return Some(!is_doubtful || bytes.get(PACKET_SIZE..PACKET_SIZE + 2)? == [HEADER, count.wrapping_add(1)]);
    }
    for at in 1..LOOKAHEAD {
        let Some(later) = counter_at(at)? else { continue };
        if Some(later) == expected {
            return Some(false);
        }
        if at >= PACKET_SIZE && comes_soon(later) {
            return Some(true);
        }
    }
    Some(false)
}

/// Whether the packets come from two boards in turn: then each is much more like the last but one than like the last.
fn alternates(packets: &[Packet]) -> bool {
    let distance =
        |a: &Packet, b: &Packet| a.values_uv.iter().zip(b.values_uv).map(|(a, b)| (a - b).abs()).sum::<f64>();
    let votes =
        packets.windows(3).filter(|three| distance(&three[2], &three[1]) > 1.5 * distance(&three[2], &three[0]));
    votes.count() > packets.len() * 2 / 3
}
