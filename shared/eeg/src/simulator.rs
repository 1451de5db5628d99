//! A simulated headset on a simulated rider. It shows that the plumbing works, and nothing about real heads.
//!
//! Each electrode picks up a mixture of sources: three patches of motor cortex whose mu and beta rhythms drop
//! during imagery, 1/f background activity, blinks and mains hum, all on top of a drifting offset.

use std::{
    array,
    f64::consts::{PI, TAU},
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use fastrand::Rng;

use crate::{Channel, Chunk, Event, Marker, Origin, Result, Source, StreamInfo};

const RATE_HZ: f64 = 250.0;
const CHUNK_SAMPLES: usize = 5;
const ELECTRODES: [&str; 4] = ["FCz", "C3", "Cz", "C4"];
/// A value for each of [`ELECTRODES`].
type Scalp = [f64; ELECTRODES.len()];

/// How much of the left hand area, the midline and the right hand area each electrode sees.
const MOTOR_GAINS: [Scalp; 3] = [[0.15, 1.0, 0.25, 0.08], [0.35, 0.15, 0.5, 0.15], [0.15, 0.08, 0.25, 1.0]];
const MU_UV: f64 = 8.0;
const BETA_UV: f64 = 3.5;
/// The share of the rhythms' amplitude that imagery takes away, and how quickly.
const IMAGERY_DROP: f64 = 0.7;
const IMAGERY_LAG_S: f64 = 0.25;

const SHARED_BACKGROUND_UV: f64 = 7.0;
const LOCAL_BACKGROUND_UV: f64 = 4.0;
const MAINS_HZ: f64 = 50.0;
const MAINS_UV: Scalp = [3.0, 2.5, 3.2, 5.5];
const BLINK_UV: Scalp = [55.0, 28.0, 32.0, 28.0];
const BLINK_S: f64 = 0.35;
const BETWEEN_BLINKS_S: Range<f64> = 3.0..12.0;
const OFFSET_UV: Range<f64> = 20_000.0..60_000.0;
const DRIFT_UV: f64 = 150.0;
const DRIFT_HZ: f64 = 0.004;

const REST_S: Range<f64> = 12.0..14.0;
const IMAGERY_S: f64 = 6.0;

/// An endless, unpaced [`Source`]. The same seed and intents give the same samples.
///
/// Left alone, the rider alternates rest and imagery, and marks them with `sw_0` and `sw_1`.
pub struct Simulator {
    info: StreamInfo,
    head: Head,
    control: Control,
    sample_count: u64,
    chunk: Chunk,
}

/// Tells a [`Simulator`]'s rider when to imagine moving.
#[derive(Debug, Clone, Default)]
pub struct Intent(Arc<AtomicBool>);

impl Intent {
    /// Starts or ends imagery, from the next chunk on.
    pub fn set(&self, is_imagining: bool) {
        self.0.store(is_imagining, Ordering::Relaxed);
    }
}

/// Who decides when the rider imagines.
enum Control {
    Scripted { is_imagining: bool, until_s: f64 },
    External(Intent),
}

impl Simulator {
    /// A session of the one simulated rider. The seed decides the noise, the offsets and the timing.
    pub fn new(seed: u64) -> Self {
        let channels = ELECTRODES.map(|name| Channel { name: name.into(), is_named: true }).into();
        let info = StreamInfo::new("simulator", Origin::Simulator, channels, RATE_HZ);
        // Imagery that ends at once, so that the first cue is a rest.
        let control = Control::Scripted { is_imagining: true, until_s: 0.0 };
        Self { info, head: Head::new(Rng::with_seed(seed)), control, sample_count: 0, chunk: Chunk::default() }
    }

    /// Hands control of imagery to the caller. The rider rests until told otherwise, and no more markers come.
    pub fn intent(&mut self) -> Intent {
        if let Control::External(intent) = &self.control {
            return intent.clone();
        }
        let intent = Intent::default();
        self.control = Control::External(intent.clone());
        intent
    }

    fn time_s(&self) -> f64 {
        self.sample_count as f64 / RATE_HZ
    }
}

impl Source for Simulator {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, _timeout: Duration) -> Result<Event<'_>> {
        let time_s = self.time_s();
        let is_imagining = match &mut self.control {
            Control::External(intent) => intent.0.load(Ordering::Relaxed),
            Control::Scripted { is_imagining, until_s } if time_s < *until_s => *is_imagining,
            Control::Scripted { is_imagining, until_s } => {
                *is_imagining = !*is_imagining;
                *until_s = time_s + if *is_imagining { IMAGERY_S } else { uniform(&mut self.head.rng, REST_S) };
                return Ok(Event::Marker(Marker { time_s, code: format!("sw_{}", u8::from(*is_imagining)) }));
            }
        };
        self.chunk.clear();
        for _ in 0..CHUNK_SAMPLES {
            let time_s = self.time_s();
            self.chunk.push(time_s, self.head.sample_uv(time_s, is_imagining));
            self.sample_count += 1;
        }
        Ok(Event::Samples(&self.chunk))
    }
}

