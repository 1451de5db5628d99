//! Which board to open and where, from text such as `cyton:/dev/ttyUSB0`.

use std::{fs::File, net::Ipv4Addr, path::Path, str::FromStr};

use serde_json::{Value, json};

use super::boards::{BOARDS, SYNTHETIC};
use crate::{Error, Origin, Result};

const PLAYBACK: i32 = -3;
const NO_BOARD: i32 = -100;

pub(crate) struct Request {
    /// The board to open.
    pub(super) id: i32,
    /// The board whose array comes: for playback, the one that wrote the file.
    pub(super) layout_id: i32,
    /// BrainFlow's `BrainFlowInputParams`, of which it needs every field.
    pub(super) parameters: Value,
}

impl Request {
    /// Only a real board counts as a headset, and so may drive.
    pub(super) fn origin(&self) -> Origin {
        match self.id {
            SYNTHETIC => Origin::Simulator,
            PLAYBACK => Origin::Recording,
            _ => Origin::Headset,
        }
    }

    /// Fails if there is a file to play that cannot be read. BrainFlow would not say why.
    pub(super) fn check_file(&self) -> Result<()> {
        let path = Path::new(self.parameters["file"].as_str().unwrap_or_default());
        if self.id == PLAYBACK { File::open(path).map(drop).map_err(|error| Error::io(path, &error)) } else { Ok(()) }
    }

    /// Sets `KEY=VALUE`, or the parameter that a bare value looks like.
    fn set(&mut self, text: &str) -> Result<()> {
        let is_in_hex_groups = |mark: char, groups: usize| {
            text.split(mark).count() == groups && text.chars().all(|c| c == mark || c.is_ascii_hexdigit())
        };
        let (host, port) = text.split_once(':').unwrap_or((text, ""));
        let (key, value) = match text.split_once('=') {
            Some(named) => named,
            None if text.starts_with('/') || text.strip_prefix("COM").is_some_and(|n| n.parse::<u8>().is_ok()) => {
                ("serial_port", text)
            }
            // macOS gives a Bluetooth device a UUID in place of its address.
            None if is_in_hex_groups(':', 6) || is_in_hex_groups('-', 5) => ("mac_address", text),
            None if host.parse::<Ipv4Addr>().is_ok() => {
                if !port.is_empty() {
                    self.set(&format!("ip_port={port}"))?;
                }
                ("ip_address", host)
            }
            None => ("serial_number", text),
        };
        match self.parameters.get_mut(key).filter(|_| key != "master_board" && !key.starts_with("file")) {
            Some(Value::String(slot)) => value.clone_into(slot),
            Some(slot) => {
                let invalid = |_| Error::invalid(format!("BrainFlow's {key} is a whole number, and `{value}` is none"));
                *slot = value.parse::<u16>().map_err(invalid)?.into();
            }
            None => {
                let keys =
                    "serial_port, mac_address, ip_address, ip_port, ip_protocol, serial_number, timeout or other_info";
                return Err(Error::invalid(format!("BrainFlow has no parameter `{key}`; use {keys}")));
            }
        }
        Ok(())
    }
}

impl FromStr for Request {
    type Err = Error;

    /// Parses `BOARD`, `BOARD:ADDRESS,...` or `playback:BOARD:FILE`.
    fn from_str(text: &str) -> Result<Self> {
        let (board, rest) = text.split_once(':').unwrap_or((text, ""));
        let parameters = json!({
            "serial_port": "", "mac_address": "", "serial_number": "", "other_info": "", "timeout": 0,
            "ip_address": "", "ip_address_aux": "", "ip_address_anc": "", "ip_protocol": 0,
            "ip_port": 0, "ip_port_aux": 0, "ip_port_anc": 0,
            "file": "", "file_aux": "", "file_anc": "", "master_board": NO_BOARD,
        });
        if ["playback", "playbackfile"].contains(&key(board).as_str()) || board.parse() == Ok(PLAYBACK) {
            let usage = || Error::invalid("name the board that wrote the file, as in brainflow:playback:cyton:FILE");
            let (master, file) = rest.split_once(':').filter(|(_, file)| !file.is_empty()).ok_or_else(usage)?;
            let mut request = Self { id: PLAYBACK, layout_id: board_id(master)?, parameters };
            (request.parameters["file"], request.parameters["master_board"]) = (file.into(), request.layout_id.into());
            return Ok(request);
        }
        let id = board_id(board)?;
        let mut request = Self { id, layout_id: id, parameters };
        rest.split(',').filter(|part| !part.is_empty()).try_for_each(|part| request.set(part))?;
        Ok(request)
    }
}

/// The streaming board is left out: it relays any other, so there is no telling whether a head is behind it.
fn board_id(text: &str) -> Result<i32> {
    let named = BOARDS.iter().find(|board| key(board.name) == key(text)).map(|board| board.id);
    named.or(text.parse().ok().filter(|&id| id >= SYNTHETIC)).ok_or_else(|| {
        let names = BOARDS.iter().map(|board| board.name).collect::<Vec<_>>().join(", ");
        Error::invalid(format!("`{text}` is no BrainFlow board with EEG; use its number, playback, or one of {names}"))
    })
}

/// `MUSE_2_BOARD`, `muse-2` and `muse2` are all `muse2`.
fn key(name: &str) -> String {
    crate::makers::key(name).replace("board", "")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_goes_to_the_parameter_that_it_looks_like() {
        for (text, id, expected) in [
            ("cyton:/dev/ttyUSB0", 0, json!({"serial_port": "/dev/ttyUSB0"})),
            (
                "GANGLION_BOARD:COM3,d2:b4:11:81:48:ad",
                1,
                json!({"serial_port": "COM3", "mac_address": "d2:b4:11:81:48:ad"}),
            ),
            ("cyton-wifi:127.0.0.1:6789", 5, json!({"ip_address": "127.0.0.1", "ip_port": 6789})),
            ("muse2:Muse-\"1,timeout=30", 38, json!({"serial_number": "Muse-\"1", "timeout": 30})),
            ("99", 99, json!({"serial_number": ""})),
            ("playback:crown:a:b,c.csv", PLAYBACK, json!({"file": "a:b,c.csv", "master_board": 23})),
        ] {
            let request: Request = text.parse().unwrap();
            assert_eq!(request.id, id);
            expected
                .as_object()
                .unwrap()
                .iter()
                .for_each(|(key, value)| assert_eq!(&request.parameters[key], value, "{text}"));
        }
        for text in
            ["", "muse9", "-2", "playback", "playback:a.csv", "cyton:port=1", "crown:ip_port=x", "cyton:master_board=1"]
        {
            assert!(text.parse::<Request>().is_err(), "{text}");
        }
    }

    #[test]
    fn however_they_are_spelt_the_synthetic_and_playback_boards_are_no_headset() {
        for text in
            ["synthetic", "SYNTHETIC_BOARD", "-1", "-01", "playback:cyton:a", "-3:0:a", "PLAYBACK_FILE_BOARD:0:a"]
        {
            assert_ne!(text.parse::<Request>().unwrap().origin(), Origin::Headset, "{text}");
        }
        assert_eq!("1".parse::<Request>().unwrap().origin(), Origin::Headset);
    }
}
