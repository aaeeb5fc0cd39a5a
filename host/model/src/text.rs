//! Reads a text file as editors save it. Every text input comes through here.

use crate::Diagnostic;
use encoding_rs::{
    BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252,
};
use std::io::{Read, Write};
use std::path::Path;
use std::sync::Arc;

/// The size of the largest input file.
const MOST_BYTES: u64 = 256 << 20;

/// The text of a file, with `\n` at the ends of lines.
pub fn read(path: &Path) -> Result<String, Diagnostic> {
    let failed = |cause: &dyn std::fmt::Display| {
        Diagnostic::error(format!("cannot read {}: {cause}", path.display()))
    };
    let too_big = || failed(&format_args!("it is larger than {} MiB", MOST_BYTES >> 20));
    if path.is_dir() {
        return Err(failed(&"it is a folder").help("give a file, such as `rabi.seq`"));
    }
    let file = std::fs::File::open(path).map_err(|error| failed(&error))?;
    if file.metadata().is_ok_and(|about| about.len() > MOST_BYTES) {
        return Err(too_big());
    }
    let mut bytes = vec![];
    file.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(|error| failed(&error))?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(too_big());
    }
    let text = if is_plain(&bytes) { String::from_utf8(bytes).ok() } else { decode(&bytes) };
    text.ok_or_else(|| failed(&"it is not text").help("save it as UTF-8"))
}

/// Whether the bytes are printable ASCII in lines, which need no decoding and so no copy.
fn is_plain(bytes: &[u8]) -> bool {
    let is_printable = |byte: &u8| matches!(byte, b' '..=b'~' | b'\n' | b'\t');
    // A part is looked at whole, since a loop that can stop at any byte takes them one by one.
    bytes.chunks(4096).all(|part| part.iter().fold(true, |all, byte| all & is_printable(byte)))
}

/// The encoding that a comment in the first two lines names, as in Python's `# coding: cp932`.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let comments = bytes.split(|byte| *byte == b'\n').take(2).filter(|line| line.starts_with(b"#"));
    comments.map(String::from_utf8_lossy).find_map(|comment| {
        let rest = comment.split_once("coding")?.1.strip_prefix([':', '='])?;
        let label = match &*rest.split_whitespace().next()?.to_lowercase() {
            "cp932" => "shift_jis".to_owned(),
            "cp936" => "gbk".to_owned(),
            "cp949" => "euc-kr".to_owned(),
            "cp950" => "big5".to_owned(),
            other => other.to_owned(),
        };
        Encoding::for_label_no_replacement(label.as_bytes())
            .or(Encoding::for_label_no_replacement(label.replace('_', "-").as_bytes()))
    })
}

/// The East Asian code page in which these bytes have a `μs`.
fn code_page_of_microseconds(bytes: &[u8]) -> Option<&'static Encoding> {
    [SHIFT_JIS, GBK, EUC_KR, BIG5].into_iter().find(|encoding| {
        let unit = encoding.encode("μs").0;
        bytes.windows(unit.len()).any(|window| *window == *unit)
    })
}

/// Decodes a file's bytes. It goes by a byte-order mark, then by zero bytes, which mean UTF-16, then by a
/// declaration. Else the text is UTF-8 or in a code page that its `μs` shows, and a byte that is neither is
/// taken as Windows-1252. Outside comments and names, only `µ` and the no-break space depend on that guess.
pub(crate) fn decode(bytes: &[u8]) -> Option<String> {
    let marked = Encoding::for_bom(bytes).or_else(|| {
        let zero = bytes.contains(&0).then(|| bytes.iter().position(|byte| *byte == 0))??;
        Some((if zero % 2 == 0 { UTF_16BE } else { UTF_16LE }, 0))
    });
    let strictly = |(encoding, mark): (&'static Encoding, usize)| {
        encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])
    };
    let guess = || {
        let stray = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
        bytes
            .utf8_chunks()
            .flat_map(|chunk| [chunk.valid().into(), stray(chunk.invalid())])
            .collect::<String>()
            .into()
    };
    let text = match marked {
        Some(marked) => strictly(marked)?,
        None => strictly((declared(bytes).map_or(UTF_8, Encoding::output_encoding), 0))
            .or_else(|| strictly((code_page_of_microseconds(bytes)?, 0)))
            .unwrap_or_else(guess),
    };
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    (!text.contains('\0')).then(|| match text.contains('\r') {
        true => text.replace("\r\n", "\n").replace('\r', "\n"),
        false => text.to_owned(),
    })
}

