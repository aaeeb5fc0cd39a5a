//! A folder of results: the number of the next run, and the list of those so far.

use crate::{Error, ErrorKind, locked};
use pulser_host::results::Listing;
use serde::Serialize;
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;
use std::{fmt, io};

/// What a run goes by.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(untagged)]
pub enum RunId {
    /// The number of a folder such as `run-00012`.
    Number(u64),
    /// The name of any other folder.
    Name(String),
}

fn numbered_name(number: u64) -> String {
    format!("run-{number:05}")
}

fn number_in(name: &str) -> Option<u64> {
    name.strip_prefix("run-")?.parse::<u32>().ok().map(u64::from)
}

impl RunId {
    /// The id of the run in this folder.
    pub fn of(folder: &Path) -> Self {
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        let number = number_in(&name).filter(|number| numbered_name(*number) == name);
        number.map_or_else(|| Self::Name(name.into_owned()), Self::Number)
    }
}

impl fmt::Display for RunId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Name(name) => name.fmt(f),
        }
    }
}

/// One run of a history.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct ListedRun {
    /// What the run goes by.
    pub id: RunId,
    /// What its folder says of it.
    #[serde(flatten)]
    pub listing: Listing,
}

impl ListedRun {
    /// Whether each word of a search is in the run's id, time, sequence or parameters.
    pub fn matches(&self, search: &str) -> bool {
        let Listing { sequence, started, scan, overrides, .. } = &self.listing;
        let text =
            || format!("{} {started} {sequence} {scan:?} {overrides:?}", self.id).to_lowercase();
        search.split_whitespace().all(|word| text().contains(&word.to_lowercase()))
    }
}

/// The runs that have ended, by their folders, each with the time at which its `run.json` was written.
type Known = HashMap<PathBuf, (SystemTime, Arc<ListedRun>)>;

/// The runs in a folder of results, whichever program has left them there.
pub struct History {
    folder: PathBuf,
    known: Mutex<Known>,
}

impl History {
    /// Takes a folder, which need not be there yet.
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), known: Mutex::default() }
    }

    /// The folder of all results.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The folder that the run with this number has, or will have.
    pub fn numbered(&self, number: u64) -> PathBuf {
        self.folder.join(numbered_name(number))
    }

    /// Makes an empty folder whose number is above `least` and above all that are there.
    pub(crate) fn reserve(&self, least: u64) -> Result<(u64, PathBuf), Error> {
        let reserve = || {
            std::fs::create_dir_all(&self.folder)?;
            let names = std::fs::read_dir(&self.folder)?.flatten().map(|entry| entry.file_name());
            let mut last = names.filter_map(|name| number_in(name.to_str()?)).fold(least, u64::max);
            loop {
                last += 1;
                match std::fs::create_dir(self.numbered(last)) {
                    Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                    made => return made.and(Ok((last, self.numbered(last)))),
                }
            }
        };
        reserve().map_err(|cause| {
            let error = format!("cannot write results to {}: {cause}", self.folder.display());
            Error::new(ErrorKind::Storage, error)
        })
    }

    /// The folder of the run with this id, or with this name of its folder.
    pub fn find(&self, id: &str) -> Option<PathBuf> {
        let is_plain =
            matches!(Vec::from_iter(Path::new(id).components())[..], [Component::Normal(_)]);
        let numbered = id.parse().ok().map(|number| self.numbered(number));
        let mut folders = numbered.into_iter().chain(is_plain.then(|| self.folder.join(id)));
        folders.find(|folder| folder.join("run.json").is_file())
    }

    /// Every run, newest first. Only those that have changed since the last call are read.
    pub fn list(&self) -> Result<Vec<Arc<ListedRun>>, Error> {
        let entries = match std::fs::read_dir(&self.folder) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(vec![]),
            entries => entries.map_err(|cause| {
                Error::new(
                    ErrorKind::Storage,
                    format!("cannot read {}: {cause}", self.folder.display()),
                )
            })?,
        };
        let mut known = locked(&self.known);
        let mut earlier = std::mem::take(&mut *known);
        let read = |entry: std::fs::DirEntry| {
            let folder = entry.path();
            let written = folder.join("run.json").metadata().and_then(|own| own.modified()).ok()?;
            let run = match earlier.remove(&folder).filter(|(then, _)| *then == written) {
                Some((_, run)) => run,
                None => {
                    Arc::new(ListedRun { id: RunId::of(&folder), listing: Listing::read(&folder)? })
                }
            };
            if run.listing.complete || run.listing.error.is_some() {
                known.insert(folder, (written, run.clone()));
            }
            Some(run)
        };
        let mut runs = Vec::from_iter(entries.flatten().filter_map(read));
        runs.sort_unstable_by(|a, b| (&b.listing.started, &b.id).cmp(&(&a.listing.started, &a.id)));
        Ok(runs)
    }
}
