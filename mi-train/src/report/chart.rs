//! Line charts as inline SVG.

use std::fmt::{self, Display};

const LEAST_HEIGHT: f64 = 190.0;
const HEIGHT_PER_LABEL: f64 = 40.0;
/// Left, top, right and bottom.
const MARGINS: [f64; 4] = [50.0, 24.0, 12.0, 36.0];

/// Text that stays text inside HTML.
pub(super) struct Escaped<'a>(pub(super) &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' | '<' | '>' | '"' | '\'' => write!(out, "&#{};", u32::from(character)),
            _ => write!(out, "{character}"),
        })
    }
}

/// Something drawn, with the style sheet's class for it.
pub(super) enum Mark {
    Line(&'static str, Vec<[f64; 2]>),
    /// A stretch of the x axis, at full height.
    Span(&'static str, [f64; 2]),
    /// The same, as a bar along the bottom.
    Bar(&'static str, [f64; 2]),
    Dot(&'static str, [f64; 2]),
    /// A name on the y axis. A chart that has any shows no numbers there.
    Label(String, f64),
}

pub(super) struct Axis {
    pub(super) label: &'static str,
    pub(super) range: [f64; 2],
}

impl Axis {
    /// An axis that holds all these values.
    pub(super) fn around(label: &'static str, values: impl Iterator<Item = f64>) -> Self {
        let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
        let [low, high] = values.filter(|value| value.is_finite()).fold([f64::MAX, f64::MIN], widen);
        Self { label, range: if low < high { [low, high] } else { [0.0, 1.0] } }
    }

    fn share(&self, value: f64) -> f64 {
        ((value - self.range[0]) / (self.range[1] - self.range[0])).clamp(0.0, 1.0)
    }

    /// Round values, and the decimals that they need.
    fn ticks(&self) -> (impl Iterator<Item = f64>, usize) {
        let rough = (self.range[1] - self.range[0]) / 6.0;
        let power = 10f64.powf(rough.log10().floor());
        let spacing = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= rough).unwrap_or(10.0) * power;
        let counts = (self.range[0] / spacing).ceil() as i64..=(self.range[1] / spacing).floor() as i64;
        (counts.map(move |count| count as f64 * spacing), (-spacing.log10()).ceil().max(0.0) as usize)
    }
}

pub(super) struct Chart {
    pub(super) title: String,
    pub(super) width: f64,
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) marks: Vec<Mark>,
}

impl Display for Chart {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (title, width) = (Escaped(&self.title), self.width);
        let labels = self.marks.iter().filter(|mark| matches!(mark, Mark::Label(..))).count();
        let height = LEAST_HEIGHT.max(HEIGHT_PER_LABEL * (labels + 2) as f64);
        let [left, top, right, bottom] = [MARGINS[0], MARGINS[1], width - MARGINS[2], height - MARGINS[3]];
        let x = |value| left + self.x.share(value) * (right - left);
        let y = |value| bottom - self.y.share(value) * (bottom - top);
        write!(out, r#"<svg role="img" aria-label="{title}" width="{width}" viewBox="0 0 {width} {height}">"#)?;
        write!(out, r#"<text class="title" x="{left}" y="14">{title}</text>"#)?;

        let (ticks, digits) = self.x.ticks();
        for (tick, x) in ticks.map(|tick| (tick, x(tick))) {
            write!(out, r#"<path class="grid" d="M{x:.1} {top}V{bottom}"/>"#)?;
            write!(out, r#"<text x="{x:.1}" y="{}">{tick:.digits$}</text>"#, bottom + 14.0)?;
        }
        let (ticks, digits) = self.y.ticks();
        for (tick, y) in ticks.filter(|_| labels == 0).map(|tick| (tick, y(tick))) {
            write!(out, r#"<path class="grid" d="M{left} {y:.1}H{right}"/>"#)?;
            write!(out, r#"<text class="side" x="{}" y="{:.1}">{tick:.digits$}</text>"#, left - 5.0, y + 4.0)?;
        }
        write!(out, r#"<text x="{}" y="{}">{}</text>"#, (left + right) / 2.0, height - 6.0, self.x.label)?;
        write!(out, r#"<text transform="translate(12 {}) rotate(-90)">{}</text>"#, (top + bottom) / 2.0, self.y.label)?;

        for mark in &self.marks {
            match mark {
                Mark::Line(class, points) => {
                    write!(out, r#"<polyline class="{class}" points=""#)?;
                    let mut known = points.iter().filter(|[at, value]| (at + value).is_finite());
                    known.try_for_each(|&[at, value]| write!(out, "{:.1},{:.1} ", x(at), y(value)))?;
                    write!(out, r#""/>"#)?;
                }
                Mark::Span(class, [from, to]) | Mark::Bar(class, [from, to]) => {
                    let top = if matches!(mark, Mark::Bar(..)) { bottom - 7.0 } else { top };
                    let (from, to) = (x(*from), x(*to));
                    write!(out, r#"<path class="{class}" d="M{from:.1} {top}H{to:.1}V{bottom}H{from:.1}z"/>"#)?;
                }
                Mark::Label(name, value) => {
                    let (x, y) = (left - 5.0, y(*value) + 4.0);
                    write!(out, r#"<text class="side" x="{x}" y="{y:.1}">{}</text>"#, Escaped(name))?;
                }
                Mark::Dot(class, [at, value]) => {
                    write!(out, r#"<circle class="{class}" cx="{:.1}" cy="{:.1}" r="5"/>"#, x(*at), y(*value))?;
                }
            }
        }
        writeln!(out, "</svg>")
    }
}
