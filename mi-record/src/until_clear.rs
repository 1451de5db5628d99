//! Trains in the background while a calibration runs, to end it once the verdict is clear.

use std::{
    path::{Path, PathBuf},
    thread::{self, JoinHandle},
};

use mi_train::Loader;

/// The test is repeated after each block, which gives luck many tries. So it is far stricter than training's own.
const CLEAR_P_VALUE: f64 = 0.004;
/// Fewer blocks cannot reach that.
const FEWEST_BLOCKS: u32 = 8;

pub(crate) struct UntilClear {
    path: PathBuf,
    /// Whether the source can wait for a training.
    can_wait: bool,
    blocks_tried: u32,
    training: Option<JoinHandle<bool>>,
    pub(crate) is_clear: bool,
}

impl UntilClear {
    pub(crate) fn new(path: &Path, can_wait: bool) -> Self {
        Self { path: path.into(), can_wait, blocks_tried: FEWEST_BLOCKS - 1, training: None, is_clear: false }
    }

    pub(crate) fn follow(&mut self, blocks_done: u32) {
        if let Some(training) = self.training.take_if(|training| self.can_wait || training.is_finished()) {
            self.is_clear = training.join().unwrap_or(false);
        }
        if !self.is_clear && self.training.is_none() && blocks_done > self.blocks_tried {
            let path = self.path.clone();
            (self.blocks_tried, self.training) = (blocks_done, Some(thread::spawn(|| is_clear(path))));
        }
    }
}

fn is_clear(path: PathBuf) -> bool {
    let trained = Loader::new(&drop).load(&[path]).ok().and_then(|calibration| mi_train::train(&calibration).ok());
    trained.is_some_and(|trained| {
        let is_significant = trained.chance.p_value.is_some_and(|p_value| p_value <= CLEAR_P_VALUE);
        let wakes_the_chair = trained.pace.is_some_and(|pace| pace.median_wake_s.is_some());
        is_significant && wakes_the_chair && trained.model.scores.above_chance
    })
}
