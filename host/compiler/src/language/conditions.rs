//! Runs `if` and `repeat until`. What is known while compiling is decided now, and a count is left to the FPGA.

use super::evaluate::Evaluated;
use super::interpreter::{Done, Interpreter};
use super::syntax::{Comparison, Expression, Statement, Term};
use super::values::Value;
use pulser_model::source::Span;
use pulser_model::timeline::Scope;
use pulser_model::{Condition, Diagnostic};
use std::cmp::Ordering;
use std::rc::Rc;

/// What is left of a test once all that is known has been decided.
enum Test {
    Known(bool),
    Count(CountTest),
}

struct CountTest {
    name: Rc<str>,
    threshold: u32,
    /// Whether the test holds for a count above the threshold, and not for the others.
    if_above: bool,
}

impl CountTest {
    fn condition(&self) -> Condition<'_> {
        match self.if_above {
            true => Condition::Above(&self.name, self.threshold),
            false => Condition::AtMost(&self.name, self.threshold),
        }
    }
}

impl Interpreter<'_> {
    pub(super) fn branch(
        &mut self,
        test: &Expression,
        arms: [&[Statement]; 2],
        span: Span,
    ) -> Done {
        match self.test(test)? {
            Test::Known(holds) => {
                self.scoped(Scope::Sequential, span, |this| this.run(arms[usize::from(!holds)]))
            }
            Test::Count(test) => {
                let origin = self.origin(span);
                self.builder.begin_if(origin, test.condition())?;
                self.scoped(Scope::Then, span, |this| this.run(arms[0]))?;
                self.scoped(Scope::Else, span, |this| this.run(arms[1]))
            }
        }
    }

    /// Gives the `repeat until` whose body has just run its test.
    pub(super) fn end_until(&mut self, test: &Expression) -> Done {
        match self.test(test)? {
            Test::Count(test) => self.builder.end_until(test.condition()),
            Test::Known(_) => {
                let error = Diagnostic::error(
                    "this is known before the shot plays, but `repeat until` tests a count",
                )
                .help("test a count, as in `bright > 5`, or loop with `for`");
                Err(self.point_at(test.span, error))
            }
        }
    }

    fn test(&mut self, test: &Expression) -> Evaluated<Test> {
        let decided = match &test.term {
            Term::Not(inner) => Ok(match self.test(inner)? {
                Test::Known(holds) => Test::Known(!holds),
                Test::Count(own) => Test::Count(CountTest { if_above: !own.if_above, ..own }),
            }),
            Term::All(tests) => self.joined_tests(tests, false),
            Term::Any(tests) => self.joined_tests(tests, true),
            Term::Compare(comparison, sides) => self.comparison(*comparison, sides),
            _ => self.truth(test).map(Test::Known),
        };
        decided.map_err(|error| self.point_at(test.span, error))
    }

    /// Joins tests, of which the first that is known to have the `deciding` outcome gives that to all.
    fn joined_tests(&mut self, tests: &[Expression], deciding: bool) -> Evaluated<Test> {
        let mut counts = vec![];
        for test in tests {
            match self.test(test)? {
                Test::Known(holds) if holds == deciding => return Ok(Test::Known(holds)),
                Test::Known(_) => {}
                Test::Count(test) => counts.push(test),
            }
        }
        if counts.len() > 1 {
            return Err(Diagnostic::error("a branch can make only one test of a count")
                .help("put one `if` inside the other, or after its `else`"));
        }
        Ok(counts.pop().map_or(Test::Known(!deciding), Test::Count))
    }

    fn comparison(&mut self, comparison: Comparison, sides: &[Expression; 2]) -> Evaluated<Test> {
        let [left, right] = [self.value(&sides[0])?, self.value(&sides[1])?];
        let counted =
            |value: &Value| value.name().map(|(name, _)| name).filter(|name| self.is_count(name));
        let (on_left, on_right) = (counted(&left), counted(&right));
        // On the left of `<` or `>`, a count's name wins over a value of the same name.
        let hidden = sides[0].word().filter(|word| {
            left.name().is_none() && self.is_count(word) && !comparison.is_equality()
        });
        for (index, (side, value)) in sides.iter().zip([&left, &right]).enumerate() {
            if let Some(name) =
                side.word().filter(|word| value.name().is_none() && self.is_count(word))
            {
                let used = if index == 0 && hidden.is_some() { "count" } else { "value" };
                self.warn("count", side.span, || {
                    Diagnostic::warning(format!(
                        "`{name}` is both a count and a value, and this tests the {used}"
                    ))
                    .help("rename one of them")
                });
            }
        }
        match (on_left.or(hidden.cloned()), on_right, left) {
            (Some(first), Some(second), _) if matches!(right, Value::Name(..)) => {
                Err(Diagnostic::error(format!(
                    "the counts `{first}` and `{second}` cannot be compared with each other"
                ))
                .help(format!("test each against a number, as in `if {first} > 5`")))
            }
            (Some(name), ..) => self.count_test(name, comparison, right, sides[1].span),
            (None, Some(name), left) if matches!(right, Value::Name(..)) => {
                self.count_test(name, comparison.mirrored(), left, sides[0].span)
            }
            (None, _, Value::Name(name, span))
                if !self.is_known(&name) && !comparison.is_equality() =>
            {
                let counts = self.builder.count_names().iter().map(String::as_str);
                let error = Diagnostic::error(format!(
                    "there is no count named `{name}` before this, and no such value"
                ))
                .help(format!("count first, as in `count({name}, 100 us)`"))
                .suggest(&name, counts.chain(self.names.visible()));
                Err(self.point_at(span, error))
            }
            (None, _, left) => self.compare(comparison, [left, right], sides).map(Test::Known),
        }
    }

    /// Makes the test of a count on the left against the `number` at `span`.
    fn count_test(
        &self,
        name: Rc<str>,
        comparison: Comparison,
        number: Value,
        span: Span,
    ) -> Evaluated<Test> {
        let number =
            self.as_quantity(number, span)?.whole().map_err(|error| self.point_at(span, error))?;
        let if_above = comparison.holds(Ordering::Greater);
        if comparison.is_equality() && number != 0 {
            return Err(Diagnostic::error(format!(
                "a count cannot be tested for being exactly {number}"
            ))
            .help("use `>`, `>=`, `<` or `<=`"));
        }
        let threshold = number.max(-1) - i64::from(comparison.holds(Ordering::Equal) == if_above);
        if threshold < 0 {
            let error =
                Diagnostic::error("this test always comes out the same, since no count is below 0");
            return Err(self.point_at(span, error));
        }
        Ok(Test::Count(CountTest {
            name,
            threshold: threshold.try_into().unwrap_or(u32::MAX),
            if_above,
        }))
    }
}
