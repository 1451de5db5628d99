//! A simulated rider whose headset, on LSL, can be made to fail.

use std::{
    process,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

use mi_eeg::{
    Event, Source,
    lsl::Outlet,
    simulator::{Intent, Simulator},
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fault {
    Silent,
    Frozen,
    RepeatingPacket,
    NotNumbers,
    Railed,
    ElectrodeHumming,
    ElectrodeDead,
    ClockJump(f64),
    /// Holds the samples back, and sends them all when the fault is lifted.
    Stall,
    /// Every sample comes so many samples late.
    Delay(usize),
    /// The amplifier runs at this multiple of the rate that it declares.
    Rate(f64),
    /// The last three seconds are sent again, with their stamps.
    Resend,
}

#[derive(Default)]
struct State {
    fault: Option<Fault>,
    fault_began: Option<Instant>,
}

pub(crate) struct Rider {
    pub(crate) source: String,
    pub(crate) intent: Intent,
    state: Arc<Mutex<State>>,
}

impl Rider {
    pub(crate) fn start() -> Self {
        static RIDERS: AtomicUsize = AtomicUsize::new(0);
        mi_tests::lsl::prepare();
        let name = format!("rider-{}-{}", process::id(), RIDERS.fetch_add(1, Ordering::Relaxed));
        let outlet = Outlet::floats(&name, "EEG", &["FCz", "C3", "Cz", "C4"], 250.0).unwrap();
        let mut simulator = Simulator::new(3);
        let rider = Self { source: format!("lsl:{name}"), intent: simulator.intent(), state: Arc::default() };
        let state = Arc::clone(&rider.state);
        thread::spawn(move || stream(&outlet, simulator, &state));
        rider
    }

    /// Gives the moment of the first faulty sample.
    pub(crate) fn fail(&self, fault: Fault) -> Instant {
        self.state.lock().unwrap().fault = Some(fault);
        crate::wait_for("the fault", || self.state.lock().unwrap().fault_began)
    }

    pub(crate) fn recover(&self) {
        *self.state.lock().unwrap() = State::default();
    }
}

fn stream(outlet: &Outlet, mut simulator: Simulator, state: &Arc<Mutex<State>>) {
    let (mut now_s, mut count) = (outlet.now_s(), 0);
    let (mut sound, mut unsent) = (Vec::<(f64, [f32; 4])>::new(), Vec::new());
    let mut resent = None;
    while Arc::strong_count(state) > 1 {
        let Event::Samples(chunk) = simulator.read(Duration::ZERO).unwrap() else { continue };
        let period_s = 0.004 / if let Some(Fault::Rate(factor)) = state.lock().unwrap().fault { factor } else { 1.0 };
        thread::sleep(Duration::from_secs_f64((now_s + chunk.len() as f64 * period_s - outlet.now_s()).max(0.0)));
        let mut state = state.lock().unwrap();
        for (_, values_uv) in chunk.samples() {
            (count, now_s) = (count + 1, now_s + period_s);
            let (mut stamp_s, mut sample) = (now_s, [0, 1, 2, 3].map(|channel| values_uv[channel] as f32));
            let last = sound.last().map_or(sample, |(_, last)| *last);
            match state.fault {
                None | Some(Fault::Stall | Fault::Delay(_) | Fault::Rate(_)) => sound.push((stamp_s, sample)),
                Some(Fault::Resend) => {
                    let next = resent.get_or_insert(sound.len().saturating_sub(750));
                    (stamp_s, sample) = sound[(*next).min(sound.len() - 1)];
                    *next += 1;
                }
                Some(Fault::Silent) => continue,
                Some(Fault::Frozen) => sample = last,
                Some(Fault::RepeatingPacket) => sample = sound[sound.len() - 33 + count % 33].1,
                Some(Fault::NotNumbers) => sample[2] = f32::NAN,
                Some(Fault::Railed) => sample = [187_500.0; 4],
                Some(Fault::ElectrodeHumming) => {
                    sample[1] += 2000.0 * (std::f32::consts::TAU * (count % 5) as f32 / 5.0).sin()
                }
                Some(Fault::ElectrodeDead) => sample[3] = last[3] + 0.5 * fastrand::Rng::with_seed(count as u64).f32(),
                Some(Fault::ClockJump(jump_s)) => stamp_s += jump_s,
            }
            unsent.push((stamp_s, sample));
        }
        state.fault_began = state.fault_began.or(state.fault.map(|_| Instant::now()));
        let held = match state.fault {
            Some(Fault::Stall) => usize::MAX,
            Some(Fault::Delay(samples)) => samples,
            _ => 0,
        };
        let due = unsent.len().saturating_sub(held);
        unsent.drain(..due).for_each(|(stamp_s, sample)| outlet.push(stamp_s, &sample).unwrap());
    }
}
