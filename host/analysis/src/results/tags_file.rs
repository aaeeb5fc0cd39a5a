//! `tags.npy`: a NumPy structured array (format 1.0) that grows as the run goes.
//!
//! The header has a fixed size, so its length can be rewritten in place. It counts only the tags
//! of finished shots, and NumPy ignores what follows them.

use pulser_model::Tag;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

const HEADER_BYTES: usize = 192;
const RECORD_BYTES: u64 = 4 + 8 + 8;

pub struct TagsFile {
    pub file: File,
    written: u64,
    /// The number of tags that the header counts.
    counted: u64,
    /// Each unfinished shot that has tags, with the number of tags before it.
    open_shots: VecDeque<(u64, u64)>,
}

fn header(tags: u64) -> Vec<u8> {
    const START: &[u8] = b"\x93NUMPY\x01\x00";
    let length = HEADER_BYTES - START.len() - 2;
    let fields = "[('point', '<u4'), ('shot', '<u8'), ('time_ns', '<f8')]";
    let text = format!("{{'descr': {fields}, 'fortran_order': False, 'shape': ({tags},), }}");
    [START, &(length as u16).to_le_bytes(), format!("{text:<0$}\n", length - 1).as_bytes()].concat()
}

impl TagsFile {
    pub fn new(mut file: File) -> io::Result<Self> {
        file.write_all(&header(0))?;
        Ok(Self { file, written: 0, counted: 0, open_shots: VecDeque::new() })
    }

    pub fn add(&mut self, point: u32, first_shot: u64, tags: &[Tag]) -> io::Result<()> {
        let mut bytes = Vec::with_capacity(tags.len() * RECORD_BYTES as usize);
        for tag in tags {
            if self.open_shots.back().is_none_or(|(shot, _)| *shot != tag.shot) {
                self.open_shots.push_back((tag.shot, self.written));
            }
            bytes.extend(point.to_le_bytes());
            bytes.extend((first_shot + tag.shot).to_le_bytes());
            bytes.extend(tag.time.as_ns().to_le_bytes());
            self.written += 1;
        }
        self.file.write_all(&bytes)
    }

    /// Makes the tags of the first `shots` shots part of the array.
    pub fn commit(&mut self, shots: u64) -> io::Result<()> {
        self.open_shots.retain(|(shot, _)| *shot >= shots);
        let finished = self.open_shots.front().map_or(self.written, |(_, before)| *before);
        if finished != self.counted {
            self.file.rewind()?;
            self.file.write_all(&header(finished))?;
            self.file.seek(SeekFrom::End(0))?;
            self.counted = finished;
        }
        Ok(())
    }

    /// Cuts off the tags of a shot that was never finished.
    pub fn drop_unfinished(&mut self) -> io::Result<()> {
        self.open_shots.clear();
        self.written = self.counted;
        self.file.set_len(HEADER_BYTES as u64 + self.counted * RECORD_BYTES)?;
        self.file.seek(SeekFrom::End(0)).map(drop)
    }

    pub fn close(&mut self) -> io::Result<()> {
        self.drop_unfinished()?;
        self.file.sync_all()
    }
}
