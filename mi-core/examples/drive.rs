//! `drive MODEL SOURCE [--bench-test]`: polls a switch twenty times a second, as a motor loop would.

use std::{env, thread, time::Duration};

use mi_core::{Options, SourceSpec, Status, Switch};

fn main() -> mi_core::Result<()> {
    let argument = |index| env::args().nth(index).unwrap_or_default();
    let mut options = Options::default();
    options.bench_test = argument(3) == "--bench-test";
    let source = argument(2).parse().unwrap_or_else(|_| SourceSpec::File(argument(2).into()));
    let switch = Switch::start(&mi_core::load_model(argument(1))?, source.open()?, options)?;
    switch.arm()?;
    while switch.latest().decision.status() != Status::Ended {
        let drive = switch.latest().drive;
        println!("{} {:.2}", drive.state, drive.speed);
        thread::sleep(Duration::from_millis(50));
    }
    switch.stop()
}
