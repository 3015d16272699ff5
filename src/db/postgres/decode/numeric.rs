//! `numeric`, digit for digit.

use crate::sql::Cell;

/// The value is four 16-bit words (count, weight, sign, scale), then groups of four decimal digits.
/// The first group counts units of 10,000 to the power of the weight; groups that are left out are zero.
pub fn decode(bytes: &[u8]) -> Option<Cell<'static>> {
    let ([_count, weight, sign, scale], groups) = bytes.as_chunks::<2>().0.split_first_chunk()?;
    let (weight, scale) = (i32::from(i16::from_be_bytes(*weight)), u16::from_be_bytes(*scale));
    let sign = match u16::from_be_bytes(*sign) {
        0x0000 => "",
        0x4000 => "-",
        0xC000 => return Some(Cell::Float(f64::NAN)),
        0xD000 => return Some(Cell::Float(f64::INFINITY)),
        0xF000 => return Some(Cell::Float(f64::NEG_INFINITY)),
        _ => return None,
    };
    let digits = |power: i32| {
        let group = usize::try_from(weight - power).ok().and_then(|index| groups.get(index));
        let group = group.map_or(0, |group| u16::from_be_bytes(*group));
        [1000, 100, 10, 1].map(|unit| char::from(b'0' + (group / unit % 10) as u8))
    };
    let mut text = String::with_capacity(24);
    text.push_str(sign);
    text.extend((0..=weight).rev().flat_map(digits).skip_while(|&digit| digit == '0'));
    if text.len() == sign.len() {
        text.push('0');
    }
    if scale > 0 {
        text.push('.');
        text.extend((1..).flat_map(|place| digits(-place)).take(scale.into()));
    }
    Some(Cell::Decimal(text.into()))
}
