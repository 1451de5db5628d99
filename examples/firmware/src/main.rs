//! The switch as firmware would run it: no standard library, no allocator, and the model as a byte array.
//!
//! Linux stands in for the board. Stdin is the ADC: little-endian f64 microvolts, sample after sample. Stdout is the
//! motor driver: one byte per step, the speed in per cent.
#![no_std]
#![no_main]

use mi_dsp::{
    Decoder, MAX_CHANNELS, Model,
    supervisor::{DriveSettings, Event, Supervisor},
};

static MODEL: &[u8] = include_bytes!("../../../tests/stored/v1-auto.model");

fn run() -> Option<()> {
    let model = Model::from_bytes(MODEL).ok()?;
    let mut decoder = Decoder::new(&model).ok()?;
    let mut supervisor = Supervisor::new(DriveSettings::default(), 0.0)?;
    // On a chair a button does this, and a timer also calls `supervisor.reading`, in case samples cease.
    supervisor.step(Event::Arm, 0.0);
    let sample_uv = &mut [0.0; MAX_CHANNELS][..model.montage.channels.len()];
    let mut now_s = 0.0;
    while board::read_sample(sample_uv).is_some() {
        now_s += 1.0 / model.montage.rate_hz;
        if let Some(decision) = decoder.push(now_s, sample_uv) {
            board::set_speed(supervisor.step(Event::Decision { decision, sampled_at_s: now_s }, now_s).drive.speed);
        }
    }
    Some(())
}

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    let has_run = run().is_some();
    board::set_speed(0.0);
    i32::from(!has_run)
}

#[panic_handler]
fn stop_and_halt(_: &core::panic::PanicInfo) -> ! {
    board::set_speed(0.0);
    board::abort()
}

mod board {
    #[link(name = "c")]
    unsafe extern "C" {
        safe fn getchar() -> i32;
        safe fn write(file: i32, byte: &u8, count: usize) -> isize;
        pub safe fn abort() -> !;
    }

    pub fn read_sample(sample_uv: &mut [f64]) -> Option<()> {
        for value in sample_uv {
            let mut bytes = [0; 8];
            for byte in &mut bytes {
                *byte = getchar().try_into().ok()?;
            }
            *value = f64::from_le_bytes(bytes);
        }
        Some(())
    }

    pub fn set_speed(share: f64) {
        write(1, &((100.0 * share + 0.5) as u8), 1);
    }
}
