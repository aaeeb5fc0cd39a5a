//! Works out expressions.

use super::interpreter::Interpreter;
use super::syntax::{Comparison, Expression, Term};
use super::values::{List, Value, common_epoch};
use pulser_model::quantity::Dimension;
use pulser_model::source::Span;
use pulser_model::{Diagnostic, Quantity};
use std::cmp::Ordering;
use std::rc::Rc;

/// The value of `pi`. It has the same digits as the size of a radian, so that `pi * 1 rad` is half a
/// turn exactly.
const PI: &str = "3.1415926535897932385";
/// The deepest nesting of operations, through all the functions that call each other.
const DEEPEST_OPERATION: usize = 600;

pub type Evaluated<T = Value> = Result<T, Diagnostic>;

impl Interpreter<'_> {
    pub(super) fn value(&mut self, expression: &Expression) -> Evaluated {
        let span = expression.span;
        match &expression.term {
            Term::Literal(quantity) => Ok(Value::Quantity(Quantity::clone(quantity))),
            Term::Quoted(text) => Ok(Value::Name(text.clone(), span)),
            Term::Name(name) => Ok(match (self.names.read(name), &**name) {
                (Some(value), _) => value.clone(),
                (None, "pi") => Value::Quantity(PI.parse()?),
                (None, "now") => {
                    let now = self.builder.now();
                    Value::FromNow(now.time.into(), now.epoch, Some(span))
                }
                (None, _) => Value::Name(name.clone(), span),
            }),
            _ if self.operations == DEEPEST_OPERATION => {
                let error =
                    format!("operations and calls nest more than {DEEPEST_OPERATION} deep here");
                Err(self.point_at(span, Diagnostic::error(error)))
            }
            _ => {
                self.operations += 1;
                let value = self.operation(expression);
                self.operations -= 1;
                value.map_err(|error| self.point_at(span, error))
            }
        }
    }

    fn operation(&mut self, expression: &Expression) -> Evaluated {
        match &expression.term {
            Term::List(items) => self.list(items),
            Term::Indexed(list, indices) => self.indexed(list, indices),
            Term::Negated(inner) => self.negated(inner, expression.span),
            Term::Call(name, arguments) => self.call_function(name, arguments, expression.span),
            Term::Chain(first, others) => self.chain(first, others),
            Term::Compare(comparison, sides) => {
                let values = [self.value(&sides[0])?, self.value(&sides[1])?];
                self.compare(*comparison, values, sides).map(Value::Truth)
            }
            Term::Not(inner) => Ok(Value::Truth(!self.truth(inner)?)),
            Term::All(tests) => Ok(Value::Truth(!self.finds(false, tests)?)),
            Term::Any(tests) => Ok(Value::Truth(self.finds(true, tests)?)),
            Term::Literal(_) | Term::Quoted(_) | Term::Name(_) => self.value(expression),
        }
    }

    fn list(&mut self, items: &[Expression]) -> Evaluated {
        self.spend_on_list(items.len())?;
        Value::list(
            items
                .iter()
                .map(|item| self.value(item).and_then(|own| self.spend_on_digits(own)))
                .collect::<Evaluated<_>>()?,
        )
    }

    fn indexed(&mut self, list: &Expression, indices: &[Expression]) -> Evaluated {
        let mut value = self.value(list)?;
        for given in indices {
            let (items, index) = (self.as_list(value, list.span)?, self.whole(given)?);
            let (length, found) =
                (items.items.len(), usize::try_from(index).ok().and_then(|at| items.items.get(at)));
            value = found.cloned().ok_or_else(|| {
                let error =
                    Diagnostic::error(format!("a list of {length} has no value at index {index}"));
                self.point_at(
                    given.span,
                    match length {
                        0 => error,
                        _ => error.help(format!("use 0 to {}", length - 1)),
                    },
                )
            })?;
        }
        Ok(value)
    }

    fn negated(&mut self, inner: &Expression, span: Span) -> Evaluated {
        if let Term::Literal(quantity) = &inner.term {
            return Ok(Value::Quantity(Quantity::clone(quantity).negated()));
        }
        let value = self.value(inner)?;
        self.arithmetic('*', [Value::Quantity(Quantity::integer(-1)), value], [span, inner.span])
    }

    fn chain(&mut self, first: &Expression, others: &[(char, Expression)]) -> Evaluated {
        let (mut so_far, mut span) = (self.value(first)?, first.span);
        for (operator, next) in others {
            // A name that has no value is reported before what follows it.
            if let Value::Name(name, span) = &so_far {
                return Err(self.unknown_name(name, *span));
            }
            let sides = [so_far, self.value(next)?];
            so_far = self.arithmetic(*operator, sides, [span, next.span])?;
            span = span.to(next.span);
        }
        Ok(so_far)
    }

    /// Works out an operator on two values. With a list it works on each value, as numpy does.
    fn arithmetic(&mut self, operator: char, sides: [Value; 2], spans: [Span; 2]) -> Evaluated {
        let span = spans[0].to(spans[1]);
        let lengths = sides
            .each_ref()
            .map(|side| if let Value::List(list) = side { Some(list.items.len()) } else { None });
        let length = match lengths {
            [None, None] => {
                return self
                    .single_arithmetic(operator, sides, spans)
                    .map_err(|error| self.point_at(span, error));
            }
            [Some(left), Some(right)] if left != right => {
                let error =
                    Diagnostic::error(format!("these lists have {left} and {right} values"));
                return Err(self.point_at(
                    span,
                    error.note(format!("`{operator}` works on the values of two lists in pairs")),
                ));
            }
            [Some(length), _] | [_, Some(length)] => length,
        };
        self.spend_on_list(length)?;
        let pair = |at: usize| {
            sides.each_ref().map(|side| {
                if let Value::List(list) = side { list.items[at].clone() } else { side.clone() }
            })
        };
        Value::list(
            (0..length)
                .map(|at| {
                    self.arithmetic(operator, pair(at), spans)
                        .and_then(|own| self.spend_on_digits(own))
                })
                .collect::<Evaluated<_>>()?,
        )
    }

    fn single_arithmetic(
        &mut self,
        operator: char,
        sides: [Value; 2],
        spans: [Span; 2],
    ) -> Evaluated {
        // The time between two moments holds anywhere.
        let is_length = operator == '-' && sides.iter().all(|side| side.epoch().is_some());
        let (epoch, [left, right]) = (common_epoch(&sides)?.filter(|_| !is_length), sides);
        let (left, right) = (self.as_quantity(left, spans[0])?, self.as_quantity(right, spans[1])?);
        let result =
            if operator == '^' { left.pow(&right) } else { left.combine(operator, &right) }?;
        if result.dimension() == Dimension::POWER && matches!(operator, '*' | '/') {
            self.check_scaled_power([&left, &right], &result, spans[0].to(spans[1]));
        }
        Ok(Value::in_epoch(result, epoch))
    }

    /// Warns of a power in dBm that is multiplied, unless that only gives a number its unit, as in `n * 1 dBm`.
    fn check_scaled_power(&mut self, sides: [&Quantity; 2], result: &Quantity, span: Span) {
        let Some(power) = sides.into_iter().find(|side| side.dimension() == Dimension::POWER)
        else {
            return;
        };
        if power.si().abs() == 1.0 {
            return;
        }
        self.warn("scaled", span, || {
            Diagnostic::warning(format!("this scales the number in {power}, and not the power: it gives {result}"))
                .help("change a power by a ratio: `+ 3 dB` doubles it, and `+ 10 dB * log10(x)` multiplies it by x")
        });
    }

    pub(super) fn compare(
        &self,
        comparison: Comparison,
        values: [Value; 2],
        sides: &[Expression; 2],
    ) -> Evaluated<bool> {
        common_epoch(&values)?;
        let is_plain = |name: &str, side: &Expression| {
            !self.is_count(name) && side.word().is_none_or(|word| self.is_known(word))
        };
        let order = match values {
            [Value::Truth(a), Value::Truth(b)] if comparison.is_equality() => a.cmp(&b),
            [Value::Name(a, _), Value::Name(b, _)]
                if comparison.is_equality()
                    && is_plain(&a, &sides[0])
                    && is_plain(&b, &sides[1]) =>
            {
                if a == b || self.is_same_channel(&a, &b) {
                    Ordering::Equal
                } else {
                    Ordering::Less
                }
            }
            [a, b] => {
                self.as_quantity(a, sides[0].span)?.compare(&self.as_quantity(b, sides[1].span)?)?
            }
        };
        Ok(comparison.holds(order))
    }

    /// Whether any of these tests has this outcome. Those after it are not worked out.
    fn finds(&mut self, outcome: bool, tests: &[Expression]) -> Evaluated<bool> {
        for test in tests {
            if self.truth(test)? == outcome {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn unexpected(&self, wanted: &str, value: &Value, span: Span, help: &str) -> Diagnostic {
        if let Value::Name(name, span) = value {
            return self.unknown_name(name, *span);
        }
        self.point_at(
            span,
            Diagnostic::error(format!("expected {wanted}, but this is {}", value.described()))
                .help(help),
        )
    }

    pub(super) fn truth(&mut self, expression: &Expression) -> Evaluated<bool> {
        match self.value(expression)? {
            Value::Truth(holds) => Ok(holds),
            other => Err(self.unexpected(
                "a test",
                &other,
                expression.span,
                "compare it, as in `n > 0` or `n == 1`",
            )),
        }
    }

    pub(super) fn as_list(&self, value: Value, span: Span) -> Evaluated<Rc<List>> {
        match value {
            Value::List(list) => Ok(list),
            other => Err(self.unexpected(
                "a list",
                &other,
                span,
                "write a list like `[1 us, 2 us]`, and a range like `0..4`",
            )),
        }
    }

    pub(super) fn as_quantity(&self, value: Value, span: Span) -> Evaluated<Quantity> {
        let help = match value {
            Value::Quantity(quantity) | Value::FromNow(quantity, ..) => return Ok(quantity),
            Value::List(_) => "pick one, as in `list[0]`, or go through them with `for`",
            _ => "choose between values with `if` and a `var`",
        };
        Err(self.unexpected("a single value", &value, span, help))
    }

    pub(super) fn quantity(&mut self, expression: &Expression) -> Evaluated<Quantity> {
        let value = self.value(expression)?;
        self.as_quantity(value, expression.span)
    }

    pub(super) fn typed<T>(&mut self, expression: &Expression) -> Evaluated<T>
    where
        T: for<'q> TryFrom<&'q Quantity, Error = Diagnostic>,
    {
        let value = self.value(expression)?;
        self.as_typed(value, expression)
    }

    /// Converts the value that an expression came to into a time, a frequency or the like.
    pub(super) fn as_typed<T>(&self, value: Value, expression: &Expression) -> Evaluated<T>
    where
        T: for<'q> TryFrom<&'q Quantity, Error = Diagnostic>,
    {
        let divides_by_unit = |(operator, operand): &(char, Expression)| {
            *operator == '/'
                && matches!(&operand.term, Term::Literal(by) if !by.si_unit().is_empty())
        };
        if let Some(epoch) = value.epoch() {
            self.builder
                .check_epoch(epoch)
                .map_err(|error| self.point_at(expression.span, error))?;
        }
        T::try_from(&self.as_quantity(value, expression.span)?).map_err(|error| {
            self.point_at(expression.span, match &expression.term {
                Term::Chain(_, others) if others.last().is_some_and(divides_by_unit) => {
                    error.help("a unit belongs to the number before it: write `1 us / 2`, not `1 / 2 us`")
                }
                _ => error,
            })
        })
    }

    pub(super) fn whole(&mut self, expression: &Expression) -> Evaluated<i64> {
        self.quantity(expression)?.whole().map_err(|error| self.point_at(expression.span, error))
    }
}
