//! What the black box keeps, and how it replays.

use std::{fs, path::Path};

use mi_core::{Feed, LogOptions, Replay, Status};
use mi_eeg::{recording::Recording, simulator::Simulator};
use mi_tests::{json_lines, program, stored, succeed};
use rustix::process::Signal;
use tempfile::tempdir;

use crate::{bench_options, model, ride::Ride};

/// What `mi-core` prints for a log on stdout and stderr, and whether it succeeds.
fn replay(log: &Path) -> (String, String, bool) {
    let folder = tempdir().unwrap();
    let output = program("mi-core", folder.path()).arg("--json").arg("-m").arg(log).output().unwrap();
    (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap(), output.status.success())
}

/// Changes the content of the frame at `offset`, and mends its checksum.
fn forge(bytes: &mut [u8], offset: usize, change: impl FnOnce(&mut [u8])) -> usize {
    let length = u32::from_le_bytes(bytes[offset..][..4].try_into().unwrap()) as usize;
    let (header, content) = bytes[offset..][..8 + length].split_at_mut(8);
    change(content);
    header[4..].copy_from_slice(&crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(content).to_le_bytes());
    offset + 8 + length
}

#[test]
fn logs_of_version_1_print_the_lines_that_they_always_have() {
    for name in ["auto", "classic", "hold", "toggle", "fault", "compared"] {
        let (lines, said, has_succeeded) = replay(&stored(&format!("v1-{name}.milog")));
        assert!(has_succeeded && lines == fs::read_to_string(stored(&format!("v1-{name}.jsonl"))).unwrap(), "{name}");
        assert!(said.contains("Printed as logged") && !said.contains("cut short"), "{said}");
    }
    assert_eq!(Replay::open(&stored("v1-hold.milog")).unwrap().unwrap().model(), Some(model("auto")));
}

#[test]
fn a_log_of_version_2_prints_the_lines_that_it_always_has() {
    let (lines, said, has_succeeded) = replay(&stored("v2-parked.milog"));
    assert!(has_succeeded && lines == fs::read_to_string(stored("v2-parked.jsonl")).unwrap(), "{said}");
    assert_eq!(Replay::open(&stored("v2-parked.milog")).unwrap().unwrap().model(), Some(model("adaptive")));
}

#[test]
fn a_log_is_decided_again_only_by_its_own_decoder_and_rules() {
    let folder = tempdir().unwrap();
    let mut run = crate::ride::bench_test(folder.path(), "sim");
    let live = succeed(run.args(["--fast", "--duration", "20", "--log", "."]));
    let log = folder.path().join("000001.milog");
    let (lines, said, _) = replay(&log);
    assert!(lines == live && said.contains("Decided again") && !said.contains("cut short"), "{said}");

    let mut bytes = fs::read(&log).unwrap();
    let first_step = forge(&mut bytes, 10, |_| {});
    // The first value in µV, after the flag, the 25 stamps and two counts.
    forge(&mut bytes, first_step, |record| record[1 + 1 + 200 + 1 + 6] ^= 1);
    fs::write(&log, &bytes).unwrap();
    let (lines, said, has_succeeded) = replay(&log);
    assert!(lines == live && said.contains("decides otherwise") && !has_succeeded, "{said}");

    forge(&mut bytes, 10, |start| start[start.windows(6).position(|text| text == b"rules ").unwrap() + 6] = b'0');
    fs::write(&log, &bytes).unwrap();
    let (lines, said, has_succeeded) = replay(&log);
    assert!(lines == live && said.contains("Printed as logged") && has_succeeded, "{said}");
}

#[test]
#[ignore = "needs liblsl and ../shared"]
fn the_log_of_a_killed_run_is_reported_as_cut_short() {
    let mut ride = Ride::moving(|command| _ = command.args(["--log", "."]));
    ride.signal(Signal::KILL);
    ride.exit_status();
    let log = ride.folder.path().join("000001.milog");
    let (lines, said, has_succeeded) = replay(&log);
    assert!(has_succeeded && lines.contains("moving") && said.contains("cut short"), "{said}");
    fs::write(&log, [fs::read(&log).unwrap(), vec![0; 4096]].concat()).unwrap();
    assert_eq!(replay(&log), (lines, said, true), "a power cut can leave zeros");
}

#[test]
#[ignore = "needs strace"]
fn the_log_is_synced_at_least_once_a_second() {
    let folder = tempdir().unwrap();
    let run = crate::ride::bench_test(folder.path(), "sim");
    let mut traced = std::process::Command::new("strace");
    traced.args(["-f", "--seccomp-bpf", "-e", "fdatasync", "-o", "calls"]).arg(run.get_program()).args(run.get_args());
    succeed(traced.args(["--duration", "5", "--log", ".", "--state-dir", "."]).current_dir(folder.path()));
    assert!(fs::read_to_string(folder.path().join("calls")).unwrap().matches("fdatasync(").count() >= 5);
}

#[test]
fn every_black_box_file_replays_bit_for_bit_within_the_limit() {
    for (recipe, limit_bytes) in [("auto", 400_000), ("classic", 800_000)] {
        let folder = tempdir().unwrap();
        let (mut options, mut log) = (bench_options(folder.path(), true), LogOptions::new(folder.path().join("log")));
        log.limit_bytes = limit_bytes;
        options.log = Some(log);
        let mut feed = Feed::new(&model(recipe), 250.0, options).unwrap();
        feed.arm().unwrap();
        let mut readings = Vec::new();
        for (index, (time_s, sample)) in
            Recording::from_source(&mut Simulator::new(7), Some(90.0)).unwrap().samples.samples().enumerate()
        {
            match index {
                21_000 => feed.note_gap(),
                _ if index % 60 == 0 => feed.set_turn(time_s.sin()),
                _ => {}
            }
            readings.extend(feed.push(time_s, sample).unwrap());
        }
        drop(feed);

        let mut files: Vec<_> =
            fs::read_dir(folder.path().join("log")).unwrap().map(|entry| entry.unwrap().path()).collect();
        files.sort();
        assert!(files.len() > 4 && !files[0].ends_with("000001.milog"), "the oldest have made way");
        assert!(files.iter().map(|file| file.metadata().unwrap().len()).sum::<u64>() <= limit_bytes);
        let steps = |file: &Path| {
            Replay::open(file)
                .unwrap()
                .unwrap()
                .map(Result::unwrap)
                .filter(|reading| reading.decision.status() != Status::Ended)
        };
        let replayed: Vec<_> = files.iter().flat_map(|file| steps(file)).collect();
        assert!(readings.ends_with(&replayed) && replayed.iter().any(|reading| reading.drive.turn != 0.0));

        let (lines, said, _) = replay(&files[1]);
        assert!(said.contains("Decided again") && !said.contains("cut short"), "{said}");
        let printed = json_lines(&lines);
        assert_eq!(printed.len(), steps(&files[1]).count() + 1);

        let mut bytes = fs::read(&files[1]).unwrap();
        bytes.truncate(bytes.len() - 200);
        fs::write(&files[1], &bytes).unwrap();
        assert_eq!(steps(&files[1]).count(), printed.len() - 2, "a cut costs only the last step");
        assert!(replay(&files[1]).1.contains("cut short"));
        let at = bytes.len() - 1500;
        bytes[at] ^= 1;
        fs::write(&files[1], &bytes).unwrap();
        assert!(Replay::open(&files[1]).unwrap().unwrap().last().unwrap().is_err());
    }
}
