//! `drive MODEL RECORDING`: polls a switch twenty times a second, as a motor loop would.

use std::{env, thread, time::Duration};

use mi_core::{Options, SourceSpec, Status, Switch};

fn main() -> mi_core::Result<()> {
    let argument = |index| env::args().nth(index).unwrap_or_default();
    let mut options = Options::default();
    options.bench_test = true; // Leave this out once a rider is seated, and open SourceSpec::Lsl or a port.
    let switch =
        Switch::start(&mi_core::load_model(argument(1))?, SourceSpec::File(argument(2).into()).open()?, options)?;
    switch.arm()?;
    while switch.latest().decision.status() != Status::Ended {
        let drive = switch.latest().drive;
        println!("{} {:.2}", drive.state, drive.speed);
        thread::sleep(Duration::from_millis(50));
    }
    switch.stop()
}
