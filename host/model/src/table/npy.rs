//! NumPy files: a plain array of one or two dimensions, or a structured array.

use super::{Cells, Table};
use crate::Diagnostic;
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar, TypeStr};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

const MOST_HEADER_BYTES: usize = 16_384;
/// The deepest nesting of brackets in a header. The header's parser takes exponential time in the depth.
const MOST_DEPTH: i32 = 5;
const MOST_ROW_BYTES: u64 = 16_384;
const READ_AHEAD: u64 = 320 << 10;

struct Column {
    /// The position in the file of the record that holds the column's row 0.
    start: u64,
    /// The column's byte offset within a record.
    offset: usize,
    /// The type of the column's cells, or `None` if they are not plain values.
    kind: Option<TypeStr>,
}

pub struct Npy {
    path: PathBuf,
    record_bytes: u64,
    rows: u64,
    /// The least bytes that are read at once. It is 0 where the columns lie apart.
    read_ahead: u64,
    columns: Vec<Column>,
}

/// An open file, and the records that were read last.
#[derive(Default)]
pub struct Reader {
    file: Option<File>,
    bytes: Vec<u8>,
    /// The position of `bytes` in the file.
    from: u64,
}

fn invalid(cause: impl Into<String>) -> io::Error {
    io::Error::other(cause.into())
}

/// Reads a file's header, and the position at which its data start.
fn header(file: &mut File) -> io::Result<(NpyHeader, u64)> {
    let mut start = vec![];
    file.take(MOST_HEADER_BYTES as u64).read_to_end(&mut start)?;
    let lead = if start.get(6) == Some(&1) { 10 } else { 12 };
    let length = start
        .get(8..lead)
        .map(|bytes| bytes.iter().rev().fold(0, |sum, byte| sum << 8 | usize::from(*byte)));
    let whole = length.and_then(|length| start.get(..lead + length));
    let whole = whole.ok_or_else(|| invalid("its header is cut short, or longer than 16 KiB"))?;
    let mut depths = whole[lead..].iter().scan(0, |depth, byte| {
        *depth += i32::from(b"([{".contains(byte)) - i32::from(b")]}".contains(byte));
        Some(*depth)
    });
    if depths.any(|depth| depth > MOST_DEPTH) {
        return Err(invalid("its fields are nested"));
    }
    Ok((NpyHeader::from_reader(whole)?, whole.len() as u64))
}

fn layout(path: &Path) -> io::Result<Table> {
    let mut file = File::open(path)?;
    let (header, start) = header(&mut file)?;
    let (dtype, size) = (header.dtype(), file.metadata()?.len());
    let item = dtype.num_bytes().filter(|bytes| *bytes > 0 && !dtype.uses_pickled_array());
    let item = item
        .ok_or_else(|| invalid("it holds Python objects; save a plain array of numbers"))?
        as u64;
    let (rows, width) = match (header.shape(), &dtype) {
        (&[rows] | &[rows, 1], _) | (&[1, rows], DType::Plain(_)) => (rows, 1),
        (&[rows, width], DType::Plain(_)) if width > 0 => (rows, width),
        (shape, _) => return Err(invalid(format!("its shape {shape:?} is not that of a table"))),
    };
    if item.saturating_mul(width) > MOST_ROW_BYTES {
        return Err(invalid("a row is wider than 16 KiB; put each record in a row of its own"));
    }
    if rows.checked_mul(item * width).is_none_or(|bytes| bytes > size - start) {
        return Err(invalid(format!("it is cut short: it should hold {rows} rows")));
    }
    let plain =
        |dtype: &DType| if let DType::Plain(kind) = dtype { Some(kind.clone()) } else { None };
    let by_column = header.order() == Order::Fortran;
    let (names, columns) = match &dtype {
        DType::Record(fields) => {
            let placed = fields.iter().scan(0, |end, field| {
                let offset = std::mem::replace(end, *end + field.dtype.num_bytes()?);
                Some((field.name.clone(), Column { start, offset, kind: plain(&field.dtype) }))
            });
            placed.unzip()
        }
        _ => {
            let place = |index| {
                if by_column {
                    (start + index * rows * item, 0)
                } else {
                    (start, (index * item) as usize)
                }
            };
            (0..width)
                .map(place)
                .map(|(start, offset)| {
                    (String::new(), Column { start, offset, kind: plain(&dtype) })
                })
                .unzip()
        }
    };
    let npy = Npy {
        path: path.to_owned(),
        record_bytes: if by_column { item } else { item * width },
        rows,
        read_ahead: if by_column { 0 } else { READ_AHEAD },
        columns,
    };
    Ok(Table::new(path.display().to_string(), names, rows, Cells::Npy(npy)))
}

pub fn open(path: &Path) -> Result<Table, Diagnostic> {
    layout(path)
        .map_err(|cause| Diagnostic::error(format!("cannot read {}: {cause}", path.display())))
}

impl Npy {
    pub fn read(
        &self,
        reader: &mut Reader,
        rows: Range<u64>,
        column: usize,
        values: &mut Vec<f64>,
    ) -> io::Result<()> {
        let Column { start, offset, kind } = &self.columns[column];
        let [from, to] = [rows.start, rows.end].map(|row| start + row * self.record_bytes);
        if from < reader.from || to > reader.from + reader.bytes.len() as u64 {
            let file = match &mut reader.file {
                Some(file) => file,
                none => none.insert(File::open(&self.path)?),
            };
            let end = to.max((from + self.read_ahead).min(start + self.rows * self.record_bytes));
            reader.bytes.resize((end - from) as usize, 0);
            reader.from = file.seek(SeekFrom::Start(from))?;
            file.read_exact(&mut reader.bytes)?;
        }
        let (record_bytes, [from, to]) =
            (self.record_bytes as usize, [from, to].map(|own| (own - reader.from) as usize));
        let records = reader.bytes[from..to].chunks_exact(record_bytes);
        macro_rules! decode {
            ($($letter:ident $size:literal $type:ty),*) => {
                match kind.as_ref().map(|kind| (kind.type_char(), kind.size_field(), kind.endianness())) {
                    $(Some((TypeChar::$letter, $size, order)) => {
                        // This is checked once, and so not for each record.
                        let offset = *offset;
                        assert!(offset < record_bytes && record_bytes - offset >= $size);
                        let cells = records.map(move |record| record[offset..].first_chunk::<$size>().copied().unwrap_or_default());
                        match order {
                            Endianness::Big => values.extend(cells.map(|cell| <$type>::from_be_bytes(cell) as f64)),
                            _ => values.extend(cells.map(|cell| <$type>::from_le_bytes(cell) as f64)),
                        }
                    })*
                    _ => return Err(invalid(format!("column {} holds neither integers nor floats of 32 or 64 bits", column + 1))),
                }
            };
        }
        decode!(Float 8 f64, Float 4 f32, Int 8 i64, Int 4 i32, Int 2 i16, Int 1 i8, Uint 8 u64, Uint 4 u32, Uint 2 u16, Uint 1 u8);
        Ok(())
    }
}
