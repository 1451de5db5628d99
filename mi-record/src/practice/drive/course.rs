//! Two rooms, a door and a goal, and a chair that moves in them. Points are in metres east and north.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use mi_core::{Drive, Motion};

pub(super) type Point = (f64, f64);

/// Runs are compared only on one course, so a changed course needs a new name.
pub(super) const NAME: &str = "two rooms";
pub(super) const SIZE: Point = (7.0, 5.0);
/// The middle of the doorway.
const DOOR: Point = (3.5, 3.9);
const DOOR_WIDTH_M: f64 = 1.6;
/// Each runs north or east from its first end.
pub(super) const WALLS: [(Point, Point); 6] = [
    ((0.0, 0.0), (SIZE.0, 0.0)),
    ((0.0, 0.0), (0.0, SIZE.1)),
    ((0.0, SIZE.1), SIZE),
    ((SIZE.0, 0.0), SIZE),
    ((DOOR.0, 0.0), (DOOR.0, DOOR.1 - DOOR_WIDTH_M / 2.0)),
    ((DOOR.0, DOOR.1 + DOOR_WIDTH_M / 2.0), (DOOR.0, SIZE.1)),
];
const START: Point = (1.2, 2.0);
pub(super) const GOAL: Point = (5.7, 2.4);
pub(super) const GOAL_RADIUS_M: f64 = 1.0;

pub(super) const CHAIR_RADIUS_M: f64 = 0.3;
const FULL_SPEED_M_PER_S: f64 = 1.5;
/// With the default settings, one turn in ask mode is then an eighth of a circle.
const FULL_TURN_RAD_PER_S: f64 = 1.5;
/// The resolution of the distance sensor.
const PROBE_M: f64 = 0.02;
/// A heading with less room than this is not worth taking.
const USEFUL_ROOM_M: f64 = 0.6;

pub(super) struct Chair {
    pub(super) place: Point,
    /// Anticlockwise from east.
    pub(super) heading_rad: f64,
    is_touching: bool,
}

pub(super) fn distance_m(one: Point, other: Point) -> f64 {
    (one.0 - other.0).hypot(one.1 - other.1)
}

pub(super) fn point_ahead((x, y): Point, heading_rad: f64, length_m: f64) -> Point {
    (x + length_m * heading_rad.cos(), y + length_m * heading_rad.sin())
}

fn wall_distance_m(place: Point) -> f64 {
    let nearest = |(from, to): (Point, Point)| (place.0.clamp(from.0, to.0), place.1.clamp(from.1, to.1));
    WALLS.into_iter().map(|wall| distance_m(place, nearest(wall))).fold(f64::INFINITY, f64::min)
}

impl Chair {
    pub(super) fn new() -> Self {
        Self { place: START, heading_rad: FRAC_PI_2, is_touching: false }
    }

    /// Moves as it is told, and says whether it has bumped into a wall. It then scrapes along that.
    pub(super) fn advance(&mut self, drive: Drive, step_s: f64) -> bool {
        self.heading_rad -= drive.turn * FULL_TURN_RAD_PER_S * step_s;
        let (x, y) = point_ahead(self.place, self.heading_rad, drive.speed * FULL_SPEED_M_PER_S * step_s);
        let fits = |place: &Point| wall_distance_m(*place) >= CHAIR_RADIUS_M;
        let is_bump = !fits(&(x, y)) && !self.is_touching;
        self.place = [(x, y), (x, self.place.1), (self.place.0, y)].into_iter().find(fits).unwrap_or(self.place);
        self.is_touching = is_bump || (self.is_touching && wall_distance_m(self.place) < CHAIR_RADIUS_M + 0.1);
        is_bump
    }

    /// The free distance from the chair's edge, along one narrow beam. So it misses a wall that the chair only grazes.
    pub(super) fn sonar_m(&self, bearing_rad: f64) -> f64 {
        self.room_m(bearing_rad, PROBE_M) - CHAIR_RADIUS_M
    }

    /// How far a disc can go from here, at this angle to the heading.
    fn room_m(&self, bearing_rad: f64, radius_m: f64) -> f64 {
        let mut lengths_m = (1..=(distance_m((0.0, 0.0), SIZE) / PROBE_M) as u32).map(|step| f64::from(step) * PROBE_M);
        let heading_rad = self.heading_rad + bearing_rad;
        lengths_m
            .find(|&length_m| wall_distance_m(point_ahead(self.place, heading_rad, length_m)) < radius_m)
            .unwrap_or(0.0)
    }

    pub(super) fn is_at_goal(&self) -> bool {
        distance_m(self.place, GOAL) <= GOAL_RADIUS_M
    }

    /// The move towards the goal: of the eight headings that turns can give, the best one that has room.
    pub(super) fn next_move(&self, is_going: bool) -> Motion {
        let (x, y) = self.place;
        let is_before_door = (y - DOOR.1).abs() < DOOR_WIDTH_M / 2.0 - CHAIR_RADIUS_M;
        let target = match x - DOOR.0 {
            past_m if past_m > 2.0 * CHAIR_RADIUS_M || (past_m > 0.0 && !is_before_door) => GOAL,
            _ if is_before_door => (DOOR.0 + 1.5, DOOR.1),
            _ => (DOOR.0 - 1.5, DOOR.1),
        };
        let bearing_rad = (target.1 - y).atan2(target.0 - x) - self.heading_rad;
        // Every stop costs the rider a choice, so a chair that goes is left to go until it is a whole turn off.
        let bonus = if is_going { 0.3 } else { 0.1 };
        let score =
            |turns: i32| (bearing_rad - f64::from(turns) * FRAC_PI_4).cos() + if turns == 0 { bonus } else { 0.0 };
        let open = (-3..=4).filter(|&turns| self.room_m(f64::from(turns) * FRAC_PI_4, CHAIR_RADIUS_M) > USEFUL_ROOM_M);
        match open.max_by(|one, other| score(*one).total_cmp(&score(*other))) {
            Some(0) => Motion::Forward,
            Some(1..) => Motion::Left,
            Some(_) => Motion::Right,
            None => Motion::Back,
        }
    }
}

#[cfg(test)]
mod tests {
    use mi_core::{DriveState, Reason};

    use super::*;

    #[test]
    fn a_wall_is_seen_is_never_crossed_and_counts_as_one_bump() {
        let mut chair = Chair { heading_rad: 0.0, ..Chair::new() };
        assert!((chair.sonar_m(0.0) - 2.0).abs() < 0.03);
        let drive = Drive { state: DriveState::Moving, reason: Reason::Intent, speed: 0.3, turn: 0.0 };
        assert_eq!((0..200).filter(|_| chair.advance(drive, 0.1)).count(), 1);
        assert!(chair.place.0 <= DOOR.0 - CHAIR_RADIUS_M && chair.next_move(false) == Motion::Left);
    }
}
