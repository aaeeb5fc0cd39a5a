//! Parses statements. A statement ends at a line break, a semicolon or a closing brace.
//!
//! `fn`, `var` and `until` are keywords only where a name of that spelling could not stand.

use super::parser::{Parsed, Parser};
use super::syntax::{Block, Definition, For, Form, Function, Keyword, Name, Parameter, Statement};
use pulser_model::source::{Source, Span};
use pulser_model::{Diagnostic, cancel};
use std::rc::Rc;

/// The words that begin a statement other than a call.
const KEYWORDS: [&str; 14] = [
    "include",
    "grid",
    "param",
    "let",
    "var",
    "fn",
    "block",
    "repeat",
    "at",
    "parallel",
    "sequential",
    "for",
    "if",
    "else",
];

/// Parses the statements of a file's top level, one at a time. Each comes with the length of its text.
pub fn parse(source: &Source, file: u32) -> impl Iterator<Item = Parsed<(Statement, usize)>> {
    let mut parser = Parser::new(source, file);
    std::iter::from_fn(move || match parser.next_statement() {
        Ok(None) if !parser.rest.is_empty() => {
            Some(Err(parser.fail("this `}` closes nothing").help("remove it")))
        }
        next => next.transpose().map(|next| {
            let statement = next?;
            let bytes = parser.read_to - statement.span.start as usize;
            Ok((statement, bytes))
        }),
    })
}

