use super::{DriveState::*, *};

struct Ride {
    supervisor: Supervisor,
    now_s: f64,
    response: f64,
    noise: f64,
    random: fastrand::Rng,
}

impl Ride {
    fn armed(mode: Mode) -> Self {
        Self::steered(mode, Steering::default())
    }

    fn asking() -> Self {
        Self::steered(Mode::Hold, Steering { asks: true, ..Steering::default() })
    }

    fn steered(mode: Mode, steering: Steering) -> Self {
        let supervisor =
            Supervisor::with_steering(DriveSettings { mode, ..Default::default() }, steering, 0.0).unwrap();
        let mut ride = Self { supervisor, now_s: 0.0, response: 0.0, noise: 0.0, random: fastrand::Rng::with_seed(1) };
        ride.send(Event::Arm);
        ride
    }

    fn moving(mode: Mode) -> Self {
        let mut ride = Self::armed(mode);
        assert_eq!(ride.rest(12).state, Ready);
        assert_eq!(ride.imagine(20).state, Moving);
        ride
    }

    fn send(&mut self, event: Event) -> Drive {
        self.supervisor.step(event, self.now_s).drive
    }

    fn steps(&mut self, count: usize, raw: bool, wants_go: bool, status: Status) -> Drive {
        let decision = Decision { raw, wants_go, status, ..Decision::WARMING_UP };
        for _ in 0..count {
            self.now_s += STEP_S;
            self.send(Event::Decision { decision, sampled_at_s: self.now_s });
        }
        self.supervisor.reading(self.now_s).drive
    }

    /// One step of a rider who follows the prompts for `wish`. `offset` is added to the evidence.
    fn answer(&mut self, wish: Motion, offset: f64, status: Status) -> (Drive, Guidance) {
        let imagines = self.supervisor.outlook(self.now_s).1.prompt.names(wish);
        self.response += 0.12 * (2.0 * f64::from(imagines) - self.response);
        self.noise = 0.85 * self.noise + 1.5 * (self.random.f64() - 0.5);
        let decision = Decision { evidence: self.response + self.noise + offset, status, ..Decision::WARMING_UP };
        self.now_s += STEP_S;
        (self.send(Event::Decision { decision, sampled_at_s: self.now_s }), self.supervisor.outlook(self.now_s).1)
    }

    fn rest(&mut self, count: usize) -> Drive {
        self.steps(count, false, false, Status::Ok)
    }

    fn imagine(&mut self, count: usize) -> Drive {
        self.steps(count, true, true, Status::Ok)
    }
}

#[test]
fn speed_ramps_up_to_the_limit_and_drops_at_once() {
    let mut ride = Ride::armed(Mode::Hold);
    ride.rest(12);
    assert!((ride.imagine(6).speed - 0.1).abs() < 1e-9);
    assert_eq!(ride.imagine(30).speed, 0.3);
    assert_eq!(ride.rest(1), Drive { state: Ready, reason: Reason::Rest, speed: 0.0, turn: 0.0 });
}

#[test]
fn a_decoder_that_is_gathering_evidence_is_not_at_rest() {
    let mut ride = Ride::armed(Mode::Hold);
    ride.steps(30, true, false, Status::Ok);
    assert_eq!(ride.imagine(5).reason, Reason::NeedsRest);
}

#[test]
fn in_hold_mode_a_short_artefact_pauses_and_a_long_one_needs_rest() {
    let mut ride = Ride::moving(Mode::Hold);
    assert_eq!(ride.steps(10, true, true, Status::Artefact).state, Paused);
    assert!((0.01..0.1).contains(&ride.imagine(2).speed), "it ramps up again");
    assert_eq!(ride.steps(40, true, true, Status::Artefact).state, Stopped);
    assert_eq!(ride.imagine(20).state, Stopped);
}

#[test]
fn toggle_runs_through_rest_until_the_next_intent() {
    let mut ride = Ride::moving(Mode::Toggle);
    assert_eq!(ride.rest(50).state, Moving);
    assert_eq!(ride.imagine(1).state, Stopped);
    assert_eq!(ride.imagine(30).state, Stopped);
    ride.rest(10);
    assert_eq!(ride.imagine(1).state, Moving);
}

#[test]
fn a_run_has_a_longest_length() {
    for mode in [Mode::Hold, Mode::Toggle] {
        let mut ride = Ride::moving(mode);
        assert_eq!(ride.imagine(270).state, Moving);
        assert_eq!(ride.imagine(20).reason, Reason::LongestRun);
    }
}

#[test]
fn a_stall_that_nobody_polled_still_needs_rest() {
    let mut ride = Ride::moving(Mode::Toggle);
    ride.now_s += 1.0;
    assert_eq!(ride.supervisor.reading(ride.now_s).decision.status(), Status::Stale);
    assert_eq!(ride.imagine(5).reason, Reason::NeedsRest);
}

