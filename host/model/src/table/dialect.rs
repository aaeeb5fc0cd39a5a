//! The dialect of a text table: how it separates its cells and writes its numbers.

use crate::Diagnostic;
use crate::Remedy;

#[derive(Clone, Copy)]
pub struct Dialect {
    /// The character between cells. A space stands for any run of white space, and a line break for a
    /// table of a single column.
    delimiter: char,
    decimal_comma: bool,
}

/// What is known beforehand about the commas of a table.
#[derive(Clone, Copy)]
pub struct Commas {
    /// Whether they are decimal marks, if the user has said.
    pub are_decimal: Option<bool>,
    pub has_several_columns: bool,
}

pub fn starts_like_a_number(cell: &str) -> bool {
    let unsigned = cell.trim_start_matches(['"', ' ', '\'', '-', '−', '+', '.', ',']);
    unsigned.starts_with(|c: char| c.is_ascii_digit())
}

/// Whether the text has a comma between two digits.
fn has_inner_comma(text: &str) -> bool {
    text.as_bytes()
        .windows(3)
        .any(|three| three[1] == b',' && three[0].is_ascii_digit() && three[2].is_ascii_digit())
}

/// Whether the line has a comma with white space of any kind beside it.
fn has_padded_comma(line: &str) -> bool {
    line.trim_end().match_indices(',').any(|(at, _)| {
        line[..at].ends_with(char::is_whitespace) || line[at + 1..].starts_with(char::is_whitespace)
    })
}

impl Dialect {
    /// Works out the dialect from some lines of data. `heading` is the line before them, if that is not data.
    pub fn detect(
        lines: &[&str],
        heading: Option<&str>,
        Commas { are_decimal: decimal_comma, has_several_columns }: Commas,
    ) -> Result<Self, Diagnostic> {
        let told = decimal_comma.or(has_several_columns.then_some(false));
        let most = |test: &dyn Fn(&str) -> bool| {
            2 * lines.iter().filter(|line| test(line)).count() > lines.len()
        };
        let parts = |delimiter| {
            most(&|line| {
                let is_padding =
                    delimiter == '\t' && line.matches('\t').count() == line.matches(",\t").count();
                !is_padding && Self { delimiter, decimal_comma: false }.cells(line).count() > 1
            })
        };
        let spaced = most(&|line| line.split_whitespace().count() > 1 && !has_padded_comma(line));
        let commas = lines
            .iter()
            .any(|line| Self { delimiter: ',', decimal_comma: false }.cells(line).count() > 1);
        let delimiter = match ['\t', ';', '|'].into_iter().find(|delimiter| parts(*delimiter)) {
            Some(delimiter) => delimiter,
            None if spaced
                && most(&|line| {
                    line.split_whitespace().all(|cell| {
                        cell.matches(',').count() <= 1
                            && !cell.contains([':', '"'])
                            && starts_like_a_number(cell)
                    })
                }) =>
            {
                ' '
            }
            None if commas && !Self::is_one_column(lines, heading, told)? => ',',
            None if spaced => ' ',
            None => '\n',
        };
        let dialect = Self { delimiter, decimal_comma: false };
        let cells = || {
            lines
                .iter()
                .flat_map(|line| dialect.cells(line))
                .filter(|cell| starts_like_a_number(cell))
        };
        let points =
            cells().filter(|cell| cell.contains('.') && dialect.number(cell).is_some()).count();
        let seen = cells().filter(|cell| has_inner_comma(cell)).count() >= points.max(1);
        Ok(Self { delimiter, decimal_comma: decimal_comma.unwrap_or(seen) })
    }

    /// Whether the commas are decimal marks in a single column.
    fn is_one_column(
        lines: &[&str],
        heading: Option<&str>,
        told: Option<bool>,
    ) -> Result<bool, Diagnostic> {
        let single = Self { delimiter: '\n', decimal_comma: true };
        let numbers = lines.iter().filter(|line| single.number(line.trim()).is_some()).count();
        if 2 * numbers <= lines.len() || told.is_some() {
            return Ok(told == Some(true) && 2 * numbers > lines.len());
        }
        if heading.is_some_and(|heading| heading.matches(',').count() == 1) {
            return Ok(false);
        }
        let is_telling = |line: &&str| match line.trim().split_once(',') {
            Some((_, fraction)) => {
                (fraction.starts_with('0') && fraction.len() > 1) || fraction.contains(['e', 'E'])
            }
            None => single.number(line.trim()).is_some(),
        };
        if lines.iter().any(is_telling) {
            return Ok(true);
        }
        Err(Diagnostic::error(format!(
            "`{}` could be two columns, or one number with a decimal comma",
            lines[0].trim()
        ))
        .help(Remedy::DecimalMark.to_string()))
    }

    pub fn is_spaced(self) -> bool {
        self.delimiter == ' '
    }

    /// The cells of a line, without their quotes and the space around them.
    pub fn cells(self, line: &str) -> impl Iterator<Item = &str> {
        let (mut quoted, spaced) = (false, self.is_spaced());
        let cells = line.split(move |c: char| {
            quoted ^= c == '"';
            !quoted && if spaced { c.is_whitespace() } else { c == self.delimiter }
        });
        cells
            .filter(move |cell| !spaced || !cell.is_empty())
            .map(|cell| cell.trim().trim_matches('"').trim())
    }

    pub fn number(self, cell: &str) -> Option<f64> {
        let number = match cell.parse() {
            // Beside decimal commas, a point parts thousands or is a slip.
            _ if self.decimal_comma && cell.contains('.') => None,
            Ok(number) => Some(number),
            Err(_) if self.decimal_comma => cell.replace('−', "-").replace(',', ".").parse().ok(),
            Err(_) => cell.replace('−', "-").parse().ok(),
        };
        number.filter(|number: &f64| number.is_finite())
    }
}
