//! Calls functions: the language's own, and the user's, which hide those of the same name.

use super::evaluate::Evaluated;
use super::interpreter::Interpreter;
use super::syntax::{Argument, Function, Name};
use super::values::{Value, common_epoch};
use num_rational::BigRational;
use pulser_model::quantity::{Dimension, fraction};
use pulser_model::source::Span;
use pulser_model::{Diagnostic, Quantity};
use std::cmp::Ordering;

#[derive(Clone, Copy)]
enum BuiltIn {
    Of(fn(&Quantity) -> Evaluated<Quantity>),
    /// A function of two quantities, after their names.
    OfTwo([&'static str; 2], fn(&Quantity, &Quantity) -> Evaluated<Quantity>),
    /// The value that has this order against all others.
    Extreme(Ordering),
    Length,
    Column,
    Stored,
}

const BUILT_IN: [(&str, BuiltIn); 20] = [
    ("abs", BuiltIn::Of(Quantity::abs)),
    ("acos", BuiltIn::Of(Quantity::acos)),
    ("asin", BuiltIn::Of(Quantity::asin)),
    ("atan2", BuiltIn::OfTwo(["y", "x"], Quantity::atan2)),
    ("ceil", BuiltIn::Of(|x| x.rounded(BigRational::ceil))),
    ("column", BuiltIn::Column),
    ("cos", BuiltIn::Of(Quantity::cos)),
    ("exp", BuiltIn::Of(Quantity::exp)),
    ("floor", BuiltIn::Of(|x| x.rounded(BigRational::floor))),
    ("len", BuiltIn::Length),
    ("ln", BuiltIn::Of(Quantity::ln)),
    ("log10", BuiltIn::Of(Quantity::log10)),
    ("max", BuiltIn::Extreme(Ordering::Greater)),
    ("min", BuiltIn::Extreme(Ordering::Less)),
    ("random", BuiltIn::OfTwo(["seed", "k"], random)),
    ("round", BuiltIn::Of(|x| x.rounded(BigRational::round))),
    ("sin", BuiltIn::Of(Quantity::sin)),
    ("sqrt", BuiltIn::Of(Quantity::sqrt)),
    ("stored", BuiltIn::Stored),
    ("tan", BuiltIn::Of(Quantity::tan)),
];

fn random(seed: &Quantity, k: &Quantity) -> Evaluated<Quantity> {
    const STEPS: i128 = 1 << f64::MANTISSA_DIGITS;
    let below_zero =
        |_| Diagnostic::error(format!("random numbers are counted from 0, and not from {k}"));
    let number = pulser_model::random(
        seed.whole()?.cast_unsigned(),
        k.whole()?.try_into().map_err(below_zero)?,
    );
    Ok(Quantity::new(fraction((number * STEPS as f64) as i128, STEPS), Dimension::NUMBER))
}

fn built_in(name: &str) -> Option<BuiltIn> {
    BUILT_IN.iter().find(|(known, _)| *known == name).map(|(_, function)| *function)
}

impl Interpreter<'_> {
    pub(super) fn is_function(&self, name: &str) -> bool {
        self.functions.contains_key(name) || built_in(name).is_some()
    }

    /// Whether a call of this name depends on its arguments alone.
    pub(super) fn is_pure(&self, name: &str) -> bool {
        !(self.functions.contains_key(name) || self.names.has(name))
            && !["column", "stored"].contains(&name)
    }

    pub(super) fn call_function(
        &mut self,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Evaluated {
        // A parameter may hold the name of a function.
        let held = self.names.read(&name.text).and_then(Value::name).map(|(held, _)| held);
        let text = held.filter(|held| self.is_function(held)).unwrap_or_else(|| name.text.clone());
        if let Some(function) = self.functions.get(&text).cloned() {
            let values = self.given_values(&function, arguments)?;
            return self.apply(&function, values, span);
        }
        let Some(function) = built_in(&text) else {
            return Err(self.point_at(name.span, self.no_function(&text)));
        };
        let needed: &[&str] = match (&function, arguments.len()) {
            (BuiltIn::Extreme(order), 1..) => return self.extreme(*order, arguments),
            (BuiltIn::Of(_), _) => &["x"],
            (BuiltIn::OfTwo(names, _), _) => names,
            (BuiltIn::Length | BuiltIn::Extreme(_), _) => &["list"],
            (BuiltIn::Column, ..2) => &["file"],
            (BuiltIn::Column, _) => &["file", "column"],
            (BuiltIn::Stored, ..2) => &["name"],
            (BuiltIn::Stored, _) => &["name", "default"],
        };
        let given = self.bind_built_in(&text, needed, &[], arguments)?.needed;
        let (first, second) = (&given[0].value, given.get(1).map(|second| &second.value));
        match (function, second) {
            (BuiltIn::Of(function), _) => {
                let value = self.value(first)?;
                self.on_each(function, value, first.span)
            }
            (BuiltIn::OfTwo(_, function), Some(second)) => {
                function(&self.quantity(first)?, &self.quantity(second)?).map(Value::Quantity)
            }
            (BuiltIn::Column, column) => self.read_column(first, column),
            (BuiltIn::Stored, default) => self.read_stored(first, default),
            _ => {
                let value = self.value(first)?;
                Ok(Value::Quantity(Quantity::integer(
                    self.as_list(value, first.span)?.items.len() as i64
                )))
            }
        }
    }

    /// Works out one of the user's functions, for a call at `span`.
    fn apply(&mut self, function: &Function, values: Vec<Option<Value>>, span: Span) -> Evaluated {
        self.check_recursion("function", &function.name)?;
        let least = self.least_of_function(function, 0);
        self.check_budget(least)?;
        self.spend_steps(1)?;
        self.inside_call(function, values, span, |this| this.defined_value(&function.body))
    }

    /// Works out the function with this name for one argument, as a call at `span` would.
    pub(super) fn apply_named(&mut self, name: &str, argument: Quantity, span: Span) -> Evaluated {
        let Some(function) = self.functions.get(name).cloned().filter(|own| {
            own.parameters
                .split_first()
                .is_some_and(|(_, others)| others.iter().all(|other| other.default.is_some()))
        }) else {
            let error = Diagnostic::error(format!("`{name}` is no function of the time alone"));
            return Err(
                self.point_at(span, error.help("define one like `fn rise(t) = 2 V * t / 1 s`"))
            );
        };
        let mut values = vec![None; function.parameters.len()];
        values[0] = Some(Value::Quantity(argument));
        self.apply(&function, values, span)
    }

    /// Works out a function of a quantity, or of each in a list.
    fn on_each(
        &mut self,
        function: fn(&Quantity) -> Evaluated<Quantity>,
        value: Value,
        span: Span,
    ) -> Evaluated {
        if let Value::List(list) = &value {
            self.spend_on_list(list.items.len())?;
            return Value::list(
                list.items
                    .iter()
                    .map(|item| {
                        self.on_each(function, item.clone(), span)
                            .and_then(|own| self.spend_on_digits(own))
                    })
                    .collect::<Evaluated<_>>()?,
            );
        }
        let epoch = value.epoch();
        let result = function(&self.as_quantity(value, span)?)
            .map_err(|error| self.point_at(span, error))?;
        Ok(Value::in_epoch(result, epoch))
    }

    /// The least or the greatest of some arguments, or of the values in one list.
    fn extreme(&mut self, order: Ordering, arguments: &[Argument]) -> Evaluated {
        let mut values = vec![];
        for Argument { keyword, value: given, .. } in arguments {
            match self.value(given)? {
                _ if keyword.is_some() => {
                    return Err(Diagnostic::error("`min` and `max` take values with no names"));
                }
                value if arguments.len() > 1 => values.push((value, given.span)),
                list => values.extend(
                    self.as_list(list, given.span)?
                        .items
                        .iter()
                        .map(|item| (item.clone(), given.span)),
                ),
            }
        }
        self.spend_steps(values.len() as u64)?;
        let (epoch, mut best) =
            (common_epoch(values.iter().map(|(value, _)| value))?, None::<Quantity>);
        for (value, span) in values {
            let own = self.as_quantity(value, span)?;
            if best.as_ref().map_or(Ok(order), |best| own.compare(best))? == order {
                best = Some(own);
            }
        }
        Ok(Value::in_epoch(best.ok_or_else(|| Diagnostic::error("the list is empty"))?, epoch))
    }

    fn no_function(&self, name: &str) -> Diagnostic {
        let error = Diagnostic::error(format!("there is no function `{name}`"));
        let mut own: Vec<&str> = self.functions.keys().map(|name| &**name).collect();
        own.sort_unstable();
        match name {
            _ if self.blocks.contains_key(name) => {
                error.help("a `block` plays and gives no value; a `fn` gives one")
            }
            _ if self.names.has(name) => {
                error.help(format!("index a list like `{name}[0]`, and multiply with `*`"))
            }
            "log" => error.help("write `ln` or `log10`"),
            "pow" => error.help("write a power as `2 ^ 3`"),
            "atan" => error.help("write `atan2(y, x)`"),
            "range" => error.help("write a range as `0..4`"),
            _ => error.suggest(name, own.into_iter().chain(BUILT_IN.map(|(known, _)| known))),
        }
    }
}
