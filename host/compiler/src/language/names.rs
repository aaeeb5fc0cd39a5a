//! Gives values their names: `param`, `let`, `var`, assignment, and what each name reaches.

use super::interpreter::{Done, Interpreter};
use super::name_stack::NameStack;
use super::syntax::{Expression, Keyword, Name, Term};
use super::values::Value;
use foldhash::HashMap;
use pulser_model::source::Span;
use pulser_model::{Diagnostic, Quantity};
use std::rc::Rc;

pub struct Binding {
    pub value: Value,
    span: Span,
    /// An index and a parameter of a block or a function have no keyword.
    keyword: Option<Keyword>,
    /// The number of hardware loops and arms around the definition.
    hardware_depth: usize,
    /// Whether this is a `let` or a `var` that hides another name, and that nothing has read yet.
    hides_in_vain: bool,
}

#[derive(Default)]
pub struct Names {
    globals: HashMap<Rc<str>, Binding>,
    /// The names within braces and calls, innermost last.
    locals: NameStack<Binding>,
    /// The first of `locals` that the running block or function sees.
    pub call_start: usize,
    /// The first of `locals` that is within the innermost braces.
    pub braces_start: usize,
    /// The first of `locals` that is within the innermost loop of the running block, if a loop runs.
    pub loop_start: Option<usize>,
    /// The number of open hardware loops and arms, whose text is run once whatever the shot does.
    pub hardware_depth: usize,
}

impl Names {
    fn local(&self, name: &str) -> Option<usize> {
        self.locals.find(name).filter(|index| *index >= self.call_start)
    }

    fn binding(&mut self, name: &str) -> Option<&mut Binding> {
        match self.local(name) {
            Some(index) => Some(self.locals.value_mut(index)),
            None => self.globals.get_mut(name),
        }
    }

    pub fn read(&mut self, name: &str) -> Option<&Value> {
        let binding = self.binding(name)?;
        binding.hides_in_vain = false;
        Some(&binding.value)
    }

    pub fn has(&self, name: &str) -> bool {
        self.local(name).is_some() || self.globals.contains_key(name)
    }

    /// Whether a name is one of the top level's, and no assignment can change it.
    pub fn is_constant(&self, name: &str) -> bool {
        self.local(name).is_none()
            && self.globals.get(name).is_some_and(|own| own.keyword != Some(Keyword::Var))
    }

    /// The names that can be read here, in order.
    pub fn visible(&self) -> Vec<&str> {
        let locals = self.locals.names_from(self.call_start);
        let mut names: Vec<&str> = locals.chain(self.globals.keys()).map(|name| &**name).collect();
        names.sort_unstable();
        names
    }

    pub fn depth(&self) -> usize {
        self.locals.len()
    }

    /// Names the index of a loop, or a parameter of a block or a function.
    pub fn push(&mut self, name: &Name, value: Value) {
        self.locals.push(&name.text, self.new_binding(name, None, value));
    }

    fn new_binding(&self, name: &Name, keyword: Option<Keyword>, value: Value) -> Binding {
        Binding {
            value,
            span: name.span,
            keyword,
            hardware_depth: self.hardware_depth,
            hides_in_vain: false,
        }
    }
}

fn use_var(name: &str) -> String {
    format!("declare `var {name} = ...` before the braces, and change it with `{name} = ...`")
}