#[test]
fn the_emergency_stop_outlasts_arming_and_disarming() {
    let mut ride = Ride::moving(Mode::Hold);
    for event in [Event::EmergencyStop, Event::Arm, Event::Disarm, Event::Arm] {
        assert_eq!(ride.send(event).state, EmergencyStop);
    }
    assert_eq!(ride.send(Event::Release).state, Disarmed);
    assert_eq!(ride.send(Event::Arm).reason, Reason::NeedsRest);
}

#[test]
fn a_turn_is_bounded_and_lapses() {
    let mut ride = Ride::moving(Mode::Hold);
    assert_eq!(ride.send(Event::Turn(f64::NAN)).turn, 0.0);
    assert_eq!(ride.send(Event::Turn(-7.0)).turn, -0.3);
    assert_eq!(ride.imagine(6).turn, 0.0);
}

#[test]
fn no_sequence_of_faults_lets_the_chair_move() {
    let mut moving_steps = 0;
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mode = if random.bool() { Mode::Hold } else { Mode::Toggle };
        let mut ride = Ride::armed(mode);
        let (mut wants_go, mut rest_since_fault) = (false, 0);
        for _ in 0..1000 {
            let mut status = Status::Ok;
            let mut is_fault = true;
            wants_go ^= random.u8(..15) == 0;
            match random.u8(..) {
                0 => ride.now_s += 0.31 + random.f64(),
                1 => status = Status::BadSignal,
                2 => status = Status::WarmingUp,
                3 => _ = (ride.send(Event::OutputFault(true)), ride.send(Event::OutputFault(false))),
                4 => _ = (ride.send(Event::LogFault(true)), ride.send(Event::LogFault(false))),
                5 => _ = (ride.send(Event::Disarm), ride.send(Event::Arm)),
                6..=20 => (status, is_fault) = (Status::Artefact, false),
                _ => is_fault = false,
            }
            let drive = ride.steps(1, wants_go, wants_go, status);
            rest_since_fault =
                if is_fault { 0 } else { rest_since_fault } + usize::from(!wants_go && status == Status::Ok);
            if drive.state == Moving {
                assert!(
                    status == Status::Ok && rest_since_fault >= 10 && (wants_go || mode == Mode::Toggle),
                    "seed {seed}"
                );
                moving_steps += 1;
            } else {
                assert_eq!((drive.speed, drive.turn), (0.0, 0.0));
            }
            let later = ride.supervisor.reading(ride.now_s + random.f64());
            assert!(later.age_s <= STALE_S || (later.drive.speed == 0.0 && later.decision.status() == Status::Stale));
        }
    }
    assert!(moving_steps > 30_000, "the rides must move for the test to mean anything");
}

#[test]
fn evidence_that_is_high_or_has_changed_wakes_nothing() {
    for offset in [-20.0, -4.0, -1.5, 1.5, 4.0, 20.0] {
        // The change comes at every point of the rhythm, and either lasts or passes.
        for (begins, length) in (600..650).step_by(5).flat_map(|begins| [(begins, 1000), (begins, 25)]) {
            let mut ride = Ride::asking();
            for step in 0..1200 {
                let offset = if (begins..begins + length).contains(&step) { offset } else { 0.0 };
                assert_eq!(
                    ride.answer(Motion::None, offset, Status::Ok).0.reason,
                    Reason::Parked,
                    "{offset} at {begins}"
                );
            }
        }
    }
}

#[test]
fn a_chair_that_is_not_answered_parks_again() {
    let mut ride = Ride::asking();
    assert!((0..600).any(|_| ride.answer(Motion::Left, 0.0, Status::Ok).0.reason == Reason::Choosing));
    let reasons: Vec<Reason> = (0..1300).map(|_| ride.answer(Motion::None, 0.0, Status::Ok).0.reason).collect();
    assert!(!reasons.contains(&Reason::Intent) && reasons[1299] == Reason::Parked);
}

#[test]
fn an_attendant_moves_an_armed_chair_only_while_the_key_is_held() {
    let mut ride = Ride::asking();
    ride.rest(1);
    let hold =
        |ride: &mut Ride| (0..20).map(|_| (ride.send(Event::Attendant(Motion::Back)), ride.rest(1)).1).last().unwrap();
    assert_eq!(hold(&mut ride), Drive { state: Moving, reason: Reason::Attendant, speed: -0.15, turn: 0.0 });
    assert_eq!(ride.rest(3).reason, Reason::Parked);
    ride.send(Event::Disarm);
    assert_eq!(hold(&mut ride).speed, 0.0);
    assert_eq!(ride.send(Event::Arm).reason, Reason::Parked);
}

