//! Reads the tokens of a sequence, and words the errors of its syntax.

use super::syntax::Name;
use foldhash::HashMap;
use nom::bytes::complete::{take_till, take_while, take_while1};
use nom::character::complete::{char, satisfy};
use nom::combinator::recognize;
use nom::{IResult, Parser as _};
use pulser_model::source::{Source, Span};
use pulser_model::{Diagnostic, Quantity};
use std::rc::Rc;

/// The deepest nesting of braces and parentheses in a file.
const DEEPEST: usize = 64;
/// The most text between a pair of braces, and in one statement. It is held as a tree, at some 25 bytes for each byte of text.
const MOST_BRACED_BYTES: usize = 32 << 20;

pub type Parsed<T> = Result<T, Diagnostic>;

/// Refuses braces around too much text, before any tree is built.
pub fn check_size(source: &Source) -> Parsed<()> {
    if source.text.len() <= MOST_BRACED_BYTES {
        return Ok(());
    }
    let (mut depth, mut opened, mut closing) = (0_usize, 0, None);
    for (at, byte) in source.text.bytes().enumerate() {
        match (closing, byte) {
            (Some(end), _) if byte == end || byte == b'\n' => closing = None,
            (None, b'"') => closing = Some(byte),
            (None, b'#') => closing = Some(b'\n'),
            (None, b'{') => (depth, opened) = (depth + 1, if depth == 0 { at } else { opened }),
            (None, b'}') => depth = depth.saturating_sub(1),
            _ if depth > 0 && at - opened > MOST_BRACED_BYTES => {
                let error = Diagnostic::error(format!(
                    "these braces hold more than {} MiB of text",
                    MOST_BRACED_BYTES >> 20
                ));
                return Err(error.at([source.place(opened..opened + 1, "")]).help(
                    "put the lines in a file of their own, and `include` it between the braces",
                ));
            }
            _ => {}
        }
    }
    Ok(())
}

fn identifier(input: &str) -> IResult<&str, &str> {
    recognize((satisfy(|c| c.is_alphabetic() || c == '_'), take_while(is_of_a_word))).parse(input)
}

fn is_of_a_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub struct Parser<'a> {
    pub(super) source: &'a Source,
    file: u32,
    /// The text that is left to parse. It starts with a token, or with a line break that counts.
    pub(super) rest: &'a str,
    /// The byte offset of the end of the last token.
    pub(super) read_to: usize,
    /// The byte offset of the innermost statement.
    pub(super) statement_start: usize,
    /// The length and the value of the literal that each of these texts begins with.
    pub(super) literals: HashMap<&'a str, (usize, Rc<Quantity>)>,
    depth: usize,
    is_enclosed: bool,
}

impl<'a> Parser<'a> {
    pub(super) fn new(source: &'a Source, file: u32) -> Self {
        Self {
            source,
            file,
            rest: &source.text,
            read_to: 0,
            statement_start: 0,
            literals: HashMap::default(),
            depth: 0,
            is_enclosed: false,
        }
    }

    pub(super) fn position(&self) -> usize {
        self.source.text.len() - self.rest.len()
    }

    /// The span from `start` to the end of the last token.
    pub(super) fn span_from(&self, start: usize) -> Span {
        Span { file: self.file, start: start as u32, end: self.read_to as u32 }
    }

