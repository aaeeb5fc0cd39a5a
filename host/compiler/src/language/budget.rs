//! Limits how far a sequence unrolls, and refuses before the work where the text already shows too much.

use super::interpreter::{DEEPEST, Done, Interpreter};
use super::name_stack::NameStack;
use super::syntax::{Block, Expression, For, Form, Function, Name, Statement, Term};
use super::values::Value;
use pulser_model::Diagnostic;
use pulser_model::cancel;

/// The most statements that a sequence may run, with each pass of a `for` and each call of a `fn` as one more.
const MOST_STEPS: u64 = 50_000_000;
/// A value that is put in a list counts as this many statements, and one more for each word of a long fraction.
/// That bounds the memory of all lists.
const STEPS_OF_A_VALUE: u64 = 10;

/// The names that have no value yet, since the statements that define them are only looked at.
type Hidden = NameStack<()>;

impl Interpreter<'_> {
    pub(super) fn spend_steps(&mut self, steps: u64) -> Done {
        self.steps += steps;
        cancel::check_now_and_then()?;
        self.check_budget(0)
    }

    pub(super) fn check_budget(&self, steps: u64) -> Done {
        if self.steps.saturating_add(steps) <= MOST_STEPS {
            return Ok(());
        }
        let error = Diagnostic::error(format!(
            "this unrolls to more than {} million statements",
            MOST_STEPS / 1_000_000
        ));
        Err(error.help("use `repeat`, which loops in hardware"))
    }

    /// Counts the values of a list that is about to be made.
    pub(super) fn spend_on_list(&mut self, values: usize) -> Done {
        self.spend_steps(values as u64 * STEPS_OF_A_VALUE)
    }

    /// Counts what a value takes beyond the usual, as it is put in a list.
    pub(super) fn spend_on_digits(&mut self, value: Value) -> Result<Value, Diagnostic> {
        if let Value::Quantity(own) | Value::FromNow(own, ..) = &value {
            let words = (own.exact().numer().bits() + own.exact().denom().bits()) / 64;
            self.spend_steps(words.saturating_sub(2))?;
        }
        Ok(value)
    }

    /// Whether an expression has its value already, because it names only constants of the top level.
    fn is_settled(&self, expression: &Expression, hidden: &Hidden) -> bool {
        match &expression.term {
            Term::Name(name) => self.names.is_constant(name) && hidden.find(name).is_none(),
            Term::Call(name, _)
                if !self.is_pure(&name.text) || hidden.find(&name.text).is_some() =>
            {
                false
            }
            _ => !expression.any_part(|part| !self.is_settled(part, hidden)),
        }
    }

    fn settled_value(&mut self, expression: &Expression, hidden: &Hidden) -> Option<Value> {
        self.is_settled(expression, hidden).then(|| self.value(expression).ok())?
    }

    fn least_passes(&mut self, own: &For, hidden: &Hidden) -> Option<u64> {
        let whole = |value| if let Value::Quantity(own) = value { own.whole().ok() } else { None };
        match (&own.from.term, &own.to) {
            (_, Some(to)) => {
                let [from, to] =
                    [&own.from, to].map(|end| self.settled_value(end, hidden).and_then(whole));
                Some(to?.saturating_sub(from?).max(0) as u64)
            }
            (Term::List(items), None) => Some(items.len() as u64),
            (Term::Name(_), None) => match self.settled_value(&own.from, hidden)? {
                Value::List(list) => Some(list.items.len() as u64),
                _ => None,
            },
            _ => None,
        }
    }

    /// The number of steps that the block or function with this name surely takes, which `work_out` gives once.
    fn least_of_definition(&mut self, name: &Name, work_out: impl FnOnce(&mut Self) -> u64) -> u64 {
        if let Some(known) = self.least_steps.get(&name.span) {
            return *known;
        }
        // One that calls itself has an error of its own.
        self.least_steps.insert(name.span, 0);
        let least = work_out(self);
        self.least_steps.insert(name.span, least);
        least
    }

    pub(super) fn least_of_block(&mut self, block: &Block, depth: usize) -> u64 {
        self.least_of_definition(&block.name, |this| {
            let mut hidden = Hidden::default();
            block.parameters.iter().for_each(|parameter| hidden.push(&parameter.name.text, ()));
            this.least_of(&block.body, &mut hidden, depth + 1)
        })
    }

    pub(super) fn least_of_function(&mut self, function: &Function, depth: usize) -> u64 {
        self.least_of_definition(&function.name, |this| {
            this.least_of_calls(&function.body, function, depth + 1).saturating_add(1)
        })
    }

    /// The number of steps that the calls in a part of a function surely take.
    fn least_of_calls(&mut self, part: &Expression, within: &Function, depth: usize) -> u64 {
        let mut least = match &part.term {
            // `and` and `or` may leave a part out.
            Term::All(_) | Term::Any(_) => return 0,
            _ if depth > 4 * DEEPEST => return 0,
            Term::Call(name, _)
                if within.parameters.iter().all(|own| own.name.text != name.text) =>
            {
                let called = self.functions.get(&name.text).cloned();
                called.map_or(0, |called| self.least_of_function(&called, depth))
            }
            _ => 0,
        };
        part.any_part(|inner| {
            least = least.saturating_add(self.least_of_calls(inner, within, depth + 1));
            false
        });
        least
    }

    /// The number of steps that a pass of a `for` surely takes.
    pub(super) fn least_of_pass(&mut self, own: &For, hidden: &mut Hidden, depth: usize) -> u64 {
        hidden.push(&own.index.text, ());
        let least = self.least_of(&own.body, hidden, depth);
        hidden.pop_above(0);
        least.saturating_add(1)
    }

    /// The number of steps that some statements surely take.
    fn least_of(&mut self, statements: &[Statement], hidden: &mut Hidden, depth: usize) -> u64 {
        let (names, mut least) = (hidden.len(), statements.len() as u64);
        for statement in statements.iter().take_while(|_| depth < DEEPEST) {
            least = least.saturating_add(match &statement.form {
                // It may give any name a new value.
                Form::Include(_) => break,
                Form::Define(_, name, _) => {
                    hidden.push(&name.text, ());
                    0
                }
                Form::Parallel(body)
                | Form::Sequential(body)
                | Form::At(_, body)
                | Form::Repeat(_, body)
                | Form::Until { body, .. } => self.least_of(body, hidden, depth + 1),
                Form::If { then, otherwise, .. } => {
                    let then = self.least_of(then, hidden, depth + 1);
                    then.min(self.least_of(otherwise, hidden, depth + 1))
                }
                Form::For(own) => {
                    let passes = self.least_passes(own, hidden).unwrap_or(0);
                    self.least_of_pass(own, hidden, depth + 1).saturating_mul(passes)
                }
                Form::Call(name, _) => {
                    let block = self.blocks.get(&name.text).cloned();
                    block.map_or(0, |block| self.least_of_block(&block, depth))
                }
                Form::Grid(_) | Form::Assign(..) | Form::Block(_) | Form::Function(_) => 0,
            });
        }
        while hidden.pop_above(names).is_some() {}
        least
    }
}
