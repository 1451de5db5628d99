//! The course from above, beside the rider's view.

use std::f64::consts::FRAC_PI_4;

use mi_core::{Motion, Status};
use mi_screen::RiderView;
use ratatui::{
    Frame,
    layout::{Constraint, Layout, Margin, Position, Rect},
    style::{Color, Style, Stylize},
    text::Line,
    widgets::{Paragraph, Wrap},
};

use super::{
    course::{CHAIR_RADIUS_M, Chair, GOAL, GOAL_RADIUS_M, Point, SIZE, WALLS, distance_m, point_ahead},
    ride::Ride,
};
use crate::practice::args::ModeName;

const HEADINGS: [&str; 8] = ["→", "↗", "↑", "↖", "←", "↙", "↓", "↘"];

#[derive(Default)]
pub(super) struct Screen {
    view: RiderView,
    /// Whether the simulated rider imagines, if the space bar decides that.
    pub(super) is_imagining: Option<bool>,
    /// The ride's clock stands still without samples, so it cannot tell.
    pub(super) is_stale: bool,
    pub(super) notice: String,
}

impl Screen {
    pub(super) fn draw(&mut self, frame: &mut Frame, ride: &Ride, now_s: f64) {
        let (one, rest) = (Constraint::Length(1), Constraint::Fill(1));
        let [top, middle, notice, keys] = frame.area().layout(&Layout::vertical([one, rest, one, one]));
        // At 80 columns this leaves the signs room for their second size.
        let [left, right] = middle.layout(&Layout::horizontal([rest, Constraint::Percentage(57)]).spacing(1));
        let [_, map] = left.layout(&Layout::vertical([Constraint::Length(2), rest]));
        let source = if self.is_imagining.is_some() { "SIMULATOR, not a brain" } else { "no chair moves" };
        frame.render_widget(format!("Practice, {} mode   {}   {source}", ride.mode.name(), ride.tally()), top);
        let map = draw_map(frame, map, &ride.chair);
        let text = if ride.was_cut_short { "A blink or a clench ended the last move." } else { &self.notice };
        frame.render_widget(Line::from(text).yellow(), notice);
        frame.render_widget(self.keys(ride.mode).bold(), keys);

        let (reading, guidance) = ride.feed.outlook();
        let status = if self.is_stale { Status::Stale } else { reading.decision.status() };
        if ride.time_s.is_none() {
            let briefing = Paragraph::new(self.briefing(ride.mode)).wrap(Wrap { trim: true });
            return frame.render_widget(briefing, right.inner(Margin::new(1, 1)));
        }
        let lead = match guidance.motion {
            Motion::Forward if ride.next_move != Motion::Forward => "Stop, then",
            Motion::None | Motion::Forward => "Your move",
            _ => "Next",
        };
        let advice = Line::from(format!("{lead}: {}", ride.next_move.as_str().to_uppercase()));
        frame.render_widget(advice.bold().centered(), Rect { y: map.y.saturating_sub(2), ..left }.intersection(left));
        self.view.draw(frame, right, (Some(reading.drive).filter(|_| !self.is_stale), status, &guidance), now_s);
    }

    fn keys(&self, mode: ModeName) -> String {
        let arrows = if mode == ModeName::Ask { "" } else { "arrows: turn   " };
        match self.is_imagining {
            Some(true) => format!("q: quit   {arrows}c: clench   hold space: imagine   You IMAGINE."),
            Some(false) => format!("q: quit   {arrows}c: clench   hold space: imagine   You rest."),
            None => format!("q: quit   {arrows}"),
        }
    }

    fn briefing(&self, mode: ModeName) -> String {
        let method = match mode {
            ModeName::Ask => {
                "Each move has its place on this side. Watch the place of your move. While it shows an ARROW, imagine \
                 moving. While it shows a SQUARE, rest.\n\nThat first wakes the chair, and then chooses each move. A \
                 blink or a clench ends a move."
            }
            ModeName::Hold => "The chair goes for as long as you imagine moving. The arrow keys turn it.",
            ModeName::Toggle => "Imagine moving to start the chair, and again to stop it. The arrow keys turn it.",
        };
        let keys = self.is_imagining.map_or("", |_| "Here, hold the space bar to imagine, and press c to clench.\n\n");
        format!(
            "Drive through the door to the goal. Your next move will be named above the map.\n\n{method}\n\n{keys}Press Enter to start."
        )
    }
}

/// Draws it as large as fits in `area`, and says where.
fn draw_map(frame: &mut Frame, area: Rect, chair: &Chair) -> Rect {
    // A cell is twice as high as it is wide.
    let columns_per_m = ((f64::from(area.width) - 1.0) / SIZE.0).min(2.0 * (f64::from(area.height) - 1.0) / SIZE.1);
    if columns_per_m < 1.0 {
        return area;
    }
    let offset =
        |(x, y): Point| ((x * columns_per_m).round() as u16, ((SIZE.1 - y) * columns_per_m / 2.0).round() as u16);
    let (last_column, last_row) = offset((SIZE.0, 0.0));
    let area = area.centered(Constraint::Length(last_column + 1), Constraint::Length(last_row + 1));
    let cell = |place: Point| Position::new(area.x + offset(place).0, area.y + offset(place).1);
    let place = |cell: Position| {
        (f64::from(cell.x - area.x) / columns_per_m, SIZE.1 - 2.0 * f64::from(cell.y - area.y) / columns_per_m)
    };
    let disc =
        |centre: Point, radius_m: f64| area.positions().filter(move |&at| distance_m(place(at), centre) <= radius_m);
    let mut put = |at: Position, text: &str, style: Style| {
        if area.contains(at) {
            frame.buffer_mut().set_stringn(at.x, at.y, text, usize::from(area.right() - at.x), style);
        }
    };
    let (green, yellow) = (Style::new().fg(Color::Green), Style::new().fg(Color::Yellow).bold());

    disc(GOAL, GOAL_RADIUS_M).for_each(|at| put(at, "░", green));
    put(Position { x: cell(GOAL).x.saturating_sub(2), ..cell(GOAL) }, "GOAL", green.bold());
    for dot in 0..((chair.sonar_m(0.0) + CHAIR_RADIUS_M) * columns_per_m / 2.0) as u32 {
        put(cell(point_ahead(chair.place, chair.heading_rad, f64::from(2 * dot + 1) / columns_per_m)), "·", yellow);
    }
    for (from, to) in WALLS {
        let (from, to) = (cell(from), cell(to));
        Rect::new(from.x, to.y, to.x - from.x + 1, from.y - to.y + 1)
            .positions()
            .for_each(|at| put(at, "█", Style::new()));
    }
    let middle = cell(chair.place);
    disc(place(middle), CHAIR_RADIUS_M).for_each(|at| put(at, " ", yellow.reversed()));
    let heading = HEADINGS[((chair.heading_rad / FRAC_PI_4).round() as i64).rem_euclid(8) as usize];
    put(Position { x: middle.x.saturating_sub(1), ..middle }, &format!("({heading})"), yellow.reversed());
    area
}
