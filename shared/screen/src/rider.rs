//! The rider's view: what the chair asks, how sure it is, and what it does.

use mi_dsp::{
    Status,
    supervisor::{Drive, DriveState, Guidance, Motion, Prompt, Reason},
};
use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::{Color, Style, Stylize},
    text::Line,
    widgets::{Block, BorderType},
};

use crate::{big_word, sign::Sign};

/// Every prompt begins with so long a blank, so that one that repeats is as striking as one that differs.
const BLANK_S: f64 = 0.1;
/// These two are about equally bright.
const IMAGINE_GREEN: Color = Color::Indexed(41);
const REST_VIOLET: Color = Color::Indexed(147);
const WHITE: Color = Color::Indexed(231);
const BLACK: Color = Color::Indexed(16);
const STOP_RED: Color = Color::Indexed(88);
const GO_GREEN: Color = Color::Indexed(28);
/// Below this size the four signs are one line of letters.
const SIGNS_NEED: (u16, u16) = (21, 7);

/// Draws the rider's view. It remembers only when the prompt began.
#[derive(Debug, Default)]
pub struct RiderView {
    prompt_number: u32,
    blank_until_s: f64,
}

impl RiderView {
    /// Fills `area`. `drive` is `None` while the switch says nothing, and `now_s` is on any steady clock.
    pub fn draw(
        &mut self,
        frame: &mut Frame,
        area: Rect,
        (drive, status, guidance): (Option<Drive>, Status, &Guidance),
        now_s: f64,
    ) {
        if guidance.prompt != Prompt::None && guidance.prompt_number != self.prompt_number {
            (self.prompt_number, self.blank_until_s) = (guidance.prompt_number, now_s + BLANK_S);
        }
        let Some(Drive { state, reason, .. }) = drive else { return stop(frame, area, status.as_str()) };
        let has_prompt = guidance.prompt != Prompt::None;
        let prompt = if now_s < self.blank_until_s { Prompt::None } else { guidance.prompt };
        match (state, reason) {
            (DriveState::Disarmed | DriveState::EmergencyStop, _) => stop(frame, area, &state.to_string()),
            (DriveState::Moving, _) => moving(frame, area, guidance.motion, reason),
            // A poor signal is a fault too, but a parked chair goes on saying that it is parked.
            (_, Reason::Parked) if !has_prompt && status != Status::Ok => stop(frame, area, status.as_str()),
            (_, Reason::Parked) => asking(frame, area, "PARKED: follow the signs to wake it", prompt, guidance),
            _ if has_prompt || reason == Reason::Choosing => {
                asking(frame, area, "CHOOSING: watch the move you want", prompt, guidance);
            }
            (DriveState::Ready, _) => word(frame, area, "READY", "imagine to go", BLACK),
            (DriveState::Paused, _) => word(frame, area, "PAUSE", "a blink or a clench", BLACK),
            (_, Reason::NeedsRest | Reason::LongestRun) => word(frame, area, "REST", "relax first", BLACK),
            _ => stop(frame, area, &reason.to_string()),
        }
    }
}

/// Paints `area`, with a title if there is room, and gives what is left inside.
fn panel(frame: &mut Frame, area: Rect, title: &str, border: BorderType, colour: Color) -> Rect {
    let block = Block::bordered().border_type(border).title(format!(" {title} ").bold());
    let block = if area.height < 3 { Block::new() } else { block };
    let inner = block.inner(area);
    frame.render_widget(block.style(Style::new().fg(WHITE).bg(colour)), area);
    inner
}

fn stop(frame: &mut Frame, area: Rect, cause: &str) {
    word(frame, area, "STOP", cause, STOP_RED);
}

fn word(frame: &mut Frame, area: Rect, word: &str, note: &str, colour: Color) {
    let inner = panel(frame, area, &format!("{word}: {note}"), BorderType::Plain, colour);
    big_word(frame, inner, word);
}

fn moving(frame: &mut Frame, area: Rect, motion: Motion, reason: Reason) {
    let driver = if reason == Reason::Attendant { ", by the arrow keys" } else { "" };
    let inner = panel(frame, area, &format!("MOVING: {motion}{driver}"), BorderType::Double, GO_GREEN);
    Sign::Arrow(motion).draw(frame, inner, WHITE);
}

