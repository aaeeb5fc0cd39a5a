//! Sorts times into bins, exactly and fast.

use multiversion::multiversion;

/// Adding this to an `f64` leaves the nearest whole number in the low bits, and does so for several numbers in one
/// instruction. It holds up to 2^50, which in ps is some 19 minutes.
const ROUNDER: f64 = (3_u64 << 51) as f64;

/// Makes a function that divides by a bin's width, exactly, and faster than the processor's division. It multiplies
/// by the inverse, rounded up to 64 bits, which is one more than what it divides has.
pub fn binner(width: i64) -> impl Fn(i64) -> usize + Copy {
    let bits = (width as u64).next_power_of_two().ilog2();
    let inverse = (1_u128 << (63 + bits)).div_ceil(width as u128) as u64;
    move |offset| {
        (((u128::from((offset as u64) << 1) * u128::from(inverse)) >> 64) as u64 >> bits) as usize
    }
}

/// Makes a function that gives 1 for a time in the first of some bins, 2 for the second and so on. Outside them it gives
/// 0, or one more than for the last. It takes several times in one instruction, and is exact. There is none
/// for bins that span 2^50 ps or more.
pub fn short_binner(first: i64, width: i64, bins: usize) -> Option<impl Fn(i64) -> usize + Copy> {
    // With half a picosecond added no time lies on an edge, and with half a bin more the nearest number is the bin's.
    let (inverse, after) = (1.0 / width as f64, bins as f64 + 1.0);
    let (zero, shift) = (ROUNDER.to_bits().wrapping_sub(first as u64), 0.5 + 0.5 * inverse);
    let bin = move |time: i64| {
        // A time that is too far out for this conversion still comes out beyond the bins, or as NaN.
        let place = (f64::from_bits(zero.wrapping_add(time as u64)) - ROUNDER) * inverse + shift;
        let place = if place > 0.0 { place } else { 0.0 };
        let place = if place < after { place } else { after };
        ((place + ROUNDER).to_bits() - ROUNDER.to_bits()) as usize
    };
    (after * (width as f64) < 2_f64.powi(50)).then_some(bin)
}

/// Scales values and rounds them to whole numbers. It is false if one is too large for that, or no number.
#[multiversion(targets("x86_64+avx2+bmi2"))]
pub fn round_all(values: &[f64], scale: f64, rounded: &mut Vec<i64>) -> bool {
    let mut beyond = 0;
    rounded.resize(values.len(), 0);
    for (own, value) in rounded.iter_mut().zip(values) {
        *own = (value * scale + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i64;
        beyond |= own.wrapping_add(1 << 50) as u64;
    }
    beyond >> 51 == 0
}

/// Finds the bin of each time.
#[multiversion(targets("x86_64+avx2+bmi2"))]
pub fn place_all<F: Fn(i64) -> usize>(times: &[i64], bin: F, places: &mut Vec<usize>) {
    places.resize(times.len(), 0);
    for (place, time) in places.iter_mut().zip(times) {
        *place = bin(*time);
    }
}

/// Adds one to a count for each of these places.
#[inline(never)]
pub fn count(places: &[usize], counts: &mut [u64]) {
    // Neighbours mostly share a bin. Far-apart ones are counted in turn, so that no sum waits for the one before.
    let quarter = places.len() / 4;
    let [a, b, c, d] = [0, 1, 2, 3].map(|part| &places[part * quarter..][..quarter]);
    for (((a, b), c), d) in a.iter().zip(b).zip(c).zip(d) {
        [a, b, c, d].into_iter().for_each(|place| counts[*place] += 1);
    }
    places[4 * quarter..].iter().for_each(|place| counts[*place] += 1);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    const MOST: i64 = pulser_model::Time::MAX.0;

    proptest! {
        #[test]
        fn binning_is_division(width in (0..62_u32).prop_flat_map(|bits| 1_i64..=2_i64.pow(bits)), offset in 0..i64::MAX) {
            let edge: i64 = offset - offset % width;
            for offset in [offset, edge, (edge - 1).max(0)] {
                prop_assert_eq!(super::binner(width)(offset), (offset / width) as usize);
            }
        }

        #[test]
        fn short_binning_is_division(width in (0..50_u32).prop_flat_map(|bits| 1_i64..=2_i64.pow(bits)), bins in 1..1_000_000_i64, first in -MOST..MOST, far in -MOST..MOST, share in 0.0..=1.0) {
            let bins = bins.min((1 << 50) / width - 2).max(1);
            let edge = first + width * (share * bins as f64) as i64;
            if let Some(bin) = super::short_binner(first, width, bins as usize) {
                for time in [edge - 1, edge, first - 1, first, first + width * bins - 1, first + width * bins, far] {
                    let own = (time - first).div_euclid(width);
                    let is_right = if (0..bins).contains(&own) { bin(time) as i64 == own + 1 } else { [0, bins + 1].contains(&(bin(time) as i64)) };
                    prop_assert!(is_right, "{time} is in {}", bin(time));
                }
            }
        }
    }
}
