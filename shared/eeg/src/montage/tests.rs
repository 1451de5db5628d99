use super::*;
use crate::Origin;

fn names(list: &str) -> Vec<String> {
    list.split(',').map(Into::into).collect()
}

fn info(labels: &str, is_explore: bool) -> StreamInfo {
    let channels = labels.split(',').enumerate().map(|(index, label)| channel(label, index)).collect();
    StreamInfo { name: "x".into(), origin: Origin::Recording, channels, rate_hz: 250.0, is_explore, clock_s: None }
}

#[test]
fn names_match_across_case_and_decoration() {
    for name in ["C3..", "EEG C3-REF", " c3 ", "EEG_C3", "C3-A2", "RAW_C3"] {
        assert!(same_electrode(name, "C3"), "{name}");
    }
    for name in ["FC3", "C3-Cz", "C30", "ch3"] {
        assert!(!same_electrode(name, "C3"), "{name}");
    }
    assert_eq!(["Fcz.", "FP1", "fcc3H"].map(plain_name), ["FCz", "Fp1", "FCC3h"]);
    assert!(same_electrode("Channel 7", "ch7"));
}

#[test]
fn only_an_explore_has_a_default_and_it_is_said() {
    let (channels, note) = apply(&info(",,,,,,,", true), None).unwrap();
    assert_eq!(list(&channels), "Fz, FC1, FCz, FC2, C3, Cz, C4, ch8");
    assert!(note.unwrap().contains("eighth"));
    assert_eq!(default_columns(&channels), [0, 1, 2, 3, 4, 5, 6]);
    assert_eq!(apply(&info(",,,", false), None).unwrap(), (info(",,,", false).channels, None));
}

#[test]
fn a_montage_must_name_each_unnamed_column_once() {
    let named = |montage| apply(&info(",,", false), Some(&names(montage))).map(|(channels, _)| list(&channels));
    assert_eq!(named("c3,-,C4").unwrap(), "C3, ch2, C4");
    assert!(named("C3,C4").unwrap_err().to_string().contains("2 names for 3"));
    assert!(named("C3,Cz,c3").unwrap_err().to_string().contains("two columns"));
}

#[test]
fn a_large_cap_gives_seven_motor_channels_and_a_small_one_all_its_eeg() {
    let chosen = |labels: &str| {
        let channels = info(labels, false).channels;
        list(&default_columns(&channels).into_iter().map(|at| channels[at].clone()).collect::<Vec<_>>())
    };
    assert_eq!(chosen("Fp1,Fp2,F7,F3,Fz,F4,F8,T3,C3,Cz,C4,T4,T5,P3,Pz,P4,T6,O1,O2"), "Fz, C3, Cz, C4, F3, F4, P3, P4");
    assert_eq!(chosen("TP9,AF7,Right AUX,ECG"), "TP9, AF7");
    assert_eq!(chosen("Temporal,Crown,AccX"), "Temporal, Crown");
}

#[test]
fn a_models_channels_are_found_by_name_or_where_they_were_in_training() {
    let find = |labels, wanted, trained| locate(&info(labels, true), None, &names(wanted), &names(trained));
    assert_eq!(find("C4,Cz,c3.", "C3,C4", "C3,C4").unwrap(), [2, 0]);
    assert_eq!(find(",,,", "C3,C4", ",C4,,C3").unwrap(), [3, 1]);
    assert_eq!(find(",,,", "ch1,ch4", "ch1,,,ch4").unwrap(), [0, 3]);
    assert_eq!(find(",", "C3,C4", ",C4,,,C3").unwrap(), [0, 1]);
    assert!(find(",,", "C3,C4", "C3,C4").unwrap_err().settings() == [Setting::Montage]);
    assert!(find("O1,C3", "C3,C4", "C3,C4").unwrap_err().to_string().contains("no channel C4"));
}
