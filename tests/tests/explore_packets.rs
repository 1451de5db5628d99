//! Packets from real Explore amplifiers decode to the values that Mentalab gives for them.

use std::fs;

use mi_eeg::{
    Event,
    headset::explore::{Body, Decoder, Packet},
};
use mi_tests::shared;
use serde_json::{Value, json};

/// The packet under the names that the expected values use.
fn described(Packet { id, count, ticks, body }: Packet) -> Value {
    let mut fields = match body {
        Body::Eeg { channels, values_uv, settings } => {
            let column = |channel| values_uv[channel..].iter().step_by(channels).collect::<Vec<_>>();
            let for_each_sample = |value: Option<f64>| vec![value; values_uv.len() / channels];
            json!({
                "samples": (0..channels).map(column).collect::<Vec<_>>(),
                "status_ads": for_each_sample(settings.map(|settings| settings.mask.into())),
                "status_sr": for_each_sample(settings.map(|settings| settings.rate_hz)),
            })
        }
        Body::Device { board, firmware, memory, fastest_hz, settings } => json!({
            "board_id": board,
            "fw_version": format!("{}.{}.{}", firmware / 100, firmware / 10 % 10, firmware % 10),
            "memory": memory,
            "max_online_sps": fastest_hz.map(|fastest_hz| fastest_hz[0]),
            "max_offline_sps": fastest_hz.map(|fastest_hz| fastest_hz[1]),
            "data_rate": settings.rate_hz,
            "adc_mask": (0..8).rev().map(|bit| settings.mask >> bit & 1).collect::<Vec<_>>(),
        }),
        Body::Marker { code, ticks, address } => json!({
            "label": code,
            "timestamp": ticks.map(|ticks| f64::from(ticks) / 1e5),
            "mac_address": address.map(|address| format!("{address:#x}")),
        }),
        Body::Motion { acceleration_mg, rotation_mdps, field_mgauss } => {
            json!({ "acc": acceleration_mg, "gyr": rotation_mdps, "mag": field_mgauss })
        }
        Body::Environment { temperature_c, light_lux, battery_v, battery_percent } => json!({
            "temperature": temperature_c, "light": light_lux, "battery": battery_v, "battery_percentage": battery_percent,
        }),
        Body::Disconnect => json!({}),
        Body::Other => panic!("packet {id} was not understood"),
    };
    [fields["id"], fields["count"], fields["raw_timestamp"]] = [id.into(), count.into(), ticks.into()];
    fields
}

/// Expected samples are rounded to hundredths.
fn agrees(ours: &Value, expected: &Value) -> bool {
    match (ours.as_f64().zip(expected.as_f64()), ours.as_array().zip(expected.as_array())) {
        (Some((ours, expected)), _) => (ours - expected).abs() <= 0.005,
        (_, Some((ours, expected))) => {
            ours.len() == expected.len() && ours.iter().zip(expected).all(|(a, b)| agrees(a, b))
        }
        _ => ours == expected,
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_real_packet_decodes_to_its_expected_values() {
    /// The framing, and other spellings of fields that are compared.
    const RESTATED: &str =
        "payload_length fletcher bin_string status status_empty sps_info is_imp_mode marker code label_prefix";
    let folder = shared("data/explore/packets");
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<_> = files.filter(|path| path.extension().is_some_and(|extension| extension == "bin")).collect();
    assert!(files.len() >= 13);
    for path in files {
        let ours = described(Packet::decode(&fs::read(&path).unwrap()).unwrap_or_else(|| panic!("{path:?}")));
        let expected: Value = serde_json::from_slice(&fs::read(path.with_extension("expected.txt")).unwrap()).unwrap();
        for (key, value) in expected.as_object().unwrap() {
            let is_restated = RESTATED.split(' ').any(|restated| restated == key);
            assert!(is_restated || agrees(&ours[key], value), "{path:?}, {key}: {} is not {value}", ours[key]);
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn real_packets_are_found_in_a_stream_that_comes_byte_by_byte() {
    let folder = shared("data/explore/packets");
    for (name, shape) in [("eeg94", (4, 33)), ("eeg98", (8, 16)), ("eeg32", (32, 4)), ("eeg16_ble", (16, 1))] {
        // `disconnect` is shorter than it says, and must not swallow the packet behind it.
        let names = ["device_info", "orn", "env", "disconnect", name, "push_marker", "trigger_in"];
        let (mut decoder, mut samples, mut codes) = (Decoder::default(), 0, Vec::new());
        for byte in names.iter().flat_map(|name| fs::read(folder.join(format!("{name}.bin"))).unwrap()) {
            decoder.feed(&[byte]);
        }
        loop {
            match decoder.event() {
                Event::Samples(chunk) => samples += chunk.len(),
                Event::Marker(marker) => codes.push(marker.code),
                Event::Changed => {}
                Event::Idle => break,
                event => panic!("{name}: {event:?}"),
            }
        }
        assert_eq!(((decoder.info().channels.len(), samples), decoder.info().rate_hz), (shape, 250.0));
        assert_eq!(codes, ["pb_0", "in_255"]);
    }
}
