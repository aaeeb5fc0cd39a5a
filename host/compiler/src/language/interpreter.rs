//! Runs statements, each by the part of the interpreter that knows it.

use super::files::Files;
use super::includes::{Included, LONG_FILE};
use super::names::Names;
use super::syntax::{Block, Definition, Expression, Form, Function, Keyword, Statement};
use foldhash::HashMap;
use pulser_model::source::{Origin, Site, Source, Span};
use pulser_model::timeline::Scope;
use pulser_model::{Builder, Diagnostic, Moment, Parameters, Timeline, Unit};
use std::path::Path;
use std::rc::Rc;

/// The deepest nesting of braces, block calls and includes together.
pub(super) const DEEPEST: usize = 100;

pub type Done = Result<(), Diagnostic>;

/// Gives the timeline of a sequence, and the values that its parameters took. Includes are looked
/// for beside `path`, among `files`; text with no path cannot include.
pub fn interpret(
    source: Source,
    path: Option<&Path>,
    files: &Files,
    unit: &Unit,
    overrides: &Parameters,
) -> Result<(Timeline, Parameters), Diagnostic> {
    let mut interpreter = Interpreter {
        unit,
        builder: Builder::new(unit),
        overrides,
        parameters: Parameters::new(),
        names: Names::default(),
        blocks: HashMap::default(),
        functions: HashMap::default(),
        included: Included::among(files),
        calling: vec![],
        caller: None,
        braces: 0,
        operations: 0,
        steps: 0,
        least_steps: HashMap::default(),
    };
    interpreter.run_main_file(source, path)?;
    let Interpreter { builder, parameters, names, included, .. } = interpreter;
    if let Some(name) = overrides.keys().find(|name| !parameters.contains_key(*name)) {
        let error =
            Diagnostic::error(format!("the sequence has no parameter `{name}`")).about(name);
        return Err(match names.has(name) || parameters.is_empty() {
            true => error.help(format!("declare it with `param {name} = ...`")),
            false => error.suggest(name, parameters.keys()),
        });
    }
    let (columns, stored) = (included.columns, included.used_values);
    Ok((Timeline { columns, stored, ..builder.finish() }, parameters))
}

pub struct Interpreter<'a> {
    pub(super) unit: &'a Unit,
    pub(super) builder: Builder<'a>,
    pub(super) overrides: &'a Parameters,
    pub(super) parameters: Parameters,
    pub(super) names: Names,
    pub(super) blocks: HashMap<Rc<str>, Rc<Block>>,
    pub(super) functions: HashMap<Rc<str>, Rc<Function>>,
    pub(super) included: Included,
    /// The blocks and functions that are running: each one's name, and the place of that in its definition.
    pub(super) calling: Vec<(Rc<str>, Span)>,
    pub(super) caller: Option<Origin>,
    pub(super) braces: usize,
    /// The depth of the expression that is being worked out.
    pub(super) operations: usize,
    pub(super) steps: u64,
    /// The number of steps that each block and function surely takes, by the place of its name.
    pub(super) least_steps: HashMap<Span, u64>,
}