struct Head {
    rng: Rng,
    /// Mu and beta, for each row of [`MOTOR_GAINS`].
    rhythms: [[Rhythm; 2]; 3],
    /// From 0 at rest to 1 in full imagery.
    effort: f64,
    shared_background: PinkNoise,
    local_background: [PinkNoise; ELECTRODES.len()],
    offsets_uv: Scalp,
    blink_start_s: f64,
}

impl Head {
    fn new(mut rng: Rng) -> Self {
        Self {
            rhythms: [10.2, 9.6, 10.7].map(|mu_hz| [Rhythm::new(mu_hz, &mut rng), Rhythm::new(2.0 * mu_hz, &mut rng)]),
            effort: 0.0,
            shared_background: PinkNoise::default(),
            local_background: Default::default(),
            offsets_uv: array::from_fn(|_| uniform(&mut rng, OFFSET_UV)),
            blink_start_s: uniform(&mut rng, BETWEEN_BLINKS_S),
            rng,
        }
    }

    fn sample_uv(&mut self, time_s: f64, is_imagining: bool) -> Scalp {
        self.effort += (f64::from(is_imagining) - self.effort) / (IMAGERY_LAG_S * RATE_HZ);
        let blink = self.blink(time_s);
        let rng = &mut self.rng;
        let strength = 1.0 - IMAGERY_DROP * self.effort;
        let motor_uv =
            self.rhythms.each_mut().map(|[mu, beta]| strength * (MU_UV * mu.next(rng) + BETA_UV * beta.next(rng)));
        let shared_uv = SHARED_BACKGROUND_UV * self.shared_background.next(rng);
        let mains = libm::sin(TAU * MAINS_HZ * time_s);
        array::from_fn(|electrode| {
            let rhythms_uv: f64 = motor_uv.iter().zip(MOTOR_GAINS).map(|(uv, gains)| uv * gains[electrode]).sum();
            let background_uv = shared_uv + LOCAL_BACKGROUND_UV * self.local_background[electrode].next(rng);
            let offset_uv =
                self.offsets_uv[electrode] + DRIFT_UV * libm::sin(TAU * DRIFT_HZ * time_s + electrode as f64);
            offset_uv + rhythms_uv + background_uv + MAINS_UV[electrode] * mains + BLINK_UV[electrode] * blink
        })
    }

    /// How far the lids are closed, from 0 to 1.
    fn blink(&mut self, time_s: f64) -> f64 {
        if time_s > self.blink_start_s + BLINK_S {
            self.blink_start_s = time_s + uniform(&mut self.rng, BETWEEN_BLINKS_S);
        }
        libm::sin(PI * (time_s - self.blink_start_s).max(0.0) / BLINK_S).powi(2)
    }
}

/// An oscillation of amplitude about 1 that waxes, wanes and wanders in frequency.
struct Rhythm {
    centre_hz: f64,
    phase: f64,
    detuning: RedNoise,
    amplitude: RedNoise,
}

impl Rhythm {
    fn new(centre_hz: f64, rng: &mut Rng) -> Self {
        Self { centre_hz, phase: TAU * rng.f64(), detuning: RedNoise::default(), amplitude: RedNoise::default() }
    }

