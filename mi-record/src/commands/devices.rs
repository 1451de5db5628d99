//! `mi-record devices`: the headsets that can be connected.

use std::io::{self, Write};

use anyhow::Result;
use mi_cli::say;

pub(crate) fn run() -> Result<()> {
    let devices = mi_eeg::spec::devices();
    devices.notices.iter().for_each(|notice| say!("{notice}"));
    if devices.found.is_empty() {
        say!("No headset was found. Switch it on, and plug it in, pair it or start its LSL stream.");
    }
    let rows = devices.found.iter().map(|device| (&*device.flag, &*device.description));
    let rows: Vec<_> = rows.chain([("--source sim", "the simulator")]).collect();
    let width = rows.iter().map(|(flag, _)| flag.chars().count()).max().unwrap_or_default();
    Ok(rows.iter().try_for_each(|(flag, description)| writeln!(io::stdout(), "{flag:width$}  {description}"))?)
}
