//! Bytes in, samples out, with no port and no clock.

use std::time::Duration;

use fastrand::Rng;

use super::{
    Heard,
    emulator::{DEVICES, Device, explore, thinkgear},
};
use crate::headset::{
    Cyton, Explore, MindWave,
    outbox::Outbox,
    protocol::{Parser, Protocol},
};

/// Feeds the bytes in pieces of random size.
fn decode(device: Device, bytes: &[u8]) -> (Heard, Outbox) {
    fn with<P: Protocol>(mut bytes: &[u8]) -> (Heard, Outbox) {
        let (mut parser, mut heard) = (Parser::<P>::default(), Heard::default());
        let mut random = Rng::with_seed(bytes.len() as u64);
        while let Some(piece) = bytes.split_off(..random.usize(1..90).min(bytes.len())).filter(|p| !p.is_empty()) {
            parser.feed(piece);
            heard.take_all(&mut parser.outbox);
        }
        (heard, parser.outbox)
    }
    match device {
        Device::Explore(_) | Device::ExplorePro(_) => with::<Explore>(bytes),
        Device::Cyton | Device::Daisy => with::<Cyton>(bytes),
        Device::MindWave => with::<MindWave>(bytes),
    }
}

#[test]
fn garbage_and_wrapping_counters_cost_nothing_and_each_damaged_packet_is_one_gap() {
    for (device, seed) in DEVICES.into_iter().flat_map(|device| (0..5).map(move |seed| (device, seed))) {
        let damaged = [130, 256, 411];
        let (heard, outbox) = decode(device, &device.rough_packets(0..620, &damaged, &mut Rng::with_seed(seed)));
        let numbers = device.sample_numbers(&heard);
        assert_eq!(numbers, device.samples_in((0..620).filter(|index| !damaged.contains(index))), "{device:?}");
        assert_eq!((heard.gaps.len(), heard.changes, outbox.info().rate_hz), (3, 1, device.rate_hz()), "{device:?}");
        let length_s = heard.times_s[numbers.len() - 1] - heard.times_s[0];
        assert!((length_s * device.rate_hz() - numbers[numbers.len() - 1] as f64).abs() < 0.01, "{device:?}");
    }
}

#[test]
fn a_packet_cut_short_gives_no_wrong_value() {
    for device in DEVICES {
        for kept in (4..device.packet(0).len()).take(70) {
            let bytes = [device.packets(0..110), device.packet(110)[..kept].to_vec(), device.packets(111..130)];
            let numbers = device.sample_numbers(&decode(device, &bytes.concat()).0);
            assert_eq!(numbers, device.samples_in((0..130).filter(|&index| index != 110)), "{device:?}, {kept}");
        }
    }
}

#[test]
fn a_repeated_packet_is_not_passed_on_as_fresh() {
    for device in DEVICES.into_iter().filter(|&device| device != Device::MindWave) {
        let bytes = [device.packets(0..150), device.packet(149).repeat(300), device.packets(150..200)];
        let (heard, _) = decode(device, &bytes.concat());
        let numbers = device.sample_numbers(&heard);
        // A Daisy's sample is two packets, so its counter keeps stepping back: each repeat follows a gap.
        if device == Device::Daisy {
            assert!(heard.gaps.len() >= numbers.len() - 200);
        } else {
            assert_eq!((numbers, heard.gaps), (device.samples_in(0..200), vec![]), "{device:?}");
        }
    }
}

#[test]
fn mangled_bytes_never_panic_and_the_stream_recovers() {
    let mut random = Rng::with_seed(4);
    for device in DEVICES.into_iter().cycle().take(20 * DEVICES.len()) {
        let mut mangled = device.packets(110..140);
        for _ in 0..random.usize(1..60) {
            let at = random.usize(..mangled.len());
            let end = mangled.len().min(at + random.usize(1..4));
            let noise: Vec<u8> = match random.u8(..4) {
                0 => explore(random.u8(..), 0, random.u32(..), &vec![random.u8(..); random.usize(..40)]),
                1 => thinkgear(&[0x55, random.u8(0x7E..0x84), random.u8(..4), 1][random.usize(..4)..]),
                _ => (0..random.usize(1..6)).map(|_| random.u8(..)).collect(),
            };
            mangled.splice(at..end, noise);
        }
        let (heard, _) = decode(device, &[device.packets(0..110), mangled, device.packets(140..200)].concat());
        assert!(heard.times_s.is_sorted_by(|a, b| a < b), "{device:?}");
        let (clean, _) = decode(device, &device.packets(0..200));
        assert_eq!(heard.samples_uv.last().map(|last| last[0]), clean.samples_uv.last().map(|last| last[0]));
    }
}

#[test]
fn an_explore_counts_its_sensors_packets_too_and_losing_one_is_no_gap() {
    let device = Device::Explore(8);
    let mut bytes = Vec::new();
    for index in 0..200 {
        let mut packet = device.packet(index);
        packet[1] = (2 * index) as u8;
        bytes.extend(if index == 150 { vec![] } else { packet });
        bytes.extend(if index == 50 { vec![] } else { explore(13, (2 * index + 1) as u8, 0, &[0; 18]) });
    }
    assert_eq!(decode(device, &bytes).0.gaps, [150 * 16]);
}