/// Replaces the no-break spaces and Unicode minus signs of JSON or TOML with ASCII, outside its quotes.
pub fn with_plain_signs(text: &Arc<str>) -> Arc<str> {
    if text.is_ascii() {
        return text.clone();
    }
    let (mut closing, mut is_escaped) = (None, false);
    let plain = text.chars().map(|sign| {
        match (closing, sign) {
            _ if is_escaped => is_escaped = false,
            (Some('"'), '\\') => is_escaped = true,
            (Some(end), _) if sign == end || sign == '\n' => closing = None,
            (None, '"' | '\'') => closing = Some(sign),
            (None, '#') => closing = Some('\n'),
            (None, '−') => return '-',
            (None, _) if sign.is_whitespace() && !sign.is_ascii() => return ' ',
            _ => {}
        }
        sign
    });
    plain.collect::<String>().into()
}

/// Replaces a file atomically, so that it is whole at every moment.
pub fn replace(path: &Path, bytes: &[u8]) -> std::io::Result<()> {
    replace_by(path, |draft| std::fs::write(draft, bytes))
}

/// Replaces a file by one that `write` makes at the path that it is given.
pub fn replace_by(
    path: &Path,
    write: impl FnOnce(&Path) -> std::io::Result<()>,
) -> std::io::Result<()> {
    let draft = path.with_extension(format!("{}.draft", std::process::id()));
    let written = write(&draft).and_then(|()| std::fs::rename(&draft, path));
    written.inspect_err(|_| drop(std::fs::remove_file(&draft)))
}

/// Does what [`replace`] does, and waits for the disk, so that the file is whole after a power cut too. A link
/// stays a link, and the file keeps its permissions.
pub fn replace_durably(path: &Path, bytes: &[u8]) -> std::io::Result<()> {
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let permissions = path.metadata().map(|about| about.permissions()).ok();
    if permissions.as_ref().is_some_and(std::fs::Permissions::readonly) {
        return Err(std::io::ErrorKind::PermissionDenied.into());
    }
    replace_by(&path, |draft| {
        let mut file = std::fs::File::create(draft)?;
        permissions.map_or(Ok(()), |own| file.set_permissions(own))?;
        file.write_all(bytes).and_then(|()| file.sync_all())
    })?;
    // Not every system can open a folder.
    let _ = path.parent().map(|folder| std::fs::File::open(folder)?.sync_all());
    Ok(())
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
    fn a_declared_code_page_is_obeyed_and_a_stray_byte_spoils_only_itself() {
        let text = "#!/usr/bin/python\n# -*- coding: cp932 -*-\nname = '表'\n";
        assert_eq!(decode(&SHIFT_JIS.encode(text).0).as_deref(), Some(text));
        assert_eq!(decode(b"# \xe9\n5 \xc2\xb5s").as_deref(), Some("# é\n5 µs"));
    }

    #[test]
    fn an_east_asian_code_page_is_known_by_its_microseconds() {
        let text = "# 表\ndelay(5 μs)";
        for encoding in [SHIFT_JIS, GBK, EUC_KR, BIG5] {
            assert_eq!(decode(&encoding.encode(text).0).as_deref(), Some(text), "{encoding:?}");
        }
    }

    #[test]
    fn binary_data_is_not_text() {
        assert_eq!(decode(b"\x7fELF\x02\x01\x01\0\0\0\0\0"), None);
    }
}
