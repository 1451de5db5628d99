//! How a table separates its cells and spells its numbers.

use std::borrow::Cow;

use super::lines::decode;

/// In the order in which they win a tie: a comma may also be a decimal mark.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// What programs write for a value that they don't have, in lower case.
const MISSING: [&str; 9] = ["", "-", "--", "?", "na", "n/a", "null", "none", "<na>"];
/// What a spreadsheet shows where a formula failed.
const ERRORS: [&str; 8] = ["#N/A", "#NV", "#NUM!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NULL!"];

#[derive(Debug, Clone, Copy)]
pub(super) struct Dialect {
    pub(super) delimiter: u8,
    /// Whether `1.234` and `1,234` are fractions. If not, the mark groups thousands.
    point_is_decimal: bool,
    comma_is_decimal: bool,
    /// The decimal mark for the fast path, or a byte that is in no text if it is also the delimiter.
    pub(super) plain_mark: u8,
}

impl Dialect {
    /// The dialect in which these lines hold the most numbers.
    pub(super) fn of(lines: &[&[u8]]) -> Self {
        let candidate =
            |delimiter| Self { delimiter, point_is_decimal: true, comma_is_decimal: true, plain_mark: b'.' };
        let best_of = |is_tried: &dyn Fn(&u8) -> bool| {
            let tried = DELIMITERS.into_iter().rev().filter(is_tried).map(candidate);
            tried.map(|dialect| (dialect.score(lines), dialect)).max_by_key(|(score, _)| *score)
        };
        // A delimiter that is in no line finds one number a line at most, so it seldom needs a try.
        let best = best_of(&|&delimiter| lines.iter().any(|line| memchr::memchr(delimiter, line).is_some()));
        let best = best.filter(|((numbers, _), _)| *numbers > lines.len()).or_else(|| best_of(&|_| true));
        let best = best.map_or(candidate(DELIMITERS[0]), |(_, dialect)| dialect);
        let is_proven = |mark: u8| {
            let mut cells = lines.iter().flat_map(|line| best.cells(line)).filter(|cell| cell.contains(&mark));
            cells.any(|cell| best.number(cell).is_some() && certain_decimal_mark(&decode(cell)) == Some(mark.into()))
        };
        let (point, comma) = (is_proven(b'.'), is_proven(b','));
        let plain_mark = match (point || !comma, best.delimiter) {
            (true, _) => b'.',
            (false, b',') => 0xff,
            (false, _) => b',',
        };
        Self { point_is_decimal: point || !comma, comma_is_decimal: comma || !point, plain_mark, ..best }
    }

    /// How many numbers it finds in these lines and, if there are none, how many cells.
    fn score(self, lines: &[&[u8]]) -> (usize, usize) {
        let (mut numbers, mut cells) = (0, 0);
        for line in lines {
            let count = self.cells(line).count();
            let numeric = self.cells(line).filter(|cell| self.is_value(cell)).count();
            // Spaces also stand inside cells, so they count only in a line that is nearly all numbers.
            if self.delimiter != b' ' || numeric + 1 >= count {
                (numbers, cells) = (numbers + numeric, cells + count);
            }
        }
        (numbers, if numbers == 0 { cells } else { 0 })
    }

    /// The cells of a line, without the spaces and quotes around them.
    pub(super) fn cells(self, line: &[u8]) -> impl Iterator<Item = &[u8]> {
        // Spaces around the line would pass for delimiters.
        let (line, mut at) = (if self.delimiter == b' ' { line.trim_ascii() } else { line }, 0);
        std::iter::from_fn(move || {
            let cell;
            (cell, at) = (at <= line.len()).then(|| self.cell(line, at))?;
            Some(cell)
        })
    }

    /// The cell at `line[at]`, and where the next one starts: past the end, if there is none.
    #[inline]
    fn cell(self, line: &[u8], at: usize) -> (&[u8], usize) {
        let mut text = &line[at..];
        while let [b' ', tail @ ..] = text {
            text = tail;
        }
        let quoted = quoted_length(text);
        let end =
            text[quoted..].iter().position(|&byte| byte == self.delimiter).map_or(text.len(), |length| quoted + length);
        let cell = text[..end].trim_ascii_end();
        let cell = if quoted > 0 && quoted == cell.len() { cell[1..quoted - 1].trim_ascii() } else { cell };
        (cell, line.len() - text.len() + end + 1)
    }

    /// The number in a cell: NaN if the cell stands for a missing value, and `None` if it is text.
    #[inline]
    pub(super) fn number(self, cell: &[u8]) -> Option<f64> {
        let plain = fast_float2::parse::<f64, _>(cell).ok().filter(|_| self.point_is_decimal);
        plain.or_else(|| self.localised_number(cell)).map(|value| if value.is_finite() { value } else { f64::NAN })
    }