#[test]
fn an_explores_clock_may_jump_stand_still_or_tick_at_the_other_rate() {
    let device = Device::Explore(4);
    let gaps = |ticks: fn(u32) -> u32| {
        let packet = |index: u32| explore(144, index as u8, ticks(index), &device.packet(index as usize)[8..503]);
        let (heard, _) = decode(device, &(0..40).filter(|&index| index != 30).flat_map(packet).collect::<Vec<_>>());
        assert_eq!(device.sample_numbers(&heard).len(), 39 * 33);
        heard.gaps.iter().map(|sample| sample / 33).collect::<Vec<_>>()
    };
    assert_eq!(gaps(|index| index * 13_200), [30]);
    assert_eq!(gaps(|_| 0), [30]);
    assert_eq!(gaps(|index| index * 1320 + index % 3 * 800), [30], "jitter");
    assert_eq!(gaps(|index| index * 1320 + if index < 10 { 9_000_000 } else { 0 }), [10, 30]);
    assert_eq!(gaps(|index| index * 1320 + if index < 10 { 0 } else { 9_000_000 }), [10, 30]);
}

#[test]
fn an_explore_states_its_rate_and_channels_and_marks_its_button() {
    let device = Device::ExplorePro(8);
    let settings = |rate_code, mask| [&[b'X'; 16][..], &[0xC2, 2, rate_code, mask, 1, 0x14]].concat();
    // The newest firmware's clock is four bytes longer.
    let newest = [&[0; 4][..], &settings(5, 0b0000_0101)].concat();
    let bytes = [
        explore(98, 0, 0, &settings(5, 0xFF)),
        device.packets(0..3),
        explore(194, 255, 300, &[0, 0]),
        explore(99, 0, 0, &newest),
        device.packets(3..5),
    ];
    let (heard, outbox) = decode(device, &bytes.concat());
    let names: Vec<_> = outbox.info().channels.iter().map(|channel| channel.name.as_str()).collect();
    assert_eq!((heard.changes, names, outbox.info().rate_hz), (2, vec!["ch1", "ch3"], 500.0));
    assert!((heard.samples_uv[4][1] - heard.samples_uv[2][2]).abs() < 0.1, "the second column is the third channel");
    assert_eq!(heard.markers[0].code, "pb_0");
    assert!((heard.markers[0].time_s - heard.times_s[0] - 0.003).abs() < 1e-9);
}

#[test]
fn a_cyton_is_asked_for_its_daisy_unless_the_reset_names_it() {
    let banner = "OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n";
    let with_daisy = format!("{banner}On Daisy ADS1299 Device ID: 0x3E\n$$$");
    for (to_reset, to_question, commands, channels) in [
        (with_daisy.as_str(), "", "svb", 16),
        (&format!("{banner}$$$"), "daisy attached16$$$", "svCb", 16),
        (&format!("{banner}$$$"), "no daisy to attach!8$$$", "svCb", 8),
    ] {
        let (mut cyton, mut sent) = (Parser::<Cyton>::default(), Vec::new());
        // The end of a stream that an earlier program left running.
        cyton.feed(&Device::Cyton.packets(40..50)[..300]);
        for step in 0..8 {
            let command = cyton.protocol.command(step * Duration::from_millis(100));
            sent.extend(command);
            let reply = [(b"v", to_reset), (b"C", to_question)].into_iter().find(|(asked, _)| *asked == command);
            cyton.feed(reply.map_or("", |(_, reply)| reply).as_bytes());
        }
        cyton.feed(&Device::Cyton.packets(0..5));
        let mut heard = Heard::default();
        heard.take_all(&mut cyton.outbox);
        assert_eq!((sent.as_slice(), cyton.outbox.info().channels.len()), (commands.as_bytes(), channels));
        assert_eq!((heard.times_s.len(), heard.gaps.len()), (if channels == 16 { 2 } else { 5 }, 0));
    }
}

#[test]
fn a_mindwave_off_the_head_gives_no_values() {
    let device = Device::MindWave;
    // Quality comes once a second, with band powers, attention and meditation.
    let quality = |poorness| thinkgear(&[&[2, poorness, 0x83, 24][..], &[0xAA; 24], &[4, 50, 5, 50]].concat());
    let extended = thinkgear(&[0x55, 0x80, 2, 0, 0]);
    let bytes = [device.packet(0), quality(200), device.packet(1), extended, quality(26), device.packet(2), quality(0)];
    let (heard, _) = decode(device, &bytes.concat());
    assert_eq!(heard.samples_uv.iter().map(|sample| sample[0].is_nan()).collect::<Vec<_>>(), [false, true, false]);
    assert!(heard.was_told("off the head") && heard.was_told("poor signal") && heard.was_told("good contact"));
}

#[test]
fn only_a_waiting_mindwave_dongle_is_told_to_connect() {
    let mut mindwave = MindWave::default();
    assert_eq!(mindwave.command(Duration::MAX), b"");
    mindwave.decode(&thinkgear(&[0xD4, 1, 0]), &mut Outbox::default());
    assert_eq!([mindwave.command(Duration::MAX), mindwave.command(Duration::MAX)], [&[0xC2][..], &[]]);
}

#[test]
fn the_explores_of_16_channels_that_send_32_are_cut() {
    for (board, channels) in [("PCB_305_801_XXX", 16), ("PCB_304_891p2_X", 16), ("PCB_304_801p2_X", 32)] {
        let settings = explore(98, 0, 0, &[board.as_bytes(), &[0, 0xC2, 2, 6, 0xFF, 1, 0x14]].concat());
        let (heard, _) = decode(Device::ExplorePro(32), &[settings, Device::ExplorePro(32).packets(0..3)].concat());
        assert_eq!(heard.samples_uv[0].len(), channels, "{board}");
    }
}