impl Parser<'_> {
    /// Parses the next statement. Returns `None` at the end of the file, or at a closing brace.
    fn next_statement(&mut self) -> Parsed<Option<Statement>> {
        cancel::check_now_and_then()?;
        self.skip(false);
        while self.sign(";") || self.sign("\n") {}
        if self.rest.is_empty() || self.rest.starts_with('}') {
            return Ok(None);
        }
        self.statement_start = self.position();
        let statement = self.statement()?;
        let after_brace = self.source.text[..self.read_to].ends_with('}');
        if !(after_brace || self.rest.is_empty() || self.rest.starts_with([';', '\n', '}'])) {
            return Err(self.expected("the end of the statement"));
        }
        Ok(Some(statement))
    }

    /// Parses the braces of the statement that began at `start`, and notes the span before them in `head`.
    fn body(&mut self, start: usize, head: &mut Option<Span>) -> Parsed<Vec<Statement>> {
        head.get_or_insert(self.span_from(start));
        self.skip(true);
        let opening = self.position();
        self.expect("{")?;
        let mut statements: Vec<_> = self.nested(|parser| {
            std::iter::from_fn(|| parser.next_statement().transpose()).collect()
        })?;
        if !self.sign("}") {
            let error = Diagnostic::error("this `{` is never closed")
                .help("add a `}` after the last statement in it");
            return Err(error.at([self.source.place(opening..opening + 1, "")]));
        }
        statements.shrink_to_fit();
        Ok(statements)
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let start = self.position();
        self.statement_start = start;
        if self.is_next("else") {
            return Err(self
                .fail("this `else` follows no `if`")
                .help("put it right after the `}` of one"));
        }
        let word = self.name("a statement")?;
        let mut head = None;
        let mut body = |parser: &mut Self| parser.body(start, &mut head);
        let is_call = self.rest.starts_with('(');
        let form = match &*word.text {
            _ if self.equals_sign() => Form::Assign(word, self.expression()?),
            "include" => Form::Include(
                self.try_quoted()?.ok_or_else(|| self.expected("a file name in quotes"))?,
            ),
            "param" => self.define(Keyword::Param)?,
            "let" => self.define(Keyword::Let)?,
            "var" if !is_call => self.define(Keyword::Var)?,
            "block" => Form::Block(Rc::<Block>::new(self.definition("the block's name", body)?)),
            "fn" if !is_call => Form::Function(Rc::<Function>::new(self.definition(
                "the function's name",
                |parser| {
                    let help = "write it like `fn half(t) = t / 2`";
                    parser.expect("=").map_err(|error| error.help(help))?;
                    parser.expression()
                },
            )?)),
            "repeat" if self.is_before_operand("until") && self.word("until") => {
                let test = self.expression()?;
                if !(self.sign(",") && self.word("at") && self.word("most")) {
                    return Err(self
                        .expected("`, at most` and a number of passes")
                        .help("write it like `repeat until bright > 5, at most 10 { ... }`"));
                }
                Form::Until { test, most: self.expression()?, body: body(self)? }
            }
            "if" => Form::If {
                test: self.expression()?,
                then: body(self)?,
                otherwise: self.otherwise()?,
            },
            "repeat" => Form::Repeat(self.expression()?, body(self)?),
            "grid" if !is_call => Form::Grid(self.expression()?),
            "at" => Form::At(self.expression()?, body(self)?),
            "parallel" if self.word("for") => self.for_loop(true, body)?,
            "parallel" => Form::Parallel(body(self)?),
            "sequential" => Form::Sequential(body(self)?),
            "for" => self.for_loop(false, body)?,
            _ if is_call => Form::Call(word, self.arguments()?),
            other => {
                let error = self.expected(&format!("`(` after `{other}`"));
                return Err(match self.rest.as_bytes() {
                    [sign @ (b'+' | b'-' | b'*' | b'/'), b'=', ..] => {
                        error.help(format!("write `{other} = {other} {} ...`", char::from(*sign)))
                    }
                    [b'[', ..] => error.help("a list cannot be changed; make a new one"),
                    _ => error.suggest(other, KEYWORDS),
                });
            }
        };
        Ok(Statement { span: head.unwrap_or_else(|| self.span_from(start)), form })
    }

    fn name(&mut self, what: &str) -> Parsed<Name> {
        self.try_name().ok_or_else(|| self.expected(what))
    }

    fn define(&mut self, keyword: Keyword) -> Parsed<Form> {
        let name = self.name("a name")?;
        self.expect("=")?;
        Ok(Form::Define(keyword, name, self.expression()?))
    }

    fn definition<Body>(
        &mut self,
        what: &str,
        body: impl FnOnce(&mut Self) -> Parsed<Body>,
    ) -> Parsed<Definition<Body>> {
        let parameter = |parser: &mut Self| {
            let name = parser.name("a parameter")?;
            let default = parser.equals_sign().then(|| parser.expression()).transpose()?;
            Ok(Parameter { name, default })
        };
        let name = self.name(what)?;
        let parameters = match self.rest.starts_with('(') {
            true => self.list(["(", ")"], parameter)?,
            false => vec![],
        };
        Ok(Definition { name, parameters, body: body(self)? })
    }

    fn for_loop(
        &mut self,
        is_parallel: bool,
        body: impl FnOnce(&mut Self) -> Parsed<Vec<Statement>>,
    ) -> Parsed<Form> {
        let index = self.name("the name of the index")?;
        self.expect("in")?;
        let from = self.expression()?;
        let to = self.sign("..").then(|| self.expression()).transpose()?;
        if to.is_none() && !self.rest.starts_with(['{', '\n']) {
            let help = "write it like `for i in 0..4 { ... }` or `for t in [1 us, 2 us] { ... }`";
            return Err(self.expected("`..` or `{`").help(help));
        }
        Ok(Form::For(Box::new(For { index, from, to, is_parallel, body: body(self)? })))
    }

    /// Parses an `else`, which may stand on the next line. With no `else` it returns no statements.
    fn otherwise(&mut self) -> Parsed<Vec<Statement>> {
        let checkpoint = self.rest;
        self.skip(true);
        if !self.word("else") {
            self.rest = checkpoint;
            return Ok(vec![]);
        }
        match self.is_next("if") {
            true => Ok(vec![self.nested(Self::statement)?]),
            false => self.body(self.position(), &mut None),
        }
    }
}