    #[cold]
    fn localised_number(self, cell: &[u8]) -> Option<f64> {
        let text = decode(cell);
        if MISSING.iter().any(|missing| missing.eq_ignore_ascii_case(text.trim())) || starts_with_error(cell) {
            return Some(f64::NAN);
        }
        let is_spacing = |character: char| character.is_whitespace() || matches!(character, '\'' | '’');
        let text = text.trim_matches(is_spacing);
        let lone = |mark: char, is_decimal: bool| (is_decimal && text.matches(mark).count() == 1).then_some(mark);
        let mark = certain_decimal_mark(text).or(lone('.', self.point_is_decimal)).or(lone(',', self.comma_is_decimal));
        let (whole, fraction) = mark.and_then(|mark| text.rsplit_once(mark)).unwrap_or((text, "0"));
        let mut groups = whole.split(|character| is_spacing(character) || matches!(character, '.' | ','));
        let mut plain = groups.next()?.replace('−', "-");
        let lead = plain.trim_start_matches(['-', '+']).len();
        for group in groups {
            (group.len() == 3 && (1..=3).contains(&lead)).then(|| plain.push_str(group))?;
        }
        if mark.is_some() {
            (!fraction.is_empty()).then(|| plain.extend([".", fraction]))?;
        }
        plain.parse().ok()
    }

    /// A time column's cell: a number, or the seconds since midnight of a time of day with or without a date.
    #[inline]
    pub(super) fn stamp(self, cell: &[u8]) -> Option<f64> {
        if cell.contains(&b':') { time_of_day_s(cell) } else { self.number(cell) }
    }

    /// Whether a cell holds a known number or time.
    pub(super) fn is_value(self, cell: &[u8]) -> bool {
        self.stamp(cell).is_some_and(f64::is_finite)
    }

    pub(super) fn is_blank(self, line: &[u8]) -> bool {
        line.iter().all(|&byte| byte == self.delimiter || b" \t\"\0\x1a".contains(&byte))
    }
}

pub(super) fn starts_with_error(text: &[u8]) -> bool {
    ERRORS.iter().any(|error| text.starts_with(error.as_bytes()))
}

/// A cell as text, without the apostrophe that keeps a spreadsheet from taking it for a formula.
pub(super) fn text(cell: &[u8]) -> Cow<'_, str> {
    let cell = if let [b'\'', b'=' | b'+' | b'-' | b'@' | b'\t', ..] = cell { &cell[1..] } else { cell };
    let text = decode(cell);
    if text.contains("\"\"") || text.trim().len() < text.len() {
        text.trim().replace("\"\"", "\"").into()
    } else {
        text
    }
}

/// A marker's code from its cell. Programs that keep all columns as floats write `1.0` for `1` and NaN for none.
pub(super) fn code(cell: &[u8]) -> Cow<'_, str> {
    let digits = cell.iter().take_while(|byte| byte.is_ascii_digit()).count();
    match &cell[digits..] {
        [b'.' | b',', zeros @ ..] if digits > 0 && zeros.iter().all(|&byte| byte == b'0') => decode(&cell[..digits]),
        // NumPy writes `1.000000000000000000e+00`.
        [b'.', .., b'e' | b'E', b'+', _, _] => {
            decode(cell).parse().map_or(text(cell), |code: f64| code.to_string().into())
        }
        _ if cell.eq_ignore_ascii_case(b"nan") || cell == b"NA" => "".into(),
        _ => text(cell),
    }
}

/// The length of the quoted text, with its quotes, at the start of `text`; 0 if there is none.
fn quoted_length(text: &[u8]) -> usize {
    let mut length = 0;
    while text.get(length) == Some(&b'"') {
        let Some(inside) = memchr::memchr(b'"', &text[length + 1..]) else { return 0 };
        length += inside + 2;
    }
    length
}

/// The mark in a number that can only be a decimal mark. In `1.234` and `1,234,567` there is none.
fn certain_decimal_mark(number: &str) -> Option<char> {
    let at = number.rfind(['.', ','])?;
    let (whole, mark, fraction) = (&number[..at], char::from(number.as_bytes()[at]), &number[at + 1..]);
    let digits = whole.trim_start_matches(['-', '+', '−']);
    let may_group = fraction.len() == 3 && (1..=3).contains(&digits.len()) && !digits.starts_with('0');
    (!may_group && !whole.contains(mark)).then_some(mark)
}

/// Reads `17:31:02.809`, also after a date and before a zone or `PM`, `17:31:02:809` and `31:02.8`.
fn time_of_day_s(cell: &[u8]) -> Option<f64> {
    const NOON_S: f64 = 43_200.0;
    let text = str::from_utf8(cell).ok()?;
    let time = text.split([' ', 'T', 'Z', '+', '-', '_', '[', ']']).find(|word| word.contains(':'))?;
    let mut parts = time.split(':').map(|part| part.replace(',', ".").parse::<f64>().ok());
    let seconds = parts.by_ref().take(3).try_fold(0.0, |sum, part| Some(sum * 60.0 + part?))?;
    let seconds = seconds + parts.next().unwrap_or(Some(0.0))? / 1e3;
    let seconds = match text.rsplit(' ').next() {
        Some("AM") => seconds % NOON_S,
        Some("PM") => seconds % NOON_S + NOON_S,
        _ => seconds,
    };
    (parts.next().is_none() && seconds.is_finite()).then_some(seconds)
}
