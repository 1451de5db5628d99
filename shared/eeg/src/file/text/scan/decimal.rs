//! Reads a column of cells as numbers. One such as `-68330.25` fits a vector, so it needs no loop over its digits.

use std::array;

use wide::{
    bytemuck::{cast, cast_slice},
    f64x2, i16x8, i32x4, i32x8, u8x16, u16x8,
};

use super::cells::Cell;

const LANES: usize = 16;
/// A mark in the last lane is left there, and so fails as a digit. That frees the lane to stand for no mark.
const NO_MARK: usize = LANES - 1;
const ALL_SET: u8x16 = u8x16::from_array([u8::MAX; LANES]);

/// For each lane of the mark, the lanes after it.
const AFTER_MARK: [u8x16; LANES] = {
    let (mut masks, mut lane) = ([ALL_SET; LANES], 0);
    while lane < NO_MARK {
        masks[lane] = u8x16::from_array((u128::MAX << (8 * lane + 8)).to_le_bytes());
        lane += 1;
    }
    masks
};
/// For each sign and lane of the mark.
static DIVISORS: [[f64; LANES]; 2] = [
    [1e15, 1e14, 1e13, 1e12, 1e11, 1e10, 1e9, 1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 1e2, 1e1, 1.0],
    [-1e15, -1e14, -1e13, -1e12, -1e11, -1e10, -1e9, -1e8, -1e7, -1e6, -1e5, -1e4, -1e3, -1e2, -1e1, -1.0],
];

/// The numbers of a column, each `digits / divisor`. Beside a mark there are at most 15 digits, which are exact as a
/// float, so there is only ever one rounding.
pub(crate) struct Decimals {
    digits: Vec<u8x16>,
    divisors: Vec<f64>,
}

impl Decimals {
    pub(crate) fn new(rows: usize) -> Self {
        Self { digits: vec![u8x16::ZERO; rows], divisors: vec![1.0; rows] }
    }

    /// Puts the nearest float to each cell, up to the first that is no finite number, and counts them.
    pub(crate) fn read(&mut self, text: &[u8], cells: &[Cell], mark: u8, target: Target) -> usize {
        let (digits, Target { places, stride, scale }) = (&mut self.digits[..cells.len()], target);
        split_all(text, cells, mark, digits, &mut self.divisors);
        if !join_all(digits, &self.divisors, places, stride, scale) {
            for (row, cell) in cells.iter().enumerate().filter(|(row, _)| !are_digits(digits[*row])) {
                match fast_float2::parse::<f64, _>(cell.of(text)).ok() {
                    Some(number) if number.is_finite() && mark == b'.' => places[row * stride] = scale * number,
                    _ => return row,
                }
            }
        }
        cells.len()
    }
}

/// Where a column's numbers go: row `n`, times `scale`, to `places[n * stride]`.
pub(crate) struct Target<'a> {
    pub(crate) places: &'a mut [f64],
    pub(crate) stride: usize,
    pub(crate) scale: f64,
}

/// Out of line, like [`join_all`], so that its loop has every register.
#[inline(never)]
fn split_all(text: &[u8], cells: &[Cell], mark: u8, digits: &mut [u8x16], divisors: &mut [f64]) {
    for ((cell, digits), divisor) in cells.iter().zip(digits).zip(divisors) {
        match split(text, cell.start as usize, cell.end as usize, mark) {
            Some(parts) => (*digits, *divisor) = parts,
            None => *digits = ALL_SET,
        }
    }
}

