//! Runs `repeat`, `for` and `parallel`.

use super::evaluate::Evaluated;
use super::interpreter::{Done, Interpreter};
use super::syntax::{Expression, For, Form, Statement};
use super::values::Value;
use pulser_model::source::Span;
use pulser_model::timeline::Scope;
use pulser_model::{Diagnostic, Quantity};

impl Interpreter<'_> {
    /// The passes of a hardware loop.
    pub(super) fn passes(&mut self, passes: &Expression) -> Evaluated<u32> {
        let count = self.whole(passes)?;
        u32::try_from(count).map_err(|_| {
            let error = Diagnostic::error(format!("a loop cannot repeat {count} times"));
            self.point_at(
                passes.span,
                error.help(format!("use 0 to {}, and nest loops for more", u32::MAX)),
            )
        })
    }

    /// Runs the body of a loop of any kind.
    pub(super) fn looped(
        &mut self,
        scope: Scope,
        span: Span,
        body: impl FnOnce(&mut Self) -> Done,
    ) -> Done {
        let outer = self.names.loop_start.replace(self.names.depth());
        self.scoped(scope, span, body)?;
        self.names.loop_start = outer;
        Ok(())
    }

    pub(super) fn for_loop(&mut self, own: &For, span: Span) -> Done {
        let scope = if own.is_parallel { Scope::Parallel } else { Scope::Sequential };
        let Some(to) = &own.to else {
            let value = self.value(&own.from)?;
            let list = self.as_list(value, own.from.span)?;
            let (passes, items) = (list.items.len() as u64, list.items.iter().cloned());
            return self.looped(scope, span, |this| this.unroll(own, passes, items, span));
        };
        let (from, to) = (self.whole(&own.from)?, self.whole(to)?);
        if to < from {
            self.warn("down", span, || {
                Diagnostic::warning(format!(
                    "`{from}..{to}` has no passes, since a `for` only counts up"
                ))
                .help("count up, and subtract the index from the highest value")
            });
        }
        let indices = (from..to).map(|index| Value::Quantity(Quantity::integer(index)));
        self.looped(scope, span, |this| {
            this.unroll(own, to.saturating_sub(from).max(0) as u64, indices, span)
        })
    }

    fn unroll(
        &mut self,
        own: &For,
        passes: u64,
        values: impl Iterator<Item = Value>,
        span: Span,
    ) -> Done {
        let each = self.least_of_pass(own, &mut Default::default(), 0);
        self.check_budget(each.saturating_mul(passes))?;
        let (names, mut costliest) = (self.names.depth(), 0);
        for (done, value) in (1_u64..).zip(values) {
            let before = self.steps;
            self.spend_steps(1)?;
            self.names.push(&own.index, value);
            match own.is_parallel {
                true => self.scoped(Scope::Sequential, span, |this| this.run(&own.body))?,
                false => self.run(&own.body)?,
            }
            self.forget_names(names);
            if done.is_power_of_two() && self.steps - before > costliest {
                // Refuse now what is plainly too much. Later passes may be cheaper, so allow for half.
                costliest = self.steps - before;
                self.check_budget(costliest.saturating_mul((passes - done) / 2))?;
            }
        }
        Ok(())
    }

    pub(super) fn parallel(&mut self, body: &[Statement], span: Span) -> Done {
        let mut branches =
            body.iter().filter(|own| !matches!(own.form, Form::Define(..) | Form::Assign(..)));
        let lone = match (branches.next().map(|only| &only.form), branches.next()) {
            (Some(Form::For(own)), None) if !own.is_parallel => Some((
                "`for`, whose passes",
                format!("write `parallel for {} in ... {{ }}`", own.index.text),
            )),
            (Some(Form::Call(name, _)), None)
                if self.blocks.get(&name.text).is_some_and(|own| own.body.len() > 1) =>
            {
                Some(("block, whose statements", "put the `parallel` inside the block".to_owned()))
            }
            _ => None,
        };
        if let Some((what, help)) = lone {
            self.warn("parallel", span, || {
                Diagnostic::warning(format!(
                    "this `parallel` has one branch: a {what} play one after the other"
                ))
                .help(help)
            });
        }
        self.scoped(Scope::Parallel, span, |this| this.run(body))
    }
}
