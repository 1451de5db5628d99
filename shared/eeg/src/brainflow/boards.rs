//! BrainFlow's boards that have EEG, as version 5.24 describes them. A test compares this table with its package.
//!
//! A file does not say which board wrote it, and must open without BrainFlow, so the layouts are kept here. A live
//! session asks the library, and so also knows newer boards, by their number.

use std::ops::Range;

pub(super) const SYNTHETIC: i32 = -1;

/// A board, and the columns of its array.
#[derive(Debug, Clone)]
pub(crate) struct Board {
    /// Its name in `BoardIds`, in lower case and without `_BOARD`.
    pub name: &'static str,
    pub id: i32,
    pub width: usize,
    pub eeg: Range<usize>,
    pub rate_hz: f64,
    pub counter: usize,
    pub time: usize,
    pub marker: usize,
}

const fn board(name: &'static str, id: i32, width: usize, eeg: Range<usize>, rate_hz: f64) -> Board {
    Board { name, id, width, eeg, rate_hz, counter: 0, time: width - 2, marker: width - 1 }
}

pub(super) const BOARDS: &[Board] = &[
    board("synthetic", -1, 32, 1..17, 250.0),
    board("cyton", 0, 24, 1..9, 250.0),
    board("ganglion", 1, 15, 1..5, 200.0),
    board("cyton_daisy", 2, 32, 1..17, 125.0),
    board("galea", 3, 29, 9..25, 250.0),
    board("ganglion_wifi", 4, 25, 1..5, 1600.0),
    board("cyton_wifi", 5, 24, 1..9, 1000.0),
    board("cyton_daisy_wifi", 6, 32, 1..17, 1000.0),
    board("brainbit", 7, 12, 1..5, 250.0),
    Board { counter: 15, ..board("unicorn", 8, 19, 0..8, 250.0) },
    board("callibri_eeg", 9, 4, 1..2, 250.0),
    board("notion_1", 13, 12, 1..9, 250.0),
    board("notion_2", 14, 12, 1..9, 250.0),
    board("freeeeg32", 17, 35, 1..33, 512.0),
    board("brainbit_bled", 18, 8, 1..5, 250.0),
    board("muse_s_bled", 21, 8, 1..5, 256.0),
    board("muse_2_bled", 22, 8, 1..5, 256.0),
    board("crown", 23, 12, 1..9, 256.0),
    board("ant_neuro_ee_411", 25, 14, 1..9, 2000.0),
    board("ant_neuro_ee_430", 26, 14, 1..9, 512.0),
    board("ant_neuro_ee_211", 27, 70, 1..65, 2000.0),
    board("ant_neuro_ee_212", 28, 38, 1..33, 2000.0),
    board("ant_neuro_ee_213", 29, 22, 1..17, 2000.0),
    board("ant_neuro_ee_214", 30, 62, 1..33, 2000.0),
    board("ant_neuro_ee_215", 31, 94, 1..65, 2000.0),
    board("ant_neuro_ee_221", 32, 22, 1..17, 16000.0),
    board("ant_neuro_ee_222", 33, 38, 1..33, 16000.0),
    board("ant_neuro_ee_223", 34, 62, 1..33, 16000.0),
    board("ant_neuro_ee_224", 35, 70, 1..65, 16000.0),
    board("ant_neuro_ee_225", 36, 94, 1..65, 16000.0),
    board("enophone", 37, 7, 1..5, 250.0),
    board("muse_2", 38, 8, 1..5, 256.0),
    board("muse_s", 39, 8, 1..5, 256.0),
    Board { time: 16, marker: 15, ..board("brainalive", 40, 17, 1..9, 250.0) },
    board("muse_2016", 41, 7, 1..5, 256.0),
    board("muse_2016_bled", 42, 7, 1..5, 256.0),
    board("explore_4_chan", 44, 8, 1..5, 250.0),
    board("explore_8_chan", 45, 12, 1..9, 250.0),
    board("ganglion_native", 46, 15, 1..5, 200.0),
    board("ntl_wifi", 50, 25, 1..9, 250.0),
    board("ant_neuro_ee_511", 51, 34, 1..25, 4096.0),
    board("freeeeg128", 52, 131, 1..129, 256.0),
    board("aavaa_v3", 53, 17, 1..9, 50.0),
    board("explore_plus_8_chan", 54, 12, 1..9, 250.0),
    board("explore_plus_32_chan", 55, 36, 1..33, 250.0),
    board("pieeg", 56, 11, 1..9, 250.0),
    board("neuropawn_knight", 57, 13, 1..9, 125.0),
    board("synchroni_trio_3_channels", 58, 6, 1..3, 250.0),
    board("synchroni_octo_8_channels", 59, 11, 1..8, 250.0),
    board("ob5000_8_channels", 60, 11, 1..9, 250.0),
    board("synchroni_pento_8_channels", 61, 11, 1..9, 250.0),
    board("synchroni_uno_1_channels", 62, 4, 1..2, 250.0),
    board("ob3000_24_channels", 63, 27, 1..24, 500.0),
    board("biolistener", 64, 13, 1..9, 500.0),
    board("ironbci_32", 65, 35, 1..33, 512.0),
    board("neuropawn_knight_imu", 66, 22, 1..9, 125.0),
    board("muse_s_athena", 67, 11, 1..5, 256.0),
];

/// Arrays of other sensors that come fast enough to pass for EEG.
const WITHOUT_EEG: [Board; 3] = [
    board("synthetic board's auxiliary preset", SYNTHETIC, 20, 0..0, 250.0),
    board("Muse's ancillary preset", 38, 6, 0..0, 64.0),
    board("Muse Athena's ancillary preset", 67, 20, 0..0, 64.0),
];

/// Every array that a file may hold.
pub(crate) fn all() -> impl Iterator<Item = Board> {
    BOARDS.iter().chain(&WITHOUT_EEG).cloned()
}

impl Board {
    /// Whether it is a Cyton, Ganglion or Daisy, whose array the OpenBCI GUI saves too.
    pub(crate) fn is_in_openbci_gui(&self) -> bool {
        (0..=2).contains(&self.id)
    }
}

/// Whether the user puts this board's electrodes anywhere, so that BrainFlow's names for them are only a default.
pub(super) fn has_free_electrodes(id: i32) -> bool {
    BOARDS.iter().any(|board| board.id == id && ["cyton", "cyton_daisy", "ntl_wifi", "pieeg"].contains(&board.name))
}
