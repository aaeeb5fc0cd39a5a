//! Line breaks within quoted cells.

use super::dialect::starts_like_a_number;

/// Stands for a line break within a cell. Text that has been read has none of its own.
pub const BREAK_IN_CELL: char = '\r';
/// A quote that is not closed within this many bytes is taken for a plain character.
const MOST_CELL_BYTES: usize = 65_536;

fn parts_cells(byte: &u8) -> bool {
    b",;\t|\n".contains(byte)
}

/// The position of the quote that ends the cell whose text begins at `start`, if a cell ends there.
fn closing(bytes: &[u8], start: usize) -> Option<usize> {
    let (mut at, limit) = (start, bytes.len().min(start + MOST_CELL_BYTES));
    loop {
        at += bytes.get(at..limit)?.iter().position(|byte| *byte == b'"')?;
        if bytes.get(at + 1) != Some(&b'"') {
            return bytes[at + 1..]
                .iter()
                .find(|byte| **byte != b' ')
                .is_none_or(parts_cells)
                .then_some(at);
        }
        at += 2;
    }
}

/// Makes one line of each row. A quote counts only if it begins a cell and another ends one, so an inch mark or a
/// quote in a comment swallows no rows. Also gives the number of the first line within a cell that looks like a row.
pub fn join_rows(text: String, is_comment: fn(&str) -> bool) -> (String, Option<usize>) {
    let (mut breaks, mut at) = (vec![], 0);
    // Both are kept up with `at`, so that no line is searched twice.
    let (bytes, mut is_in_comment) = (text.as_bytes(), is_comment(&text));
    while let Some(quote) = text[at..].find('"').map(|found| at + found) {
        if let Some(found) = text[at..quote].rfind('\n') {
            is_in_comment = is_comment(&text[at + found + 1..=quote]);
        }
        at = quote + 1;
        let begins_a_cell =
            bytes[..quote].iter().rfind(|byte| **byte != b' ').is_none_or(parts_cells);
        if let Some(end) = (begins_a_cell && !is_in_comment).then(|| closing(bytes, at)).flatten() {
            breaks.extend((at..end).filter(|own| bytes[*own] == b'\n'));
            at = end + 1;
        }
    }
    if breaks.is_empty() {
        return (text, None);
    }
    let is_like_a_row = |at: &&usize| {
        let line = text[**at + 1..].split('\n').next().unwrap_or_default();
        starts_like_a_number(line) && line.bytes().any(|byte| parts_cells(&byte))
    };
    let swallowed =
        breaks.iter().find(is_like_a_row).map(|at| text[..*at].matches('\n').count() + 2);
    let mut bytes = text.into_bytes();
    breaks.into_iter().for_each(|at| bytes[at] = BREAK_IN_CELL as u8);
    (String::from_utf8(bytes).unwrap_or_default(), swallowed)
}