impl Interpreter<'_> {
    /// Makes an error point at a span, unless the error has a place already.
    pub(super) fn point_at(&self, span: Span, error: Diagnostic) -> Diagnostic {
        if error.has_place() { error } else { self.add_place(span, "", error) }
    }

    pub(super) fn add_place(&self, span: Span, label: &str, error: Diagnostic) -> Diagnostic {
        error.at(self.builder.sources.places_of(Site::Text { span, caller: self.caller }, label))
    }

    pub(super) fn origin(&mut self, span: Span) -> Origin {
        let (sources, site) = (&mut self.builder.sources, Site::Text { span, caller: self.caller });
        let comes_up_once = self.braces == 0
            && self.caller.is_none()
            && sources.files[span.file as usize].text.len() >= LONG_FILE;
        if comes_up_once { sources.new_origin(site) } else { sources.origin(site) }
    }

    pub(super) fn warn(
        &mut self,
        topic: &'static str,
        span: Span,
        warning: impl FnOnce() -> Diagnostic,
    ) {
        let origin = self.origin(span);
        self.builder.warn(topic, origin, warning);
    }

    pub(super) fn run(&mut self, statements: &[Statement]) -> Done {
        statements.iter().try_for_each(|statement| {
            self.statement(statement).map_err(|error| self.point_at(statement.span, error))
        })
    }

    fn statement(&mut self, statement: &Statement) -> Done {
        self.spend_steps(1)?;
        let span = statement.span;
        match &statement.form {
            Form::Include(name) => self.include(name, span),
            Form::Grid(grid) => self.typed(grid).and_then(|grid| self.builder.set_grid(grid)),
            Form::Define(Keyword::Param, ..) | Form::Block(_) | Form::Function(_)
                if self.braces > 0 =>
            {
                Err(Diagnostic::error("a `param`, a `block` or a `fn` cannot stand inside braces")
                    .help("move it to the top level"))
            }
            Form::Block(_) | Form::Function(_) => Ok(()),
            Form::Define(keyword, name, value) => self.define(*keyword, name, value),
            Form::Assign(name, value) => self.assign(name, value),
            Form::Parallel(body) => self.parallel(body, span),
            Form::Sequential(body) => self.scoped(Scope::Sequential, span, |this| this.run(body)),
            Form::At(time, body) => self.at(time, body, span),
            Form::Repeat(passes, body) => {
                let scope = Scope::Repeat(self.passes(passes)?);
                self.looped(scope, span, |this| this.run(body))
            }
            Form::Until { test, most, body } => {
                let scope = Scope::Until(self.passes(most)?);
                self.looped(scope, span, |this| this.run(body).and_then(|()| this.end_until(test)))
            }
            Form::If { test, then, otherwise } => self.branch(test, [then, otherwise], span),
            Form::For(own) => self.for_loop(own, span),
            Form::Call(name, arguments) => self.call(name, arguments, span),
        }
    }

    fn at(&mut self, given: &Expression, body: &[Statement], span: Span) -> Done {
        let value = self.value(given)?;
        let (epoch, time) = (value.epoch(), self.as_typed(value, given)?);
        let scope = epoch.map_or(Scope::At(time), |epoch| Scope::AtMoment(Moment { time, epoch }));
        self.scoped(scope, span, |this| this.run(body))
    }

    pub(super) fn deeper(&self) -> Done {
        match self.braces + self.included.running.len() < DEEPEST {
            true => Ok(()),
            false => Err(Diagnostic::error(format!(
                "braces, blocks and includes nest more than {DEEPEST} deep here"
            ))),
        }
    }

    pub(super) fn scoped(
        &mut self,
        scope: Scope,
        span: Span,
        body: impl FnOnce(&mut Self) -> Done,
    ) -> Done {
        self.deeper()?;
        self.builder.open(scope)?;
        let (names, outside) =
            (self.names.depth(), (self.names.braces_start, self.names.hardware_depth));
        let is_hardware =
            matches!(scope, Scope::Repeat(_) | Scope::Until(_) | Scope::Then | Scope::Else);
        (self.names.braces_start, self.names.hardware_depth) =
            (names, outside.1 + usize::from(is_hardware));
        self.braces += 1;
        body(self)?;
        self.forget_names(names);
        self.braces -= 1;
        (self.names.braces_start, self.names.hardware_depth) = outside;
        let origin = self.origin(span);
        self.builder.close(origin)
    }

    /// Makes the block or the function known that a statement defines, if it defines one.
    pub(super) fn declare(&mut self, statement: &Statement) -> Done {
        match &statement.form {
            Form::Block(block) => {
                let name = &block.name;
                if super::calls::is_built_in(&name.text) || ["if", "else"].contains(&&*name.text) {
                    let error = Diagnostic::error(format!(
                        "`{}` is a statement of the language",
                        name.text
                    ));
                    return Err(self.point_at(name.span, error.help("rename the block")));
                }
                let earlier = self.blocks.insert(name.text.clone(), block.clone());
                self.check_definition(block, earlier)
            }
            Form::Function(function) => {
                let earlier = self.functions.insert(function.name.text.clone(), function.clone());
                self.check_definition(function, earlier)
            }
            _ => Ok(()),
        }
    }

    fn check_definition<Body>(
        &self,
        own: &Definition<Body>,
        earlier: Option<Rc<Definition<Body>>>,
    ) -> Done {
        let mut seen = HashMap::default();
        for name in own.parameters.iter().map(|parameter| &parameter.name) {
            if let Some(first) = seen.insert(&name.text, name.span) {
                return Err(self.defined_twice(name, first));
            }
        }
        // A file that is included twice defines the same thing twice.
        match earlier {
            Some(first) if first.name.span != own.name.span => {
                Err(self.defined_twice(&own.name, first.name.span))
            }
            _ => Ok(()),
        }
    }
}
