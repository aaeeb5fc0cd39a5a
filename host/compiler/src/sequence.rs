//! A sequence as the user gave it: text in the language, or a JSON pulse list.

use crate::language::{Access, Files, StoredFiles, plain_path};
use crate::{language, pulse_list};
use pulser_model::source::Source;
use pulser_model::{Diagnostic, Parameters, Quantity, StoredValue, Timeline, Unit};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The text of a sequence, which becomes a [`Timeline`] once it has a unit and parameters.
///
/// ```
/// # use pulser_compiler::{Sequence, compile};
/// # use pulser_model::{Parameters, Time, Unit};
/// let unit = Unit::parse("pulser.toml", "ttl.repump.line = 3")?;
/// let sequence = Sequence::new("flash.seq", "param t = 1 us; repeat 5 { pulse(repump, t); delay(t) }");
/// let overrides = Parameters::from([("t".into(), "2 us".parse()?)]);
/// let (timeline, _) = sequence.timeline(&unit, &overrides)?;
/// assert_eq!(compile(&timeline, &unit)?.length(), Time::us(20));
///
/// let error = Sequence::new("typo.seq", "pulse(repmup, 1 us)").timeline(&unit, &Parameters::new());
/// assert!(error.unwrap_err().to_string().contains("did you mean `repump`?"));
/// # Ok::<(), pulser_model::Diagnostic>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sequence {
    source: Source,
    path: Option<PathBuf>,
    files: Files,
}

impl Sequence {
    /// Reads a `.seq` file or a `.json` pulse list.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        Ok(Self {
            path: Some(path.to_owned()),
            ..Self::new(&path.display().to_string(), &pulser_model::text::read(path)?)
        })
    }

    /// Takes text from memory, which cannot include files. Errors call it `name`.
    pub fn new(name: &str, text: &str) -> Self {
        Self {
            source: Source { name: name.to_owned(), text: text.into() },
            path: None,
            files: Files::default(),
        }
    }

    /// Lets the sequence include files as if it lay in this folder, and none from outside the folder.
    #[must_use]
    pub fn within(self, folder: &Path) -> Self {
        Self {
            path: Some(folder.join(&self.source.name)),
            files: Files { access: Access::Within(folder.to_owned()), frozen: None },
            ..self
        }
    }

    /// Lets the sequence include these files, which a result folder has kept, and none from the disk.
    #[doc(hidden)]
    #[must_use]
    pub fn with_stored(self, files: StoredFiles) -> Self {
        Self {
            path: Some(self.source.name.clone().into()),
            files: Files { access: Access::Stored(files.into()), frozen: None },
            ..self
        }
    }

    /// Lets the sequence include these files, as [`named_files`](Self::named_files) gives them, and none from the disk.
    #[must_use]
    pub fn with_files(self, files: BTreeMap<String, String>) -> Self {
        Self {
            path: Some(self.source.name.clone().into()),
            files: Files { access: Access::Sent(files.into()), frozen: None },
            ..self
        }
    }

    /// The text of each file of up to `most_bytes` that the sequence names in quotes, and that those name in turn, by
    /// its path from the sequence's folder. With them another computer can compile the sequence.
    pub fn named_files(&self, most_bytes: u64) -> BTreeMap<String, String> {
        let mut files = BTreeMap::new();
        let Some(folder) = self.path.as_deref().and_then(Path::parent) else { return files };
        let mut to_do = vec![(PathBuf::new(), self.source.text.to_string())];
        while let Some((within, text)) = to_do.pop() {
            let code = text.lines().filter(|line| !line.trim_start().starts_with('#'));
            for name in code.flat_map(|line| line.split('"').skip(1).step_by(2)) {
                let key = plain_path(&within.join(name));
                let path = folder.join(&key);
                let is_small =
                    path.metadata().is_ok_and(|own| own.is_file() && own.len() <= most_bytes);
                if is_small
                    && !files.contains_key(&key)
                    && let Ok(text) = pulser_model::text::read(&path)
                {
                    to_do.push((Path::new(&key).with_file_name(""), text.clone()));
                    files.insert(key, text);
                }
            }
        }
        files
    }

    /// From now on this sequence and its clones read each file and the stored values only once. So all points of a
    /// scan see the same, whatever is saved meanwhile.
    #[must_use]
    pub fn frozen(mut self) -> Self {
        self.files.frozen.get_or_insert_default();
        self
    }

    /// The value that `stored(name, default)` has in this sequence.
    pub fn stored(
        &self,
        unit: &Unit,
        name: &str,
        default: Option<Quantity>,
    ) -> Result<StoredValue, Diagnostic> {
        StoredValue::look_up(&*self.files.values(unit)?, name, default)
    }

    /// The sequence's own text.
    pub fn text(&self) -> &str {
        &self.source.text
    }

    /// The name of the sequence's file.
    pub fn name(&self) -> &str {
        &self.source.name
    }

    /// Makes the timeline with some parameters overridden. Also returns the values that all parameters took.
    pub fn timeline(
        &self,
        unit: &Unit,
        overrides: &Parameters,
    ) -> Result<(Timeline, Parameters), Diagnostic> {
        let inside = self.source.text.trim_start().strip_prefix('{');
        let is_object =
            inside.is_some_and(|inside| inside.trim_start().starts_with(['"', '\'', '}']));
        if !self.source.name.to_lowercase().ends_with(".json") && !is_object {
            let path = self.path.as_deref();
            return language::interpret(self.source.clone(), path, &self.files, unit, overrides);
        }
        match overrides.keys().next() {
            Some(name) => Err(Diagnostic::error(format!(
                "a pulse list has no parameters, so `{name}` cannot be set"
            ))),
            None => Ok((pulse_list::read(&self.source, unit)?, Parameters::new())),
        }
    }
}
