//! `numeric`, digit for digit.

use crate::sql::Cell;

/// The value is four 16-bit words (count, weight, sign, scale), then groups of four decimal digits.
/// The first group counts units of 10,000 to the power of the weight; groups that are left out are zero.
#[inline(always)]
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
    Some(Cell::Decimal(digits(sign, weight, scale.into(), groups).into()))
}

fn digits(sign: &str, weight: i32, scale: usize, groups: &[[u8; 2]]) -> String {
    let group = |power: i32| {
        let group = usize::try_from(weight - power).ok().and_then(|index| groups.get(index));
        group.map_or(0, |group| u16::from_be_bytes(*group))
    };
    let push_group = |text: &mut String, power: i32| {
        let group = group(power);
        for unit in [1000, 100, 10, 1] {
            text.push(char::from(b'0' + (group / unit % 10) as u8));
        }
    };
    let mut text = String::with_capacity(32);
    text.push_str(sign);
    let highest = weight.max(0);
    text.push_str(itoa::Buffer::new().format(group(highest)));
    (0..highest).rev().for_each(|power| push_group(&mut text, power));
    if scale > 0 {
        text.push('.');
        let end = text.len() + scale;
        (1..).take(scale.div_ceil(4)).for_each(|place| push_group(&mut text, -place));
        text.truncate(end);
    }
    text
}
