use super::*;

/// From `time code` pairs with semicolons between them.
fn markers(text: &str) -> Vec<Marker> {
    let pairs = text.split(';').filter_map(|pair| pair.trim().split_once(' '));
    pairs.map(|(time_s, code)| Marker { time_s: time_s.parse().unwrap(), code: code.into() }).collect()
}

fn periods(text: &str) -> Vec<(f64, f64, usize)> {
    let markers = markers(text);
    let periods = Codes::recognise(&markers).unwrap().periods(&markers, 100.0);
    periods.iter().map(|period| (period.start_s, period.end_s, period.class)).collect()
}

#[test]
fn the_common_sets_need_no_flag() {
    for [rest, one, other] in
        [["sw_0", "sw_1", "1"], ["sw_14", "sw_12", "13"], ["T0", "T1", "t2"], ["Rest", "Left", "right_hand"]]
    {
        let found = periods(&format!("0 {rest}; 10 {one}; 20 {other}; 30 sw_50"));
        assert_eq!(found, [(0.0, 10.0, REST), (10.0, 20.0, IMAGERY), (20.0, 30.0, IMAGERY)], "{rest}");
    }
}

#[test]
fn unknown_and_rival_sets_are_listed() {
    for text in ["0 0; 5 1; 9 2", "0 1; 5 2", "0 T0; 5 T1; 9 rest; 12 left", "0 left_end; 5 go home"] {
        assert!(Codes::recognise(&markers(text)).unwrap_err().to_string().contains("\" (1), \""), "{text}");
    }
}

#[test]
fn a_small_step_back_keeps_the_files_order_and_a_large_one_is_sorted() {
    assert_eq!(periods("0 sw_1; 6.01 sw_11; 6 sw_0; 9 sw_50"), [(0.0, 6.01, IMAGERY), (6.0, 9.0, REST)]);
    assert_eq!(periods("6 sw_0; 0 sw_1; 9 sw_50"), [(0.0, 6.0, IMAGERY), (6.0, 9.0, REST)]);
}

#[test]
fn a_stray_marker_ends_a_period_only_in_foreign_sets() {
    assert_eq!(periods("0 sw_0; 3 sw_7; 6 sw_1; 9 sw_11"), [(0.0, 6.0, REST), (6.0, 9.0, IMAGERY)]);
    let foreign = "0 rest; 0.1 trial; 2 pb_0; 3 break; 6 left; 7 rest/end; 9 left/end";
    assert_eq!(periods(foreign), [(0.0, 3.0, REST), (6.0, 9.0, IMAGERY)]);
}

#[test]
fn a_cue_that_is_repeated_makes_one_period() {
    assert_eq!(periods("0 left; 2 left; 4 left; 6 rest"), [(0.0, 6.0, IMAGERY), (6.0, 100.0, REST)]);
}

#[test]
fn a_period_that_nothing_ends_lasts_as_long_as_its_kind() {
    assert_eq!(periods("0 sw_1; 6 sw_0; 20 sw_1")[2], (20.0, 26.0, IMAGERY));
    assert_eq!(periods("0 sw_1; 6 sw_0; 98 sw_1")[2], (98.0, 100.0, IMAGERY));
}

#[test]
fn a_graz_trial_is_rest_until_its_cue_and_imagery_until_its_end() {
    let gdf = "0 768; 0 786; 2 785; 3 769; 4 781; 4.25 769/end; 7 781/end; 8 768/end";
    let openvibe = "0 OVTK_GDF_Start_Of_Trial; 0 OVTK_GDF_Cross_On_Screen; 2 OVTK_StimulationId_Beep; \
                    3 OVTK_GDF_Right; 4.25 OVTK_GDF_Feedback_Continuous; 7 OVTK_GDF_End_Of_Trial";
    for trial in [gdf, openvibe] {
        assert_eq!(periods(trial), [(0.0, 3.0, REST), (3.0, 7.0, IMAGERY)], "{trial}");
    }
    assert_eq!(periods("0 768; 2 772; 6 768; 8 770; 12 800").iter().filter(|period| period.2 == IMAGERY).count(), 1);
    assert_eq!(periods("0 768; 2 772; 6 768; 8 771; 12 800").iter().filter(|period| period.2 == IMAGERY).count(), 2);
}

#[test]
fn a_code_is_the_same_under_its_makers_decoration() {
    assert!(same_code("Stimulus/S  1", "1") && same_code("S 12", "12") && same_code("Comment/Rest", "rest"));
    assert!(same_code("OVTK_GDF_Tongue", "772") && !same_code("Response/R  1", "1") && !same_code("s1", "1"));
}
