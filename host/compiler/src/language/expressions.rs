//! Parses expressions. From the loosest to the tightest they have `or`, `and`, `not`, a comparison, `+ -`, `* / %`,
//! a sign, `^`, and an index.

use super::parser::{Parsed, Parser};
use super::syntax::{Argument, Comparison, Expression, Term};
use pulser_model::quantity::literal;
use pulser_model::unit::Kind;
use pulser_model::{Diagnostic, Quantity};
use std::rc::Rc;

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expression> {
        self.joined("or", Term::Any, |parser| parser.joined("and", Term::All, Self::negation))
    }

    fn joined(
        &mut self,
        word: &str,
        term: fn(Vec<Expression>) -> Term,
        operand: impl Fn(&mut Self) -> Parsed<Expression>,
    ) -> Parsed<Expression> {
        let (start, first) = (self.position(), operand(self)?);
        if !self.is_next(word) {
            return Ok(first);
        }
        let mut all = vec![first];
        while self.word(word) {
            all.push(operand(self)?);
        }
        Ok(Expression { span: self.span_from(start), term: term(all) })
    }

    fn negation(&mut self) -> Parsed<Expression> {
        let start = self.position();
        if !(self.is_before_operand("not") && self.word("not")) {
            return self.comparison();
        }
        let term = Term::Not(Box::new(self.nested(Self::negation)?));
        Ok(Expression { span: self.span_from(start), term })
    }

    fn comparison(&mut self) -> Parsed<Expression> {
        let sum = |parser: &mut Self| {
            parser.chain(&['+', '-', '−'], |parser| parser.chain(&['*', '/', '%'], Self::signed))
        };
        let left = sum(self)?;
        let Some(comparison) = self.comparison_sign() else { return Ok(left) };
        let right = sum(self)?;
        if self.rest.starts_with(['<', '>']) {
            return Err(self
                .fail("comparisons cannot be chained")
                .help("write it like `0 < n and n < 9`"));
        }
        let span = left.span.to(right.span);
        Ok(Expression { span, term: Term::Compare(comparison, Box::new([left, right])) })
    }

    fn comparison_sign(&mut self) -> Option<Comparison> {
        Comparison::SIGNS.into_iter().find(|(sign, _)| self.sign(sign)).map(|(_, meaning)| meaning)
    }

    /// Moves past one of these operators, if it is next.
    fn operator(&mut self, operators: &[char]) -> Option<char> {
        let operator = self.rest.chars().next().filter(|next| operators.contains(next))?;
        // A doubled sign has a hint of its own.
        if self.rest.starts_with("//") || self.rest.starts_with("**") {
            return None;
        }
        self.pass(&self.rest[operator.len_utf8()..]);
        Some(if operator == '−' { '-' } else { operator })
    }

    fn chain(
        &mut self,
        operators: &[char],
        operand: impl Fn(&mut Self) -> Parsed<Expression>,
    ) -> Parsed<Expression> {
        let first = operand(self)?;
        let mut others = vec![];
        while let Some(operator) = self.operator(operators) {
            others.push((operator, operand(self)?));
        }
        Ok(chained(first, others))
    }

    fn signed(&mut self) -> Parsed<Expression> {
        let start = self.position();
        let Some(sign) = self.operator(&['+', '-', '−']) else {
            let base = self.indexed()?;
            let exponent = self.sign("^").then(|| self.nested(Self::signed)).transpose()?;
            return Ok(chained(
                base,
                exponent.map(|exponent| ('^', exponent)).into_iter().collect(),
            ));
        };
        let inner = self.nested(Self::signed)?;
        let term = if sign == '+' { inner.term } else { Term::Negated(Box::new(inner)) };
        Ok(Expression { span: self.span_from(start), term })
    }

    fn indexed(&mut self) -> Parsed<Expression> {
        let (start, list, mut indices) = (self.position(), self.operand()?, vec![]);
        while self.rest.starts_with('[') {
            indices.push(self.enclosed(["[", "]"], "`]`", Self::expression)?);
        }
        if indices.is_empty() {
            return Ok(list);
        }
        indices.shrink_to_fit();
        Ok(Expression { span: self.span_from(start), term: Term::Indexed(Box::new(list), indices) })
    }

    /// Points an error at a bad literal. A word such as `866DP` gets a note, since it is more likely a
    /// name than a number with a wrong unit.
    fn bad_literal(&self, error: Diagnostic) -> Diagnostic {
        let word =
            self.rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default();
        match word.ends_with(char::is_alphabetic) {
            true => self.here(
                error.note(format!("a name that starts with a digit needs quotes: \"{word}\"")),
            ),
            false => self.here(error),
        }
    }

    /// Reads a number with its unit, if one is next. A long file has few different ones, so they are remembered.
    fn try_literal(&mut self) -> Parsed<Option<Rc<Quantity>>> {
        const MOST_REMEMBERED: usize = 4096;
        const LONGEST_REMEMBERED: usize = 32;
        let text = self.rest;
        if !text.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return Ok(None);
        }
        // What follows one of these signs has no bearing on the literal.
        let end = text
            .bytes()
            .take(LONGEST_REMEMBERED)
            .position(|byte| matches!(byte, b',' | b')' | b']' | b';' | b'\n'));
        let key = end.map(|end| &text[..end]);
        if let Some((length, quantity)) = key.and_then(|key| self.literals.get(key)).cloned() {
            self.pass(&text[length..]);
            return Ok(Some(quantity));
        }
        let Some((rest, quantity)) = literal(text).map_err(|error| self.bad_literal(error))? else {
            return Ok(None);
        };
        let quantity = Rc::new(quantity);
        if self.literals.len() == MOST_REMEMBERED {
            self.literals.clear();
        }
        self.literals.extend(key.map(|key| (key, (text.len() - rest.len(), quantity.clone()))));
        self.pass(rest);
        Ok(Some(quantity))
    }

    fn operand(&mut self) -> Parsed<Expression> {
        self.check_statement_size()?;
        let start = self.position();
        let term = if let Some(quantity) = self.try_literal()? {
            Term::Literal(quantity)
        } else if let Some(name) = self.try_qualified() {
            Term::Name(name)
        } else if let Some(text) = self.try_quoted()? {
            Term::Quoted(text)
        } else if self.rest.starts_with('(') {
            self.enclosed(["(", ")"], "`)`", Self::expression)?.term
        } else if self.rest.starts_with('[') {
            Term::List(self.list(["[", "]"], Self::expression)?)
        } else if let Some(name) = self.try_name() {
            match self.rest.starts_with('(') {
                true => Term::Call(Box::new(name), self.arguments()?),
                false => Term::Name(name.text),
            }
        } else {
            return Err(self.expected("a value"));
        };
        Ok(Expression { span: self.span_from(start), term })
    }

    pub(super) fn arguments(&mut self) -> Parsed<Vec<Argument>> {
        self.list(["(", ")"], Self::argument)
    }

    fn argument(&mut self) -> Parsed<Argument> {
        let (mut keyword, mut kind) = (None, None);
        let checkpoint = (self.rest, self.read_to);
        if let Some(word) = self.try_name() {
            let names_channel =
                self.rest.starts_with(|c: char| c.is_alphanumeric() || c == '_' || c == '"');
            kind = [Kind::Ttl, Kind::Dds]
                .into_iter()
                .find(|kind| names_channel && kind.prefix() == &*word.text);
            if self.equals_sign() {
                keyword = Some(word);
            } else if kind.is_none() {
                (self.rest, self.read_to) = checkpoint;
            }
        }
        Ok(Argument { keyword, kind, value: self.expression()? })
    }
}

fn chained(first: Expression, mut others: Vec<(char, Expression)>) -> Expression {
    others.shrink_to_fit();
    match others.last() {
        Some((_, last)) => Expression {
            span: first.span.to(last.span),
            term: Term::Chain(Box::new(first), others),
        },
        None => first,
    }
}
