//! `read_speed RECORDING`: reads a recording into memory, and prints the seconds that it took. `benches/read_speed.py`
//! runs it beside pandas.

use std::{env, hint::black_box, path::PathBuf, time::Instant};

use anyhow::{Context, Result};
use mi_eeg::{file, recording::Recording};

const ROUNDS: usize = 3;

fn main() -> Result<()> {
    let path = PathBuf::from(env::args_os().nth(1).context("name a recording")?);
    let mut least_s = f64::INFINITY;
    for _ in 0..ROUNDS {
        let start = Instant::now();
        let mut source = file::open(&path, &file::Options::default())?;
        let picks: Vec<_> = source.info().channels.iter().map(|channel| channel.name.clone()).enumerate().collect();
        black_box(Recording::read(&mut *source, &picks, None, drop)?);
        least_s = least_s.min(start.elapsed().as_secs_f64());
    }
    println!("{least_s}");
    Ok(())
}
