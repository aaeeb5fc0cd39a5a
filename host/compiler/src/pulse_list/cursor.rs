//! Walks through JSON, and reads the usual entry of a list in one pass.
//!
//! A list may have millions of entries. To have serde_json check them, and then to read their numbers, takes twice as long.
//! All else is left to serde_json. Each method gives `None` if something other than what it reads is next.

use pulser_model::Time;
use serde::Deserialize;

const POWERS_OF_TEN: [u64; 20] = {
    let (mut powers, mut exponent) = ([1; 20], 1);
    while exponent < powers.len() {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    text: &'a str,
    /// The offset of the next byte.
    pub at: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    #[inline]
    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// Moves past white space, and gives the byte after it.
    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        while let Some(b' ' | b'\n' | b'\t' | b'\r') = self.byte() {
            self.at += 1;
        }
        self.byte()
    }

    #[inline]
    pub fn sign(&mut self, sign: u8) -> Option<()> {
        (self.peek()? == sign).then(|| self.at += 1)
    }

    /// Reads any value.
    pub fn value<T: Deserialize<'a>>(&mut self) -> Option<T> {
        let mut values = serde_json::Deserializer::from_str(&self.text[self.at..]).into_iter();
        let value = values.next()?.ok()?;
        self.at += values.byte_offset();
        Some(value)
    }

    /// Adds the next digits to a number, and gives how many there are. It fails with none, or if the number grows past 19.
    #[inline(always)]
    fn digits(&mut self, number: &mut u64) -> Option<usize> {
        let (mut sum, mut count) = (*number, 0);
        for digit in self.text.as_bytes()[self.at..].iter().map(|byte| byte.wrapping_sub(b'0')) {
            if digit > 9 {
                break;
            } else if sum >= POWERS_OF_TEN[18] {
                return None;
            }
            (sum, count) = (10 * sum + u64::from(digit), count + 1);
        }
        (*number, self.at) = (sum, self.at + count);
        (count > 0).then_some(count)
    }

    #[inline]
    fn whole_number(&mut self) -> Option<u64> {
        let (first, mut number) = (self.peek()?, 0);
        (self.digits(&mut number)? == 1 || first != b'0').then_some(number)
    }

    /// Reads seconds that fit machine words, and rounds them as any time is rounded.
    #[inline(always)]
    pub fn seconds(&mut self) -> Option<Time> {
        let (mut digits, mut shift) = (self.whole_number()?, 12);
        if self.byte() == Some(b'.') {
            self.at += 1;
            shift -= self.digits(&mut digits)? as i64;
        }
        if let Some(b'e' | b'E') = self.byte() {
            self.at += 1;
            let (sign, mut exponent) = (self.byte()?, 0);
            self.at += usize::from(matches!(sign, b'+' | b'-'));
            self.digits(&mut exponent).filter(|count| *count < 3)?;
            shift += if sign == b'-' { -(exponent as i64) } else { exponent as i64 };
        }
        let power = *POWERS_OF_TEN.get(shift.unsigned_abs() as usize)?;
        let ps =
            if shift < 0 { (digits + power / 2) / power } else { digits.checked_mul(power)? };
        Some(Time(ps.try_into().ok()?)).filter(|time| *time <= Time::MAX)
    }

    /// Reads a whole number, or a name in quotes that has no escapes, and gives its text.
    #[inline]
    fn channel(&mut self) -> Option<&'a str> {
        let (first, start) = (self.peek()?, self.at);
        if first == b'"' {
            let name = &self.text.as_bytes()[start + 1..];
            self.at += 1 + name.iter().position(|byte| matches!(byte, b'"' | b'\\' | ..b' '))?;
            (self.byte()? == b'"').then(|| self.at += 1)?;
        } else {
            self.whole_number()?;
        }
        Some(&self.text[start..self.at])
    }

    /// Reads a TTL pulse that is written as nearly all are: its channel, its start and its length. Else the cursor stays.
    #[inline]
    pub fn plain_pulse(&mut self) -> Option<(&'a str, Time, Time)> {
        let mut own = *self;
        let channel = own.sign(b'[').and_then(|()| own.channel())?;
        let start = own.sign(b',').and_then(|()| own.seconds())?;
        let length = own.sign(b',').and_then(|()| own.seconds())?;
        own.sign(b']')?;
        *self = own;
        Some((channel, start, length))
    }
}
