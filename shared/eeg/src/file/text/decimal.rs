//! Reads short plain decimals such as `-68330.25`, which most cells are, eight bytes at a time and with no loop.

const POWERS_OF_TEN: [f64; 8] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];
const EACH_BYTE: u64 = u64::from_ne_bytes([1; 8]);

/// The decimal that `text` starts with, its length, and the byte after it. Reading stops after seven digits on either
/// side of the mark, so that byte is a digit if the number goes on.
///
/// The value is the nearest float, since it is one division of two floats that are exact.
#[inline(always)]
pub(super) fn read(text: &[u8; 17], decimal_mark: u8) -> Option<(f64, usize, u8)> {
    let sign = usize::from(text[0] == b'-');
    let (whole, digits) = read_digits(text[sign..].first_chunk()?);
    let (mut size, mut end) = (whole, sign + digits);
    if text[end] == decimal_mark {
        let (fraction, decimals) = read_digits(text[end + 1..].first_chunk()?);
        size = (whole * POWERS_OF_TEN[decimals] + fraction) / POWERS_OF_TEN[decimals];
        end += 1 + decimals;
    }
    (digits > 0).then(|| (f64::from_bits(size.to_bits() | (sign as u64) << 63), end, text[end]))
}

/// The number that up to seven leading digits make, and how many they are.
#[inline(always)]
fn read_digits(bytes: &[u8; 8]) -> (f64, usize) {
    let values = u64::from_le_bytes(*bytes) ^ (EACH_BYTE * u64::from(b'0'));
    let above_nine = (values | values.wrapping_add(EACH_BYTE * (0x80 - 10))) & (EACH_BYTE * 0x80);
    let count = (above_nine | 1 << 63).trailing_zeros() / 8;
    // With zeros shifted in before the digits, each step joins neighbours into lanes twice as wide.
    let digits = values << 8 << (56 - 8 * count);
    let pairs = digits.wrapping_mul(10 << 8 | 1) >> 8 & 0x00ff_00ff_00ff_00ff;
    let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_ffff_0000_ffff;
    (f64::from((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32), count as usize)
}
