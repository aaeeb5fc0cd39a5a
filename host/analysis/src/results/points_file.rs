//! `points.csv`: when each point played, and how many shots it finished.
//!
//! The last row is rewritten in place as its point goes on. It only ever grows, so the file is always whole.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::time::SystemTime;

const HEADING: &str = "point,pass,first_shot,shots,started,ended\n";

/// The present time in RFC 3339 and UTC.
pub fn now() -> String {
    humantime::format_rfc3339_micros(SystemTime::now()).to_string()
}

/// One time that a point plays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Visit {
    /// The point's number in the scan.
    pub point: usize,
    /// The pass through the scan, from 0.
    pub pass: u64,
    /// The number of shots that the point has had before.
    pub first_shot: u64,
}

/// The row of the point that is playing.
struct OpenRow {
    visit: Visit,
    started: String,
    shots: u64,
}

pub struct PointsFile {
    pub file: File,
    /// The length of the file before the open row.
    finished: u64,
    open: Option<OpenRow>,
}

impl PointsFile {
    pub fn new(mut file: File) -> io::Result<Self> {
        file.write_all(HEADING.as_bytes())?;
        Ok(Self { file, finished: HEADING.len() as u64, open: None })
    }

    fn write(&mut self, ended: &str) -> io::Result<u64> {
        let Some(OpenRow { visit, started, shots }) = &self.open else { return Ok(0) };
        let Visit { point, pass, first_shot } = visit;
        let row = format!("{point},{pass},{first_shot},{shots},{started},{ended}\n");
        self.file.seek(SeekFrom::Start(self.finished))?;
        self.file.write_all(row.as_bytes()).map(|()| row.len() as u64)
    }

    /// Begins the point's row if it has none, and gives it this number of shots.
    pub fn update(&mut self, visit: Visit, shots: u64) -> io::Result<()> {
        match &mut self.open {
            Some(row) if row.shots == shots => return Ok(()),
            Some(row) => row.shots = shots,
            None => self.open = Some(OpenRow { visit, started: now(), shots }),
        }
        self.write("").map(drop)
    }

    /// Ends the open row, if there is one. A row that the disk has no room for is left out.
    pub fn end_point(&mut self) -> io::Result<()> {
        let written = self.write(&now());
        self.open = None;
        written
            .map(|length| self.finished += length)
            .inspect_err(|_| drop(self.file.set_len(self.finished)))
    }
}
