//! Lab Streaming Layer inside a test's own process.

use std::{
    env,
    net::{Ipv4Addr, UdpSocket},
    ops::Range,
    sync::Once,
    thread,
    time::{Duration, Instant},
};

/// liblsl's default ports.
const PORTS: Range<u16> = 16_572..16_604;
const FEWEST_FREE_PORTS: usize = 8;
const PATIENCE: Duration = Duration::from_secs(60);

/// Keeps this process's LSL on loopback, and waits until there is room for new streams.
///
/// On loopback a stream is found only if it got one of 32 ports, and every search holds about five of them.
pub fn prepare() {
    static ON_LOOPBACK: Once = Once::new();
    let settings = crate::shared("lsl_api.cfg");
    #[allow(unsafe_code)]
    // SAFETY: only liblsl reads the environment without Rust's lock, and no test uses it before this has returned.
    ON_LOOPBACK.call_once(|| unsafe { env::set_var("LSLAPICFG", settings) });

    let start = Instant::now();
    while PORTS.filter(|&port| UdpSocket::bind((Ipv4Addr::LOCALHOST, port)).is_ok()).count() < FEWEST_FREE_PORTS {
        assert!(start.elapsed() < PATIENCE, "other programs hold LSL's ports");
        thread::sleep(Duration::from_millis(100));
    }
}