    fn next(&mut self, rng: &mut Rng) -> f64 {
        let frequency_hz = self.centre_hz * (1.0 + 0.08 * self.detuning.next(0.3, rng));
        self.phase = (self.phase + TAU * frequency_hz / RATE_HZ) % TAU;
        (1.0 + 0.2 * self.amplitude.next(0.4, rng)) * libm::sin(self.phase)
    }
}

/// Noise of unit variance whose power falls as 1/f: equal parts with time constants two octaves apart.
#[derive(Default)]
struct PinkNoise([RedNoise; 5]);

impl PinkNoise {
    fn next(&mut self, rng: &mut Rng) -> f64 {
        let parts = self.0.iter_mut().zip([0.512, 0.128, 0.032, 0.008, 0.002]);
        parts.map(|(part, time_constant_s)| part.next(time_constant_s, rng)).sum::<f64>() / (self.0.len() as f64).sqrt()
    }
}

/// Low-passed Gaussian noise of unit variance.
#[derive(Default)]
struct RedNoise(f64);

impl RedNoise {
    fn next(&mut self, time_constant_s: f64, rng: &mut Rng) -> f64 {
        let pole = libm::exp(-1.0 / (time_constant_s * RATE_HZ));
        let gaussian = (-2.0 * libm::log(1.0 - rng.f64())).sqrt() * libm::cos(TAU * rng.f64());
        self.0 = pole * self.0 + (1.0 - pole * pole).sqrt() * gaussian;
        self.0
    }
}

fn uniform(rng: &mut Rng, range: Range<f64>) -> f64 {
    range.start + rng.f64() * (range.end - range.start)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quality::{Quality, Spectrum, assess};

    /// The next seconds of each channel, and the markers among them.
    fn take(simulator: &mut Simulator, seconds: f64) -> ([Vec<f64>; 4], Vec<Marker>) {
        let (mut channels, mut markers) = (<[Vec<f64>; 4]>::default(), Vec::new());
        while (channels[0].len() as f64) < seconds * RATE_HZ {
            match simulator.read(Duration::ZERO).unwrap() {
                Event::Samples(chunk) => {
                    chunk.values_uv().iter().enumerate().for_each(|(index, uv)| channels[index % 4].push(*uv));
                }
                Event::Marker(marker) => markers.push(marker),
                other => panic!("{other:?}"),
            }
        }
        (channels, markers)
    }

    #[test]
    fn left_alone_it_cues_itself_and_repeats_for_a_seed() {
        let (channels, markers) = take(&mut Simulator::new(1), 50.0);
        let codes: Vec<_> = markers.iter().map(|marker| marker.code.as_str()).collect();
        assert_eq!(codes, ["sw_0", "sw_1", "sw_0", "sw_1", "sw_0"]);
        assert!((markers[2].time_s - markers[1].time_s - IMAGERY_S).abs() < 0.021);
        assert_eq!(channels, take(&mut Simulator::new(1), 50.0).0);
        assert_ne!(channels, take(&mut Simulator::new(2), 50.0).0);
    }

    #[test]
    fn imagery_lowers_mu_and_beta_with_and_without_a_cz_reference() {
        let mut simulator = Simulator::new(3);
        let intent = simulator.intent();
        let (rest, markers) = take(&mut simulator, 20.0);
        intent.set(true);
        let (imagery, _) = take(&mut simulator, 20.0);
        assert!(markers.is_empty());
        for (band_hz, reference) in [(8.0..13.0, 0.0), (8.0..13.0, 1.0), (18.0..24.0, 0.0), (18.0..24.0, 1.0)] {
            let rms_uv = |[_, c3, cz, _]: &[Vec<f64>; 4]| {
                let signal: Vec<_> = c3.iter().zip(cz).map(|(c3, cz)| c3 - reference * cz).collect();
                Spectrum::new(&signal, RATE_HZ).rms_uv(band_hz.clone())
            };
            assert!(rms_uv(&imagery) < 0.85 * rms_uv(&rest), "{band_hz:?}: {} of {}", rms_uv(&imagery), rms_uv(&rest));
        }
    }

    #[test]
    fn its_electrodes_are_good() {
        for channel in take(&mut Simulator::new(4), 60.0).0 {
            assert!(channel.chunks(500).all(|window| assess(window, RATE_HZ) == Quality::Good));
        }
    }
}
