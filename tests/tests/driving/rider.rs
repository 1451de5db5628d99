//! A simulated rider whose headset, on LSL, can be made to fail.

use std::{
    env, process,
    sync::{
        Arc, Mutex, Once,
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
use mi_tests::{leave_out, shared};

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
    pub(crate) fn start() -> Option<Self> {
        static ON_LOOPBACK: Once = Once::new();
        static RIDERS: AtomicUsize = AtomicUsize::new(0);
        let settings = shared("lsl_api.cfg")?;
        #[allow(unsafe_code)]
        // SAFETY: only liblsl reads the environment without Rust's lock, and no test uses it before this has returned.
        ON_LOOPBACK.call_once(|| unsafe { env::set_var("LSLAPICFG", settings) });
        let name = format!("rider-{}-{}", process::id(), RIDERS.fetch_add(1, Ordering::Relaxed));
        let outlet =
            Outlet::floats(&name, "EEG", &["FCz", "C3", "Cz", "C4"], 250.0).ok().or_else(|| leave_out("liblsl"))?;
        let mut simulator = Simulator::new(3);
        let rider = Self { source: format!("lsl:{name}"), intent: simulator.intent(), state: Arc::default() };
        let state = Arc::clone(&rider.state);
        thread::spawn(move || stream(&outlet, simulator, &state));
        Some(rider)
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
    let (start_s, mut count) = (outlet.now_s(), 0);
    let (mut sound, mut unsent) = (Vec::<[f32; 4]>::new(), Vec::new());
    while Arc::strong_count(state) > 1 {
        let Event::Samples(chunk) = simulator.read(Duration::ZERO).unwrap() else { continue };
        thread::sleep(Duration::from_secs_f64(
            (start_s + (count + chunk.len()) as f64 / 250.0 - outlet.now_s()).max(0.0),
        ));
        let mut state = state.lock().unwrap();
        for (_, values_uv) in chunk.samples() {
            count += 1;
            let (mut stamp_s, mut sample) =
                (start_s + count as f64 / 250.0, [0, 1, 2, 3].map(|channel| values_uv[channel] as f32));
            let last = sound.last().copied().unwrap_or(sample);
            match state.fault {
                None | Some(Fault::Stall) => sound.push(sample),
                Some(Fault::Silent) => continue,
                Some(Fault::Frozen) => sample = last,
                Some(Fault::RepeatingPacket) => sample = sound[sound.len() - 33 + count % 33],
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
        if state.fault != Some(Fault::Stall) {
            unsent.drain(..).for_each(|(stamp_s, sample)| outlet.push(stamp_s, &sample).unwrap());
        }
    }
}