#[test]
fn a_key_that_is_still_held_starts_nothing_again() {
    let hold = |ride: &mut Ride, steps| {
        (0..steps).map(|_| (ride.send(Event::Attendant(Motion::Forward)), ride.rest(1)).1.state).last().unwrap()
    };
    let stops: [&dyn Fn(&mut Ride); 4] = [
        &|ride| _ = ride.steps(1, false, false, Status::Artefact),
        &|ride| _ = ride.steps(1, false, false, Status::BadSignal),
        &|ride| _ = ride.send(Event::Park),
        &|ride| _ = hold(ride, 300),
    ];
    for stop in stops {
        let mut ride = Ride::asking();
        ride.rest(1);
        assert_eq!(hold(&mut ride, 5), Moving);
        stop(&mut ride);
        assert_eq!(hold(&mut ride, 30), Stopped);
        ride.rest(8);
        assert_eq!(hold(&mut ride, 1), Moving);
    }
}

#[test]
fn a_forward_move_runs_on_no_longer_than_the_longest_run() {
    let mut ride = Ride::asking();
    let mut step =
        || (ride.send(Event::DistanceAhead(f64::INFINITY)), ride.answer(Motion::Forward, 0.0, Status::Ok)).1.0.state;
    assert!((0..2000).any(|_| step() == Moving));
    assert!((295..=301).contains(&(0..1000).take_while(|_| step() == Moving).count()));
    ride.now_s += 0.3;
    assert_eq!(ride.rest(2).reason, Reason::SensorFault, "a distance that has come once counts as named");
}

#[test]
fn an_attendant_cannot_drive_into_an_obstacle() {
    for (motion, near) in [(Motion::Forward, Event::DistanceAhead(0.3)), (Motion::Back, Event::DistanceBehind(0.3))] {
        let mut ride = Ride::armed(Mode::Hold);
        ride.rest(1);
        assert_eq!(ride.send(Event::Attendant(motion)).state, Moving);
        assert_eq!(ride.send(near).reason, Reason::Obstacle);
        assert_eq!(ride.send(Event::Attendant(Motion::Left)).state, Moving);
    }
}

#[test]
fn a_named_sensor_must_speak() {
    let mut ride = Ride::steered(Mode::Hold, Steering { needs_turn: true, needs_behind: true, ..Steering::default() });
    for (turn, behind_m, reason) in
        [(f64::NAN, 1.0, Reason::SensorFault), (0.0, f64::NAN, Reason::SensorFault), (0.0, 1.0, Reason::NeedsRest)]
    {
        ride.rest(1);
        ride.send(Event::Turn(turn));
        assert_eq!(ride.send(Event::DistanceBehind(behind_m)).reason, reason);
    }
    assert_eq!(ride.rest(6).reason, Reason::SensorFault);
}

#[test]
fn in_ask_mode_no_sequence_of_faults_gives_an_unbounded_or_unasked_move() {
    let mut moves = 0;
    for seed in 0..60 {
        let (mut ride, mut random) = (Ride::asking(), fastrand::Rng::with_seed(seed));
        let (wish, has_sonar) = (Motion::MOVES[seed as usize % 4], seed % 8 < 2);
        let (mut must_wake, mut moving_steps, mut distance_m) = (true, 0, 5.0);
        for _ in 0..4000 {
            let mut status = Status::Ok;
            let kind = random.u16(..3000);
            match kind {
                0 => ride.now_s += 0.31 + random.f64(),
                1 => status = Status::BadSignal,
                2 => _ = (ride.send(Event::OutputFault(true)), ride.send(Event::OutputFault(false))),
                3 => _ = (ride.send(Event::EmergencyStop), ride.send(Event::Release), ride.send(Event::Arm)),
                4 => _ = ride.send(Event::Park),
                5..60 => status = Status::Artefact,
                60..120 => distance_m = 2.0 * random.f64(),
                _ => {}
            }
            if has_sonar {
                ride.send(Event::DistanceAhead(distance_m));
                ride.send(Event::DistanceBehind(distance_m));
            }
            let (drive, guidance) = ride.answer(wish, 0.0, status);
            must_wake =
                kind < 5 || (must_wake && !(drive.reason == Reason::Choosing && guidance.prompt != Prompt::None));
            assert!(kind >= 5 || drive.state == Stopped, "a fault parks the chair, seed {seed}");
            moving_steps = if drive.state == Moving { moving_steps + 1 } else { 0 };
            moves += u32::from(moving_steps == 1);
            if drive.state != Moving {
                assert_eq!((drive.speed, drive.turn, guidance.motion), (0.0, 0.0, Motion::None));
                continue;
            }
            assert!(status == Status::Ok && !must_wake && guidance.prompt == Prompt::None, "seed {seed}");
            assert!(moving_steps <= if has_sonar && guidance.motion == Motion::Forward { 301 } else { 26 });
            assert!((-0.15..=0.3).contains(&drive.speed) && drive.turn.abs() <= 0.3 && drive.speed * drive.turn == 0.0);
            assert!(!has_sonar || drive.speed == 0.0 || distance_m > 0.4);
        }
    }
    assert!(moves > 500, "the rides must move for the test to mean anything: {moves}");
}
