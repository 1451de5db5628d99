//! `step_speed EXPLORE_RECORDING`: times a step of each recipe, and a poll. `benches/speed.py` runs it beside its peer.
//!
//! As in the peer, further channels are shifted copies, and the figure is the median over the steps.

use std::{env, hint::black_box, path::PathBuf, time::Instant};

use anyhow::{Context, Result};
use mi_core::{Feed, Options};
use mi_dsp::{Decoder, Model, Resampler, classic::ClassicSettings, step_samples};
use mi_eeg::{Chunk, cues::Codes, file, recording::Recording};
use mi_train::{Calibration, Run, classic};
use serde_json::json;

const SHIFT_SAMPLES: usize = 1000;
const POLLS: u32 = 1_000_000;

fn main() -> Result<()> {
    let path = PathBuf::from(env::args_os().nth(1).context("name the Explore recording")?);
    let original = Recording::from_source(&mut *file::open(&path, &file::Options::default())?, None)?;
    for (channels, rate_hz) in
        [4, 8, 16].into_iter().flat_map(|channels| [250.0, 500.0, 1000.0].map(|hz| (channels, hz)))
    {
        let recording = widen(&original, channels, rate_hz);
        let periods = Codes::recognise(&recording.markers)?.periods(&recording.markers, recording.end_s());
        let calibration =
            Calibration { class_names: Model::SWITCH_CLASSES.map(Into::into), runs: vec![Run { recording, periods }] };
        let samples = &calibration.runs[0].recording.samples;
        let model = mi_train::train(&calibration)?.model;
        let mut figures =
            json!({"channels": channels, "rate_hz": rate_hz, "auto_us": median_step_us(&model, samples)?});
        if (channels, rate_hz) == (4, original.rate_hz) {
            let settings =
                ClassicSettings { reference: classic::find_reference(&original.channels), ..Default::default() };
            figures["classic_us"] = median_step_us(&classic::train(&calibration, &settings)?.model, samples)?.into();
            figures["poll_ns"] = poll_ns(&model)?.into();
            figures["state_bytes"] = size_of::<Decoder>().into();
        }
        println!("{figures}");
    }
    Ok(())
}

fn widen(original: &Recording, channels: usize, rate_hz: f64) -> Recording {
    let (values_uv, width) = (original.samples.values_uv(), original.channels.len());
    let (mut samples, mut resampler) = (Chunk::default(), Resampler::new(original.rate_hz, rate_hz, channels));
    for (row, &time_s) in original.samples.times_s().iter().enumerate() {
        let value_uv = |channel: usize| {
            values_uv[((row + channel / width * SHIFT_SAMPLES) * width + channel % width) % values_uv.len()]
        };
        let sample_uv: Vec<f64> = (0..channels).map(value_uv).collect();
        if rate_hz == original.rate_hz {
            samples.push(time_s, sample_uv);
        } else {
            resampler.push(time_s, &sample_uv, |time_s, sample_uv| samples.push(time_s, sample_uv.iter().copied()));
        }
    }
    let name = |channel: usize| original.channels.get(channel).cloned().unwrap_or(format!("copy{channel}"));
    let names: Vec<String> = (0..channels).map(name).collect();
    Recording { channels: names.clone(), columns: names, rate_hz, samples, ..original.clone() }
}

fn median_step_us(model: &Model, samples: &Chunk) -> Result<f64> {
    let mut decoder = Decoder::new(model)?;
    let samples: Vec<_> = samples.samples().collect();
    let time_us = |step: &[(f64, &[f64])]| {
        let start = Instant::now();
        step.iter().for_each(|(time_s, sample_uv)| _ = black_box(decoder.push(*time_s, sample_uv)));
        start.elapsed().as_secs_f64() * 1e6
    };
    let mut times_us: Vec<f64> = samples.chunks_exact(step_samples(model.montage.rate_hz)).map(time_us).collect();
    times_us.sort_by(f64::total_cmp);
    Ok(times_us[times_us.len() / 2])
}

fn poll_ns(model: &Model) -> Result<f64> {
    let feed = Feed::new(model, model.montage.rate_hz, Options::default())?;
    let start = Instant::now();
    (0..POLLS).for_each(|_| _ = black_box(feed.latest()));
    Ok(start.elapsed().as_secs_f64() * 1e9 / f64::from(POLLS))
}