/// A cell's digits, one a lane and without its minus and decimal mark, and what to divide their number by.
#[inline(always)]
fn split(text: &[u8], start: usize, end: usize, mark: u8) -> Option<(u8x16, f64)> {
    const RAMP: [u8x16; 2] = [u8x16::ZERO, ALL_SET];
    let around: &[u8; 2 * LANES + 1] = text.get(start.wrapping_sub(LANES)..)?.first_chunk()?;
    let sign = usize::from(around[LANES] == b'-');
    let length = Some(end.wrapping_sub(start + sign)).filter(|length| (1..=LANES).contains(length))?;
    let lanes = |bytes: &[u8]| bytes.first_chunk().copied().map(u8x16::from_array);
    let in_cell = lanes(&cast_slice(&RAMP)[length..])?;
    let values = (lanes(&around[sign + length..])? - u8x16::splat(b'0')) & in_cell;
    let marks = values.simd_eq(u8x16::splat(mark.wrapping_sub(b'0'))).to_bitmask();
    let mark_lane = (marks | 1 << NO_MARK).trailing_zeros() as usize;
    // The digits before the mark move up by one.
    let moved: u8x16 = cast(cast::<_, u128>(values) << 8);
    Some((AFTER_MARK[mark_lane].bitselect(values, moved), DIVISORS[sign][mark_lane]))
}

/// Works out the numbers two at a time. Returns false if any has a lane that is no digit.
#[inline(never)]
fn join_all(digits: &[u8x16], divisors: &[f64], places: &mut [f64], stride: usize, scale: f64) -> bool {
    let (mut highest, (pairs, odd_one)) = (u8x16::ZERO, digits.as_chunks());
    let mut join = |digits: [u8x16; 2], divisors: [f64; 2]| {
        highest = highest.max(digits[0].max(digits[1]));
        (whole_numbers(digits) / f64x2::from_array(divisors) * scale).to_array()
    };
    let mut at = 0;
    for (&digits, &divisors) in pairs.iter().zip(divisors.as_chunks().0) {
        [places[at], places[at + stride]] = join(digits, divisors);
        at += 2 * stride;
    }
    if let [last] = *odd_one {
        [places[at], _] = join([last; 2], [divisors[digits.len() - 1]; 2]);
    }
    are_digits(highest)
}

/// Each step joins neighbours into lanes twice as wide.
#[inline(always)]
fn whole_numbers(digits: [u8x16; 2]) -> f64x2 {
    let fours: [i32x4; 2] = array::from_fn(|index| {
        let twos = (cast::<_, u16x8>(digits[index]) * u16x8::splat(u16::from_le_bytes([1, 10]))) >> 8;
        cast::<_, i16x8>(twos).dot(cast([[100i16, 1]; 4]))
    });
    let eights = i16x8::from_i32x8_saturate(cast::<_, i32x8>(fours)).dot(cast([[10_000i16, 1]; 4])).to_array();
    let half = |half: usize| f64x2::from_array([eights[half].into(), eights[half + 2].into()]);
    half(0) * 1e8 + half(1)
}

#[inline(always)]
fn are_digits(values: u8x16) -> bool {
    values.saturating_add(u8x16::splat(0x80 - 10)).to_bitmask() == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_cell_reads_to_the_bit_as_the_standard_library_reads_it() {
        let (mut rng, mut decimals, mut shorts) = (fastrand::Rng::with_seed(1), Decimals::new(1), 0);
        for _ in 0..100_000 {
            let mut cell: Vec<u8> = (0..rng.usize(..20)).map(|_| rng.u8(b'0'..=b'9')).collect();
            for _ in 0..rng.usize(..3) {
                cell.insert(rng.usize(..=cell.len()), rng.choice(*b"......-+e /:\xff").unwrap());
            }
            cell.splice(..0, rng.bool().then_some(b'-'));
            let around: Vec<u8> = (0..20).map(|_| rng.choice(*b"0123456789.,-").unwrap()).collect();
            let (text, place) =
                ([&around[..], &cell, &around].concat(), Cell { start: 20, end: 20 + cell.len() as u32 });
            let expected = str::from_utf8(&cell).ok().and_then(|cell| cell.trim().parse::<f64>().ok());
            let expected = expected.filter(|value| value.is_finite()).map(f64::to_bits);
            let places = &mut [0.0];
            let count = decimals.read(&text, &[place], b'.', Target { places, stride: 1, scale: 1.0 });
            assert_eq!((count == 1).then_some(places[0].to_bits()), expected, "{}", cell.escape_ascii());
            shorts += usize::from(are_digits(decimals.digits[0]));
        }
        assert!(shorts > 20_000, "the vectors must have had their share");
    }
}
