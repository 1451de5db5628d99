//! Sound into a file, on the recording's time line.

use std::{fs::File, io::Write, path::Path};

use anyhow::{Context, Result};
use mi_sound::{RATE_HZ, Synth, pcm};
use mi_system::files::overwrite_start;

use super::synth::LevelSynth;

pub(super) struct Wav {
    file: File,
    name: String,
    synth: LevelSynth,
    samples: u32,
}

impl Wav {
    pub(super) fn create(path: &Path, synth: LevelSynth) -> Result<Self> {
        let name = path.display().to_string();
        let file = File::create_new(path).and_then(|mut file| file.write_all(&header(0)).map(|()| file));
        let file = file.with_context(|| format!("{name}: --wav needs a new file in a folder that exists"))?;
        Ok(Self { file, name, synth, samples: 0 })
    }

    /// Writes the sound up to `time_s` at the previous level, and then takes this one.
    pub(super) fn write(&mut self, level: Option<f64>, time_s: f64) -> Result<()> {
        let due = ((time_s * f64::from(RATE_HZ)) as u32).saturating_sub(self.samples);
        self.samples += due;
        let bytes: Vec<u8> = (0..due).flat_map(|_| pcm(self.synth.sample())).collect();
        self.synth.receive(level);
        // The header is kept true, so that a kill leaves a file that plays.
        let written = self.file.write_all(&bytes).and_then(|()| overwrite_start(&self.file, &header(self.samples)));
        written.with_context(|| self.name.clone())
    }
}

/// For one channel of 16-bit PCM.
fn header(samples: u32) -> Vec<u8> {
    let bytes = samples.saturating_mul(2);
    let [whole, rate, byte_rate, data] = [bytes.saturating_add(36), RATE_HZ, 2 * RATE_HZ, bytes].map(u32::to_le_bytes);
    [&b"RIFF"[..], &whole, b"WAVEfmt \x10\0\0\0\x01\0\x01\0", &rate, &byte_rate, b"\x02\0\x10\0data", &data].concat()
}
