//! Reads a text file as editors save it. Every input file comes through here.

use crate::Diagnostic;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;
use std::path::Path;

/// The largest input file.
const MOST_BYTES: u64 = 256 << 20;

/// The text of a file, with `\n` at the ends of lines.
pub fn read(path: &Path) -> Result<String, Diagnostic> {
    let failed = |cause: &dyn std::fmt::Display| {
        Diagnostic::error(format!("cannot read {}: {cause}", path.display()))
    };
    let too_big = || failed(&format_args!("it is larger than {} MiB", MOST_BYTES >> 20));
    let file = std::fs::File::open(path).map_err(|error| failed(&error))?;
    if file.metadata().is_ok_and(|about| about.len() > MOST_BYTES) {
        return Err(too_big());
    }
    let mut bytes = vec![];
    file.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(|error| failed(&error))?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(too_big());
    }
    decode(&bytes).ok_or_else(|| failed(&"it is not text").help("save it as UTF-8"))
}

/// Goes by a byte-order mark. With none, zero bytes mean UTF-16, and what is not UTF-8 is taken as
/// Windows-1252. Outside comments and names, only `µ` and the no-break space depend on that guess.
fn decode(bytes: &[u8]) -> Option<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| {
        let encoding = match bytes.iter().position(|byte| *byte == 0) {
            Some(at) if at % 2 == 0 => UTF_16BE,
            Some(_) => UTF_16LE,
            None if str::from_utf8(bytes).is_ok() => UTF_8,
            None => WINDOWS_1252,
        };
        (encoding, 0)
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])?;
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    (!text.contains('\0')).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_reads_alike() {
        let text = "delay(5 µs)\r\n# é\r\n";
        let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            format!("{mark}{text}").encode_utf16().flat_map(bytes).collect()
        };
        for bytes in [
            text.into(),
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "").into_bytes(),
            WINDOWS_1252.encode(text).0.into_owned(),
            utf16("\u{feff}", u16::to_le_bytes),
            utf16("\u{feff}", u16::to_be_bytes),
            utf16("", u16::to_le_bytes),
            utf16("", u16::to_be_bytes),
        ] {
            assert_eq!(decode(&bytes).as_deref(), Some("delay(5 µs)\n# é\n"), "{bytes:?}");
        }
    }

    #[test]
    fn binary_data_is_not_text() {
        assert_eq!(decode(b"\x7fELF\x02\x01\x01\0\0\0\0\0"), None);
    }
}