/// Each move has its place, as on the arrow keys. It shows its arrow if the prompt names it, and else a square.
fn asking(frame: &mut Frame, area: Rect, title: &str, prompt: Prompt, guidance: &Guidance) {
    frame.render_widget(Block::new().style(Style::new().fg(WHITE).bg(BLACK)), area);
    let sign = |motion| match prompt {
        Prompt::None => None,
        _ if prompt.names(motion) => Some((Sign::Arrow(motion), IMAGINE_GREEN)),
        _ => Some((Sign::Square, REST_VIOLET)),
    };
    let title = Line::from(title).bold();
    let title = if title.width() <= area.width.into() { title.centered() } else { title };
    if area.width < SIGNS_NEED.0 || area.height < SIGNS_NEED.1 {
        let letter = |motion| sign(motion).map_or(" ".into(), |(sign, colour)| sign.letter().fg(colour));
        let named = |motion: &Motion| [motion.as_str()[..1].to_uppercase().into(), letter(*motion), " ".into()];
        let letters: Line = Motion::MOVES.iter().flat_map(named).collect();
        let lines = vec![letters.centered(), title, sureness(guidance.sureness, area.width)];
        return frame.render_widget(ratatui::text::Text::from(lines), area);
    }
    let [one, tile] = [Constraint::Length(1), Constraint::Length((area.height - 3) / 2)];
    let [top, upper, lower, _, legend, bottom] =
        area.layout(&Layout::vertical([one, tile, tile, Constraint::Fill(1), one, one]));
    let width = area.width / 3;
    // Among the moves alone: whether the rider wants any shows in the bar.
    let wanting: f64 = guidance.beliefs.iter().sum();
    let places = [(upper, 1), (lower, 1), (lower, 0), (lower, 2)];
    for ((motion, (row, column)), belief) in Motion::MOVES.into_iter().zip(places).zip(guidance.beliefs) {
        let place = Rect { x: row.x + area.width % 3 / 2 + column * width, width, ..row };
        let [picture, label] = place.layout(&Layout::vertical([Constraint::Fill(1), one]));
        if let Some((sign, colour)) = sign(motion) {
            sign.draw(frame, picture, colour);
        }
        let share =
            if belief > 0.0 && width >= 12 { format!(" {:.0}%", 100.0 * belief / wanting) } else { String::new() };
        frame.render_widget(Line::from(format!("{motion}{share}")).centered(), label);
    }
    frame.render_widget(title, top);
    let words = ["arrow: IMAGINE".fg(IMAGINE_GREEN), "   ".into(), "square: REST".fg(REST_VIOLET)];
    frame.render_widget(Line::from_iter(words).centered(), legend);
    frame.render_widget(sureness(guidance.sureness, area.width), bottom);
}

fn sureness(share: f64, width: u16) -> Line<'static> {
    let label = format!("sure {:3.0}% ", 100.0 * share);
    let length = usize::from(width).saturating_sub(label.len());
    let filled = ((share * length as f64).round() as usize).min(length);
    format!("{label}{}{}", "▓".repeat(filled), "░".repeat(length - filled)).into()
}

#[cfg(test)]
mod tests {
    use ratatui::{Terminal, backend::TestBackend};

    use super::*;

    const CHOOSING: (DriveState, Reason) = (DriveState::Ready, Reason::Choosing);

    fn render(
        view: &mut RiderView,
        chair: (DriveState, Reason),
        prompt: (Prompt, u32),
        size: (u16, u16),
        now_s: f64,
    ) -> String {
        let drive = Drive { state: chair.0, reason: chair.1, speed: 0.0, turn: 0.0 };
        let mut guidance = Guidance::default();
        (guidance.prompt, guidance.prompt_number) = prompt;
        let mut terminal = Terminal::new(TestBackend::new(size.0, size.1)).unwrap();
        terminal.draw(|frame| view.draw(frame, frame.area(), (Some(drive), Status::Ok, &guidance), now_s)).unwrap();
        terminal.backend().to_string()
    }

    fn lit_dots(text: &str) -> usize {
        2 * text.matches('█').count() + text.matches(['▀', '▄']).count()
    }

    #[test]
    fn every_prompt_goes_from_dark_to_the_same_brightness_even_if_it_repeats() {
        let some = Prompt::Moves([true, false, false, true]);
        for (size, dots) in [((40, 14), 100), ((80, 22), 400), ((200, 60), 4900)] {
            let (mut view, mut pictures) = (RiderView::default(), Vec::new());
            for prompt in [Prompt::Stay, Prompt::Wake, some, some].into_iter().zip(1..) {
                let start_s = f64::from(prompt.1);
                let [first, later] =
                    [start_s, start_s + 0.2].map(|now_s| render(&mut view, CHOOSING, prompt, size, now_s));
                assert_eq!((lit_dots(&first), lit_dots(&later)), (0, dots), "{later}");
                pictures.push(later);
            }
            pictures.dedup();
            assert_eq!(pictures.len(), 3, "they differ without colour");
        }
    }

    #[test]
    fn a_stop_fills_the_view_and_any_size_can_be_drawn() {
        let faults = [(DriveState::EmergencyStop, Reason::Operator), (DriveState::Stopped, Reason::SensorFault)];
        for size in [(1, 0), (1, 1), (3, 60), (12, 1), (12, 4), (21, 7), (80, 24), (400, 120)] {
            let render = |chair, prompt| render(&mut RiderView::default(), chair, (prompt, 0), size, 1.0);
            for chair in faults {
                let text = render(chair, Prompt::None);
                assert!(size.0 < 12 || (text.contains("STOP") && !text.contains("sure")), "{text}");
            }
            assert!(size.0 < 12 || render(CHOOSING, Prompt::Wake) != render(CHOOSING, Prompt::Stay));
            assert!(size.0 < 21 || render((DriveState::Moving, Reason::Intent), Prompt::None).contains("MOVING"));
        }
    }
}
