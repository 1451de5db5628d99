//! Publishes a small value so that any number of threads can read it without waiting, or making the writer wait.

use std::{
    marker::PhantomData,
    sync::atomic::{AtomicU64, Ordering::*, fence},
};

use serde::{Serialize, de::DeserializeOwned};

const SLOTS: usize = 16;
/// Room for a supervisor in ask mode.
const WORDS: usize = 80;
const ATTEMPTS: usize = 4;

/// A ring of sequence locks. A reader takes the newest finished slot, which is not the one being written.
pub(crate) struct Seqlock<T> {
    newest: AtomicU64,
    slots: [Slot; SLOTS],
    content: PhantomData<fn(T) -> T>,
}

struct Slot {
    /// The number of the publication held, or 0 while one is being written.
    number: AtomicU64,
    words: [AtomicU64; WORDS],
}

impl Slot {
    const fn empty() -> Self {
        Self { number: AtomicU64::new(0), words: [const { AtomicU64::new(0) }; WORDS] }
    }
}

impl<T: Serialize + DeserializeOwned> Seqlock<T> {
    pub(crate) fn new(value: &T) -> Self {
        let seqlock = Self { newest: AtomicU64::new(0), slots: [const { Slot::empty() }; SLOTS], content: PhantomData };
        seqlock.publish(value);
        seqlock
    }

    /// Only one thread at a time may call this.
    pub(crate) fn publish(&self, value: &T) {
        let mut bytes = [[0; 8]; WORDS];
        postcard::to_slice(value, bytes.as_flattened_mut()).expect("a published value fits its slot");
        let number = self.newest.load(Relaxed) + 1;
        let slot = &self.slots[number as usize % SLOTS];
        slot.number.store(0, Relaxed);
        fence(Release);
        slot.words.iter().zip(bytes).for_each(|(word, bytes)| word.store(u64::from_ne_bytes(bytes), Relaxed));
        slot.number.store(number, Release);
        self.newest.store(number, Release);
    }

    /// The newest value, in a bounded number of steps. `None` if the writer lapped the whole ring during each attempt.
    pub(crate) fn read(&self) -> Option<T> {
        (0..ATTEMPTS).find_map(|_| {
            let number = self.newest.load(Acquire);
            let slot = &self.slots[number as usize % SLOTS];
            let mut bytes = [[0; 8]; WORDS];
            for (bytes, word) in bytes.iter_mut().zip(&slot.words) {
                *bytes = word.load(Relaxed).to_ne_bytes();
            }
            fence(Acquire);
            (slot.number.load(Relaxed) == number).then(|| postcard::from_bytes(bytes.as_flattened()).ok())?
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reader_never_sees_a_mixture_or_an_older_value() {
        let seqlock = Seqlock::new(&[0.0; 20]);
        std::thread::scope(|scope| {
            scope.spawn(|| (1..=50_000).for_each(|i| seqlock.publish(&[f64::from(i); 20])));
            let mut last = 0.0;
            while last < 50_000.0 {
                if let Some(values) = seqlock.read() {
                    assert!(values[0] >= last && values == [values[0]; 20]);
                    last = values[0];
                }
            }
        });
    }
}
