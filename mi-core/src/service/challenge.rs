//! Arming by key: `a` shows a random code, and only typing that code arms. No arrow, paste or command can know it.

use std::time::{Duration, Instant};

use mi_cli::Key;

const DIGITS: usize = 4;
/// Nobody reads a code sooner, so what comes before was already typed or pasted.
const READING_TIME: Duration = Duration::from_millis(300);
const TIME_LIMIT: Duration = Duration::from_secs(15);

pub(super) struct Challenge {
    code: String,
    typed: usize,
    shown: Instant,
}

pub(super) enum Answer {
    Incomplete,
    Right,
    Wrong,
}

impl Challenge {
    pub(super) fn new() -> Self {
        // Distinct digits, so that a key that is held down cannot give them.
        let mut digits: Vec<char> = ('0'..='9').collect();
        fastrand::shuffle(&mut digits);
        Self { code: digits[..DIGITS].iter().collect(), typed: 0, shown: Instant::now() }
    }

    pub(super) fn prompt(&self, is_latched: bool) -> String {
        let action = if is_latched { "lift the emergency stop and arm" } else { "arm" };
        format!("To {action}, type {}. Any other key cancels", self.code)
    }

    pub(super) fn has_expired(&self) -> bool {
        self.shown.elapsed() > TIME_LIMIT
    }

    pub(super) fn take(&mut self, key: Key) -> Answer {
        let is_in_time = self.shown.elapsed() > READING_TIME && !self.has_expired();
        let is_next_digit = self.code.chars().nth(self.typed).map(Key::Char) == Some(key);
        self.typed += 1;
        match (is_in_time && is_next_digit, self.typed) {
            (false, _) => Answer::Wrong,
            (true, DIGITS) => Answer::Right,
            (true, _) => Answer::Incomplete,
        }
    }
}
