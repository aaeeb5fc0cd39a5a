//! Named runs of bits, which the host and the gateware both use to slice words.

use bitvec::prelude::*;

/// A run of bits in a word. A wide word is a slice of 16-bit pieces, low piece first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    /// The position of the lowest bit.
    pub at: usize,
    /// The number of bits in the field, at most 64.
    pub width: usize,
}

impl Field {
    /// Makes the field of bits `high` down to `low`, as data sheets write them.
    pub const fn bits(high: usize, low: usize) -> Self {
        Self { at: low, width: high - low + 1 }
    }

    /// Makes a field of one bit.
    pub const fn bit(at: usize) -> Self {
        Self::bits(at, at)
    }

    /// The largest value that fits the field.
    pub const fn max(self) -> u64 {
        u64::MAX >> (64 - self.width)
    }

    /// Reads the field from a word of up to 64 bits.
    pub const fn of(self, word: u64) -> u64 {
        (word >> self.at) & self.max()
    }

    /// Moves a value to the field's position.
    ///
    /// # Panics
    /// If the value does not fit: cutting it would play something else.
    #[inline]
    pub const fn place(self, value: u64) -> u64 {
        assert!(value <= self.max(), "value does not fit its field");
        value << self.at
    }

    /// Reads the field from a wide word.
    pub fn load(self, pieces: &[u16]) -> u64 {
        pieces.view_bits::<Lsb0>()[self.at..self.at + self.width].load_le()
    }

    /// Writes the field into a wide word.
    ///
    /// # Panics
    /// If the value does not fit.
    pub fn store(self, pieces: &mut [u16], value: u64) {
        assert!(value <= self.max(), "value does not fit its field");
        pieces.view_bits_mut::<Lsb0>()[self.at..self.at + self.width].store_le(value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_field_may_straddle_pieces() {
        let mut pieces = [0xFFFF_u16; 3];
        Field::bits(35, 12).store(&mut pieces, 0x12_3456);
        assert_eq!(pieces, [0x6FFF, 0x2345, 0xFFF1]);
        assert_eq!(Field::bits(35, 12).load(&pieces), 0x12_3456);
    }

    #[test]
    #[should_panic(expected = "does not fit")]
    fn a_value_is_never_cut() {
        Field::bits(3, 0).place(16);
    }
}