    /// Skips spaces and comments, and line breaks too if asked.
    pub(super) fn skip(&mut self, line_breaks: bool) {
        let is_space =
            |c: char| (c.is_whitespace() || c == '\u{feff}') && (line_breaks || c != '\n');
        loop {
            self.rest = self.rest.trim_start_matches(is_space);
            if !self.rest.starts_with('#') {
                return;
            }
            self.rest = &self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..];
        }
    }

    /// Moves past a token that ends where `rest` begins.
    pub(super) fn pass(&mut self, rest: &'a str) {
        self.rest = rest;
        self.read_to = self.position();
        self.skip(self.is_enclosed);
    }

    /// Moves past this text, if it is next.
    pub(super) fn sign(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text).map(|rest| self.pass(rest)).is_some()
    }

    /// Moves past a `=` that is no part of a `==`, if one is next.
    pub(super) fn equals_sign(&mut self) -> bool {
        !self.rest.starts_with("==") && self.sign("=")
    }

    fn token<T>(
        &mut self,
        mut token: impl nom::Parser<&'a str, Output = T, Error = nom::error::Error<&'a str>>,
    ) -> Option<T> {
        let (rest, found) = token.parse(self.rest).ok()?;
        self.pass(rest);
        Some(found)
    }

    /// Points an error at the next token.
    pub(super) fn here(&self, error: Diagnostic) -> Diagnostic {
        let word = self.rest.find(|c| !is_of_a_word(c)).unwrap_or(self.rest.len());
        let at = if self.rest.is_empty() { self.read_to } else { self.position() };
        error.at([self.source.place(at..at + word.max(1), "")])
    }

    pub(super) fn fail(&self, message: &str) -> Diagnostic {
        self.here(Diagnostic::error(message))
    }

    pub(super) fn expected(&self, what: &str) -> Diagnostic {
        let found = match (identifier(self.rest), self.rest.chars().next()) {
            (Ok((_, word)), _) => format!("`{}`", word.chars().take(40).collect::<String>()),
            (_, None) => "the end of the file".to_owned(),
            (_, Some('\n')) => "the end of the line".to_owned(),
            (_, Some(other)) if other.is_ascii_graphic() => format!("`{other}`"),
            (_, Some(other)) => format!("`{other}` (U+{:04X})", u32::from(other)),
        };
        let error = self.fail(&format!("expected {what}, but found {found}"));
        self.hint().into_iter().fold(error, Diagnostic::help)
    }

    /// Suggests what the user likely meant by the next character.
    fn hint(&self) -> Option<&'static str> {
        Some(match self.rest.chars().next()? {
            '“' | '”' | '\'' | '‘' => "quote a name with plain double quotes",
            '–' | '—' | '－' => "write a minus as `-`",
            '°' => "write degrees as `90 deg`",
            '*' => "write a power as `2 ^ 3`",
            '&' | '|' | '!' => "write `and`, `or` and `not` as words",
            '=' => "compare with `==`, and give a name its value with `=`",
            '/' => "a comment starts with `#`",
            '{' if self.read_to == 0 => "braces follow a word, such as `parallel` or `repeat 3`",
            ',' if self.rest[1..].starts_with(|c: char| c.is_ascii_digit()) => {
                "write decimals with a point, as in `2.5 us`"
            }
            c if c.is_alphabetic() && self.source.text[..self.read_to].ends_with(']') => {
                "give a list its unit as in `[0, 90] * 1 deg`"
            }
            _ => return None,
        })
    }

    pub(super) fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.sign(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub(super) fn try_name(&mut self) -> Option<Name> {
        let start = self.position();
        self.token(identifier).map(|text| Name { text: text.into(), span: self.span_from(start) })
    }

    /// Reads a name with the name of a unit before it, as in `b.ttl0`, if one is next.
    pub(super) fn try_qualified(&mut self) -> Option<Rc<str>> {
        let rest = take_while1(is_of_a_word);
        self.token(recognize((identifier, char('.'), rest))).map(Rc::from)
    }

    /// Reads text in quotes, if that is next. A backslash is a plain character, so that Windows paths work.
    pub(super) fn try_quoted(&mut self) -> Parsed<Option<Rc<str>>> {
        if !self.rest.starts_with('"') {
            return Ok(None);
        }
        match self.token((char('"'), take_till(|c| c == '"' || c == '\n'), char('"'))) {
            Some((_, text, _)) => Ok(Some(text.into())),
            None => {
                Err(self.fail("this quote is never closed").help("add a `\"` on the same line"))
            }
        }
    }

    pub(super) fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == DEEPEST {
            return Err(self
                .fail(&format!("this nests more than {DEEPEST} deep"))
                .help("move a part into a `block` or a `let`"));
        }
        self.depth += 1;
        let parsed = inner(self);
        self.depth -= 1;
        parsed
    }

    /// Parses what stands between a pair of parentheses or brackets, where line breaks do not count.
    pub(super) fn enclosed<T>(
        &mut self,
        [open, close]: [&'static str; 2],
        wanted: &str,
        inner: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let (start, outside) = (self.position(), std::mem::replace(&mut self.is_enclosed, true));
        self.expect(open)?;
        let parsed = self.nested(inner)?;
        self.is_enclosed = outside;
        if self.sign(close) {
            return Ok(parsed);
        }
        let text = &self.source.text;
        if self.rest.is_empty() || text[self.read_to..self.position()].contains('\n') {
            let error = Diagnostic::error(format!("this `{open}` is never closed")).help(format!(
                "add a `{close}` after the last value in it, or a comma between two"
            ));
            return Err(error.at([self.source.place(start..start + 1, "")]));
        }
        let usual = "part values with commas, and give a name a unit as in `n * 1 us`";
        Err(self.expected(wanted).help(self.hint().unwrap_or(usual)))
    }

    /// Parses items with commas between them, within parentheses or brackets.
    pub(super) fn list<T>(
        &mut self,
        ends: [&'static str; 2],
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.enclosed(ends, if ends[1] == ")" { "`,` or `)`" } else { "`,` or `]`" }, |parser| {
            let mut items = Vec::with_capacity(2);
            while !parser.rest.starts_with(ends[1]) {
                items.push(item(parser)?);
                if !parser.sign(",") {
                    break;
                }
            }
            items.shrink_to_fit();
            Ok(items)
        })
    }

    /// Refuses a statement whose tree would be too large.
    pub(super) fn check_statement_size(&self) -> Parsed<()> {
        if self.position() - self.statement_start <= MOST_BRACED_BYTES {
            return Ok(());
        }
        Err(self
            .fail(&format!("this statement has more than {} MiB of text", MOST_BRACED_BYTES >> 20)))
    }

    pub(super) fn is_next(&self, word: &str) -> bool {
        self.rest.strip_prefix(word).is_some_and(|rest| !rest.starts_with(is_of_a_word))
    }

    /// Moves past this word, if it is next.
    pub(super) fn word(&mut self, word: &str) -> bool {
        self.is_next(word) && self.sign(word)
    }

    /// Whether this word is next with an operand after it. So it is a keyword, and not the name of a value.
    pub(super) fn is_before_operand(&self, word: &str) -> bool {
        let starts_operand = |c: char| is_of_a_word(c) || c == '"' || c == '(';
        let is_gap =
            |c: char| c.is_whitespace() && (self.is_enclosed || word == "until" || c != '\n');
        let after = self.rest.get(word.len()..).unwrap_or_default();
        self.is_next(word)
            && (after.starts_with(" [")
                || after.trim_start_matches(is_gap).starts_with(starts_operand))
    }
}
