//! Values in a byte stream: each is its length (u32), its CRC-32 (u32) and its postcard bytes.

use std::io::{self, Read};

use crc::{CRC_32_ISO_HDLC, Crc};
use serde::{Serialize, de::DeserializeOwned};

const CHECKSUM: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    let bytes = postcard::to_stdvec(value).expect("plain data always serialises");
    [&(bytes.len() as u32).to_le_bytes()[..], &CHECKSUM.checksum(&bytes).to_le_bytes(), &bytes].concat()
}

/// Fails with `UnexpectedEof` if the stream ends, and with `InvalidData` if it is damaged.
pub(crate) fn read<T: DeserializeOwned>(stream: &mut impl Read) -> io::Result<T> {
    let mut header = [[0; 4]; 2];
    stream.read_exact(header.as_flattened_mut())?;
    let [length, checksum] = header.map(u32::from_le_bytes);
    // A power cut can leave zeros where the end of a file should be. No frame is empty.
    if length == 0 {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    // Memory grows with the bytes that are there, not with the length that is claimed.
    let mut bytes = Vec::new();
    if stream.take(length.into()).read_to_end(&mut bytes)? < length as usize {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    let value = (CHECKSUM.checksum(&bytes) == checksum).then(|| postcard::from_bytes(&bytes).ok()).flatten();
    value.ok_or(io::ErrorKind::InvalidData.into())
}
