//! `decoder_speed MODEL`: prints the least time in which a bare decoder takes the samples on stdin, each a stamp and its
//! values as doubles. `benches/chunk_speed.py` runs it.

use std::{env, error::Error, hint::black_box, io, io::Read, time::Instant};

use mi_dsp::Decoder;

const TURNS: usize = 30;

fn main() -> Result<(), Box<dyn Error>> {
    let model = mi_core::load_model(env::args_os().nth(1).ok_or("name a model")?)?;
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    let values: Vec<f64> = bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect();
    let mut least_s = f64::MAX;
    for _ in 0..TURNS {
        let (mut decoder, start) = (Decoder::new(&model)?, Instant::now());
        for row in values.chunks_exact(1 + model.montage.channels.len()) {
            black_box(decoder.push(row[0], &row[1..]));
        }
        least_s = least_s.min(start.elapsed().as_secs_f64());
    }
    println!("{least_s}");
    Ok(())
}