impl Interpreter<'_> {
    pub(super) fn define(&mut self, keyword: Keyword, name: &Name, given: &Expression) -> Done {
        let mut value = self.defined_value(given)?;
        if self.braces > 0 {
            self.define_local(keyword, name, given, value);
            return Ok(());
        } else if keyword == Keyword::Param {
            value = self.parameter(name, value, given.span)?;
        }
        self.least_steps.clear();
        let binding = self.names.new_binding(name, Some(keyword), value);
        // A `let` may replace a `let`, but not a `param`, or an override would silently do nothing.
        match self.names.globals.insert(name.text.clone(), binding) {
            Some(first)
                if first.span != name.span
                    && [first.keyword, Some(keyword)].contains(&Some(Keyword::Param)) =>
            {
                Err(self.defined_twice(name, first.span))
            }
            _ => Ok(()),
        }
    }

    fn define_local(&mut self, keyword: Keyword, name: &Name, given: &Expression, value: Value) {
        let (names, text) = (&self.names, &*name.text);
        let is_from_before =
            |start: usize| names.has(text) && names.local(text).is_none_or(|index| index < start);
        let hides_in_vain = is_from_before(names.braces_start);
        let is_reset = names.loop_start.is_some_and(is_from_before) && given.mentions(text);
        let binding = Binding {
            hides_in_vain: hides_in_vain && !is_reset,
            ..names.new_binding(name, Some(keyword), value)
        };
        self.names.locals.push(&name.text, binding);
        if is_reset {
            self.warn("reset", name.span, || {
                Diagnostic::warning(format!(
                    "each pass starts from the same `{text}`, since this `{keyword}` ends with its pass"
                ))
                .help(use_var(text))
            });
        }
    }

    /// Forgets the local names from this one on.
    pub(super) fn forget_names(&mut self, from: usize) {
        while let Some((name, binding)) = self.names.locals.pop_above(from) {
            if let Some(keyword) = binding.keyword.filter(|_| binding.hides_in_vain) {
                self.warn("unread", binding.span, || {
                    Diagnostic::warning(format!("this `{keyword}` has no effect: it makes a new `{name}`, which ends with its braces"))
                        .help(use_var(&name))
                });
            }
        }
    }

    pub(super) fn assign(&mut self, name: &Name, given: &Expression) -> Done {
        let (value, text, depth) =
            (self.defined_value(given)?, &*name.text, self.names.hardware_depth);
        let (error, defined_at) = match self.names.binding(text) {
            Some(own) if own.keyword == Some(Keyword::Var) && own.hardware_depth == depth => {
                own.value = value;
                return Ok(());
            }
            Some(Binding { keyword: Some(Keyword::Var), span, .. }) => {
                let error = Diagnostic::error(format!(
                    "`{text}` cannot change inside a `repeat` or a branch on a count"
                ))
                .note("the text of those is worked out once, before the shot plays");
                (error.help("loop with `for`, or declare the `var` inside the braces"), *span)
            }
            Some(Binding { keyword: Some(Keyword::Let), span, .. }) => (
                Diagnostic::error(format!("`{text}` is a `let`, and cannot change"))
                    .help("declare it with `var`"),
                *span,
            ),
            Some(own) => {
                let help = format!("copy it first, as in `var own = {text}`");
                (
                    Diagnostic::error(format!("`{text}` cannot change, since it is no `var`"))
                        .help(help),
                    own.span,
                )
            }
            None => {
                let help = format!(
                    "name a value with `let {text} = ...`, or with `var {text} = ...` if it changes"
                );
                return Err(self.point_at(
                    name.span,
                    Diagnostic::error(format!("`{text}` is not defined")).help(help),
                ));
            }
        };
        Err(self.add_place(defined_at, "defined here", self.add_place(name.span, "", error)))
    }

    /// The value of a name or a function. A bare word in it must be a channel or a function, or a typo would pass unseen.
    pub(super) fn defined_value(&mut self, given: &Expression) -> Result<Value, Diagnostic> {
        self.check_words(given)?;
        self.value(given)
    }

    /// Whether a bare word is a value, a channel or a function.
    pub(super) fn is_known(&self, word: &str) -> bool {
        self.names.has(word)
            || matches!(word, "pi" | "now")
            || self.is_channel(word)
            || self.is_function(word)
    }

    fn check_words(&self, given: &Expression) -> Done {
        match &given.term {
            Term::Name(name) if !self.is_known(name) => Err(self.unknown_name(name, given.span)),
            Term::List(items) => items.iter().try_for_each(|item| self.check_words(item)),
            _ => Ok(()),
        }
    }

    /// A value as a `param` has it: a quantity, or a list of them.
    pub(super) fn plain(&self, value: Value, span: Span) -> Result<Quantity, Diagnostic> {
        if let Value::Name(name, _) = &value {
            let error = Diagnostic::error(format!(
                "a `param` is a quantity or a list of them, and cannot be the name `{name}`"
            ));
            return Err(self
                .point_at(span, error.help("let it be a number, which picks a name from a list")));
        }
        let Value::List(list) = value else { return self.as_quantity(value, span) };
        let items = list.items.iter().map(|item| self.plain(item.clone(), span));
        Quantity::list(items.collect::<Result<Vec<_>, _>>()?)
            .map_err(|error| self.point_at(span, error))
    }

    /// The value of a `param`: its override, or else its default.
    fn parameter(&mut self, name: &Name, default: Value, span: Span) -> Result<Value, Diagnostic> {
        let (text, default) = (&*name.text, self.plain(default, span)?);
        let value = &self.overrides.get(text).unwrap_or(&default).clone().zero_like(&default);
        let is_list = default.items().is_some();
        if !value.is_like(&default) {
            let kind = |own: &Quantity| match (own.items(), own.kind()) {
                (None, _) => own.dimension().to_string(),
                (_, Some(kind)) => format!("a list, each {kind}"),
                (_, None) => "a list".to_owned(),
            };
            let shown: String = value.to_string().chars().take(60).collect();
            let error = format!(
                "`{text}` is {}, but it was set to {shown}, which is {}",
                kind(&default),
                kind(value)
            );
            let one = default.dimension().example().replace(' ', "");
            let example = if is_list { format!("[{one},{one}]") } else { one };
            let help = format!("set it like `{text}={example}`");
            return Err(Diagnostic::error(error).help(help).about(text));
        }
        self.parameters.insert(text.to_owned(), value.clone());
        self.spend_on_list(value.items().map_or(0, <[_]>::len))?;
        Value::of(&self.parameters[text])
    }

    pub(super) fn defined_twice(&self, name: &Name, first: Span) -> Diagnostic {
        let error = Diagnostic::error(format!("`{}` is defined twice", name.text))
            .help("rename one of them");
        self.add_place(first, "first here", self.add_place(name.span, "", error))
    }

    /// The error of a name that is used as a value, and has none.
    pub(super) fn unknown_name(&self, name: &str, span: Span) -> Diagnostic {
        let error = if self.is_count(name) {
            Diagnostic::error(format!(
                "`{name}` is a count, which is known only while the shot plays"
            ))
            .help(format!("a count can only be tested against a number, as in `if {name} > 5`"))
        } else if self.is_channel(name) {
            Diagnostic::error(format!("expected a value, but `{name}` is a channel"))
                .help("check the order of the arguments")
        } else if self.is_function(name) {
            Diagnostic::error(format!("expected a value, but `{name}` is a function"))
                .help(format!("call it, as in `{name}(...)`; only `sweep` and the `curve` of a `ramp` follow a function"))
        } else {
            Diagnostic::error(format!("`{name}` is not defined"))
                .help("define it with `let` or `param` before it is used")
                .suggest(name, self.names.visible())
        };
        self.point_at(span, error)
    }
}
