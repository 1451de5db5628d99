//! Splits what a terminal sends into keys. An escape sequence is read whole, so an arrow is never taken for a letter.

const ESCAPE: u8 = 0x1b;

/// One key press.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Key {
    /// An ASCII key, in lower case.
    Char(char),
    /// The up arrow.
    Up,
    /// The down arrow.
    Down,
    /// The left arrow.
    Left,
    /// The right arrow.
    Right,
    /// Any other key or sequence.
    Other,
}

/// Remembers a sequence that is split between two reads.
#[derive(Debug, Clone, Copy, Default)]
pub enum KeyParser {
    /// Between keys.
    #[default]
    Ground,
    /// After Escape.
    Escaped,
    /// Inside a control sequence, before its final byte.
    InSequence,
}

impl Key {
    /// Whether this is an emergency stop key.
    pub fn is_stop(self) -> bool {
        matches!(self, Self::Char(' ' | 's'))
    }
}

impl KeyParser {
    /// Takes one byte, and gives the key that it completes.
    pub fn push(&mut self, byte: u8) -> Option<Key> {
        let plain = if byte.is_ascii() { Key::Char(byte.to_ascii_lowercase().into()) } else { Key::Other };
        let (next, key) = match (*self, byte) {
            (_, ESCAPE) => (Self::Escaped, None),
            // Nothing that was typed before may swallow a stop. No key sends a space or an `s` within a sequence.
            (_, b' ' | b's') | (Self::Ground, _) | (Self::Escaped, b'S') => (Self::Ground, Some(plain)),
            (Self::Escaped, b'[' | b'O') | (Self::InSequence, b'!'..=b'?' | b'[') => (Self::InSequence, None),
            (Self::InSequence, b'A') => (Self::Ground, Some(Key::Up)),
            (Self::InSequence, b'B') => (Self::Ground, Some(Key::Down)),
            (Self::InSequence, b'C') => (Self::Ground, Some(Key::Right)),
            (Self::InSequence, b'D') => (Self::Ground, Some(Key::Left)),
            _ => (Self::Ground, Some(Key::Other)),
        };
        *self = next;
        key
    }
}

#[cfg(test)]
mod tests {
    use super::{Key::*, *};

    #[test]
    fn sequences_are_read_whole_and_swallow_no_stop() {
        let mut parser = KeyParser::default();
        let typed = b"\x1b[A\x1bOD\x1b[1;5C\x1b[[A\x1ba\x1b[200~A\x1b \x1b[s";
        let keys: Vec<Key> = typed.iter().filter_map(|byte| parser.push(*byte)).collect();
        assert_eq!(keys, [Up, Left, Right, Up, Other, Other, Char('a'), Char(' '), Char('s')]);
    }
}
