//! Errors and warnings about what the user wrote: the place, the cause, and the way out.

use crate::Remedy;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::fmt;

const INFO: &str = "info";

/// An error or a warning about the input. It prints with the source lines that it is about.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Diagnostic(Box<Parts>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Parts {
    severity: Cow<'static, str>,
    message: String,
    places: Vec<Place>,
    notes: Vec<String>,
    help: Option<String>,
    /// The number of times that a warning came up.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    count: u64,
    /// The parameter or the key of a request that the diagnostic is due to.
    #[serde(skip_serializing_if = "Option::is_none")]
    about: Option<String>,
    #[serde(skip)]
    is_stop: bool,
}

fn one() -> u64 {
    1
}

fn is_one(count: &u64) -> bool {
    *count == 1
}

/// The part of a source line that a diagnostic points at.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub file: String,
    pub line: usize,
    pub column: usize,
    pub label: String,
    /// The text before, at and after the place, cut to as much of the line as is worth showing.
    #[serde(skip)]
    pub excerpt: Option<[String; 3]>,
}

impl Place {
    /// Makes the place of a table's cell. `column` counts from 0, and is shown to the user from 1.
    pub fn cell(file: &str, line: usize, column: usize, excerpt: Option<[String; 3]>) -> Self {
        let (file, column) = (file.to_owned(), column + 1);
        Self { file, line, column, label: format!("line {line}, column {column}"), excerpt }
    }
}

impl Diagnostic {
    /// Makes an error that has no place yet.
    pub fn error(message: impl Into<String>) -> Self {
        Self::new("error", message.into())
    }

    /// Makes a warning that has no place yet.
    pub fn warning(message: impl Into<String>) -> Self {
        Self::new("warning", message.into())
    }

    /// Makes a notice of something that is worth telling but is no fault. It prints with no severity.
    pub fn info(message: impl Into<String>) -> Self {
        Self::new(INFO, message.into())
    }

    /// The error of work that a [`Cancellation`](crate::Cancellation) has ended.
    pub fn stopped() -> Self {
        let mut error = Self::error("stopped");
        error.0.is_stop = true;
        error
    }

    fn new(severity: &'static str, message: String) -> Self {
        Self(Box::new(Parts {
            severity: severity.into(),
            about: None,
            message,
            places: vec![],
            notes: vec![],
            help: None,
            count: 1,
            is_stop: false,
        }))
    }

    /// Adds a fact that explains the diagnostic.
    #[must_use]
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    /// Sets the help line, which tells the user the way out.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Names the parameter, or the key of a request, that is the cause, unless one has been named.
    #[must_use]
    pub fn about(mut self, input: &str) -> Self {
        self.0.about.get_or_insert_with(|| input.to_owned());
        self
    }

    /// The parameter or the key that [`about`](Self::about) has named.
    pub fn subject(&self) -> Option<&str> {
        self.0.about.as_deref()
    }

    /// Suggests the name that `wrong` most likely meant, or else lists the choices.
    #[must_use]
    pub fn suggest<S: AsRef<str>>(self, wrong: &str, choices: impl IntoIterator<Item = S>) -> Self {
        const MOST_LISTED: usize = 16;
        let choices: Vec<String> =
            choices.into_iter().map(|name| name.as_ref().to_owned()).collect();
        let lower = wrong.to_lowercase();
        let allowed = (wrong.chars().count() / 3).clamp(1, 4);
        let near = (choices.iter())
            .filter(|name| name.len().abs_diff(wrong.len()) <= 4 * allowed)
            .map(|name| (strsim::damerau_levenshtein(&name.to_lowercase(), &lower), name))
            .min_by_key(|(distance, _)| *distance);
        match near {
            Some((distance, name)) if distance <= allowed => {
                self.help(format!("did you mean `{name}`?"))
            }
            _ if choices.is_empty() => self,
            _ => {
                let more = if choices.len() > MOST_LISTED { ", ..." } else { "" };
                self.help(format!(
                    "the choices are {}{more}",
                    choices[..choices.len().min(MOST_LISTED)].join(", ")
                ))
            }
        }
    }

    #[doc(hidden)]
    pub fn at(mut self, places: impl IntoIterator<Item = Place>) -> Self {
        self.0.places.extend(places);
        self
    }

    #[doc(hidden)]
    pub fn has_place(&self) -> bool {
        !self.0.places.is_empty()
    }

    /// Counts one more time that a warning came up.
    #[doc(hidden)]
    pub fn repeat(&mut self) {
        self.0.count += 1;
    }

    /// The number of times that a warning came up, though it is given once.
    pub fn count(&self) -> u64 {
        self.0.count
    }

    /// The diagnostic's first line, without the severity.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Whether the diagnostic only says that work was [stopped](Self::stopped).
    pub fn is_stop(&self) -> bool {
        self.0.is_stop
    }

    /// Whether the diagnostic is a warning.
    pub fn is_warning(&self) -> bool {
        self.0.severity == "warning"
    }

    /// The file, line and column of the first place that the diagnostic points at.
    pub fn place(&self) -> Option<(&str, usize, usize)> {
        self.0.places.first().map(|place| (&*place.file, place.line, place.column))
    }

    /// The remedy that the help or the message names, if any. Each front end offers a remedy differently.
    pub fn remedy(&self) -> Option<Remedy> {
        self.0.help.iter().chain([&self.0.message]).find_map(|text| Remedy::named_in(text))
    }

    /// Replaces each remedy in the help and the message with a front end's own words, where it has any.
    #[must_use]
    pub fn reworded(mut self, words: impl Fn(Remedy) -> Option<&'static str>) -> Self {
        for text in self.0.help.iter_mut().chain([&mut self.0.message]) {
            *text = Remedy::reword(text, &words);
        }
        self
    }

    /// The message, the notes and the help in one line, without the places.
    pub fn one_line(&self) -> String {
        let parts = [&self.0.message].into_iter().chain(&self.0.notes).chain(&self.0.help);
        parts.map(String::as_str).collect::<Vec<_>>().join("; ")
    }
}

/// Replaces control characters, so that the text cannot steer a terminal.
fn printable(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c == '\t' {
                ' '
            } else if c.is_control() {
                '\u{fffd}'
            } else {
                c
            }
        })
        .collect()
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = &self.0;
        let width =
            parts.places.iter().map(|place| place.line.to_string().len()).fold(2, usize::max);
        let margin = " ".repeat(width);
        if parts.severity != INFO {
            write!(f, "{}: ", parts.severity)?;
        }
        f.write_str(&printable(&parts.message))?;
        for Place { file, line, column, label, excerpt } in &parts.places {
            write!(f, "\n{margin}--> {}:{line}:{column}", printable(file))?;
            if let Some([before, at, after]) = excerpt {
                let marks =
                    " ".repeat(before.chars().count()) + &"^".repeat(at.chars().count().max(1));
                write!(f, "\n{line:>width$} | {}", printable(&format!("{before}{at}{after}")))?;
                write!(f, "\n{margin} | {marks}")?;
            }
            if !label.is_empty() {
                write!(f, " {}", printable(label))?;
            }
        }
        for note in &parts.notes {
            write!(f, "\n{margin} = {}", printable(note))?;
        }
        if parts.count > 1 {
            write!(f, "\n{margin} = this comes up {} times, and is shown once", parts.count)?;
        }
        parts.help.iter().try_for_each(|help| write!(f, "\n{margin} = help: {}", printable(help)))
    }
}

impl std::error::Error for Diagnostic {}
