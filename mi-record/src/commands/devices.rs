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
    let mut rows: Vec<_> = devices.found.into_iter().map(|device| vec![device.flag, device.description]).collect();
    rows.push(vec!["--source sim".into(), "the simulator".into()]);
    Ok(io::stdout().write_all(mi_train::wording::aligned(&rows).as_bytes())?)
}
