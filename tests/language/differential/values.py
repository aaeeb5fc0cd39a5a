"""Expressions, each as its text and its meaning by docs/computing.md.

A number is an int or a Fraction. It carries no unit: a time is in ps, a frequency in MHz, a power
in dBm, an angle in degrees, a voltage in V, and a TTL channel is its line.
"""

import collections
import math
import operator
from fractions import Fraction

from common import NS, US

# An operand gets parentheses only if it binds less tightly than its operator.
OR, AND, NOT, COMPARISON, SUM, PRODUCT, POWER, QUANTITY, ATOM = range(9)

# `of(names)` works the value out.
Value = collections.namedtuple("Value", "text of binding", defaults=[ATOM])

# A test that is left to the FPGA: `holds(count)` is its outcome for the latest count of that name.
Branch = collections.namedtuple("Branch", "name holds")


class Names:
    """The names between one pair of braces, with a link to those around them."""

    def __init__(self, values, outer=None, copy=None):
        self.values, self.outer = dict(values), outer
        self.top = outer.top if outer else self
        # This tells apart the copies that `for` and block calls make of one statement.
        self.path = (outer.path, copy) if outer else None
        self.features = outer.features if outer else set()

    def holder(self, name):
        return self.values if name in self.values else self.outer.holder(name)

    def __getitem__(self, name):
        return self.holder(name)[name]

    def note(self, feature):
        """Records that the shot used a feature, for the table of coverage."""
        self.features.add(feature)


def noted(feature, value):
    """The same value, which counts as a use of the feature when it is worked out."""

    def of(names):
        names.note(feature)
        return value.of(names)

    return value._replace(of=of)


def constant(number, unit=""):
    """A literal. A number with a decimal point is given as text, so that it stays exact."""
    exact = number if isinstance(number, int) else Fraction(number)
    exact *= {"ns": NS, "us": US}.get(unit, 1)
    binding = SUM if exact < 0 else QUANTITY if unit else ATOM
    return Value(f"{number} {unit}".strip(), lambda names: exact, binding)


def channel(line):
    return Value(f"ttl{line}", lambda names: line)


def named(name):
    return Value(name, lambda names: names[name])


def listed(values):
    text = "[" + ", ".join(value.text for value in values) + "]"
    return Value(text, lambda names: [value.of(names) for value in values])


def indexed(values, index):
    text = f"{operand(values, ATOM)}[{index.text}]"
    return noted("list index", Value(text, lambda names: values.of(names)[int(index.of(names))]))


def operand(value, binding):
    return value.text if value.binding >= binding else f"({value.text})"


def each(function, names, *arguments):
    """Applies a function to numbers, or to each value of the lists among them."""
    lengths = [len(argument) for argument in arguments if isinstance(argument, list)]
    if not lengths:
        return function(*arguments)
    names.note("arithmetic on a list")
    columns = [a if isinstance(a, list) else [a] * lengths[0] for a in arguments]
    return [function(*row) for row in zip(*columns, strict=True)]


def fifteen_digits(double):
    """The manual's rounding of a result that is not exact."""
    return Fraction(f"{double:.14e}")


def power(base, exponent):
    """Whole powers are exact, and so are roots that are fractions."""
    base, exponent = Fraction(base), Fraction(exponent)
    if exponent.denominator == 1:
        return base**exponent
    root = Fraction(*(round(n ** (1 / exponent.denominator)) for n in base.as_integer_ratio()))
    if root**exponent.denominator == base:
        return root**exponent.numerator
    return fifteen_digits(math.sqrt(base) if 2 * exponent == 1 else math.pow(base, exponent))


def splitmix(seed, k):
    """The top 53 bits of SplitMix64's k-th output, as a fraction of 1."""
    z = (int(seed) + (int(k) + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return Fraction((z ^ z >> 31) >> 11, 2**53)


OPERATORS = {
    "+": (SUM, operator.add),
    "-": (SUM, operator.sub),
    "*": (PRODUCT, operator.mul),
    "/": (PRODUCT, lambda x, y: Fraction(x) / y),
    "%": (PRODUCT, operator.mod),
    "^": (POWER, power),
}

COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}

FUNCTIONS = {
    "sqrt": lambda x: power(x, Fraction(1, 2)),
    "exp": lambda x: fifteen_digits(math.exp(x)),
    "ln": lambda x: fifteen_digits(math.log(x)),
    "log10": lambda x: fifteen_digits(math.log10(x)),
    "sin": lambda x: fifteen_digits(math.sin(x)),
    "cos": lambda x: fifteen_digits(math.cos(x)),
    "tan": lambda x: fifteen_digits(math.tan(x)),
    "asin": lambda x: fifteen_digits(math.degrees(math.asin(x))),
    "acos": lambda x: fifteen_digits(math.degrees(math.acos(x))),
    "atan2": lambda y, x: fifteen_digits(math.degrees(math.atan2(y, x))),
    "round": lambda x: math.floor(abs(x) + Fraction(1, 2)) * (-1 if x < 0 else 1),
    "floor": math.floor,
    "ceil": math.ceil,
    "abs": abs,
    "random": splitmix,
}

FUNCTIONS_OF_A_LIST = {"len": len, "min": min, "max": max}


def as_value(thing):
    return thing if isinstance(thing, Value) else constant(thing)


def binary(left, sign, right):
    left, right = as_value(left), as_value(right)
    binding, function = OPERATORS[sign]
    # The manual does not say how `a ^ b ^ c` groups, so both sides of a power get parentheses.
    least = (ATOM, ATOM) if sign == "^" else (binding, binding + 1)
    text = f"{operand(left, least[0])} {sign} {operand(right, least[1])}"
    value = Value(text, lambda n: each(function, n, left.of(n), right.of(n)), binding)
    return noted(f"operator {sign}", value) if sign in "%^" else value


def chain(first, *rest):
    """Applies operators from left to right: `chain(a, "+", b, "*", c)` is `(a + b) * c`."""
    for sign, right in zip(rest[::2], rest[1::2], strict=True):
        first = binary(first, sign, right)
    return first


def built_in(name, *arguments, degrees=False):
    """A call of a built-in function. `degrees` says that its argument is an angle."""
    arguments = [as_value(argument) for argument in arguments]

    def of(names):
        given = [argument.of(names) for argument in arguments]
        if name in FUNCTIONS_OF_A_LIST:
            return FUNCTIONS_OF_A_LIST[name](*given)
        return each(FUNCTIONS[name], names, *(map(math.radians, given) if degrees else given))

    return noted(f"{name}()", Value(f"{name}({', '.join(a.text for a in arguments)})", of))


class Definition:
    """A `fn` or a `block`. `parameters` maps each name to its default, or to None."""

    def __init__(self, kind, name, parameters, body):
        self.kind, self.name, self.parameters, self.body = kind, name, parameters, body

    def heading(self):
        words = [f"{name} = {v.text}" if v else name for name, v in self.parameters.items()]
        return f"{self.kind} {self.name}({', '.join(words)})"

    def bind(self, arguments, caller):
        """The names that the body sees: its parameters and those of the top level."""
        given = dict(zip(self.parameters, arguments.by_place, strict=False)) | arguments.by_name
        inner = Names({}, caller.top)
        inner.path = (caller.path, id(arguments))
        for name, default in self.parameters.items():
            inner.values[name] = given[name].of(caller) if name in given else default.of(inner)
        caller.note(self.kind)
        if len(given) < len(self.parameters):
            caller.note(f"{self.kind} with a default")
        if arguments.by_name:
            caller.note(f"{self.kind} with a named argument")
        return inner


class Arguments:
    def __init__(self, by_place, by_name=None):
        self.by_place, self.by_name = by_place, by_name or {}
        words = [value.text for value in by_place]
        self.text = ", ".join(words + [f"{k} = {v.text}" for k, v in self.by_name.items()])


def call(name, arguments):
    """A call of a `fn`, by its own name or by that of a parameter that holds it."""

    def of(names):
        return names[name].body.of(names[name].bind(arguments, names))

    return Value(f"{name}({arguments.text})", of)


def comparison(left, sign, right):
    def of(names):
        return COMPARISONS[sign](left.of(names), right.of(names))

    return Value(f"{left.text} {sign} {right.text}", of, COMPARISON)


def count_comparison(name, sign, limit):
    def of(names):
        number = limit.of(names)
        return Branch(name, lambda count: COMPARISONS[sign](count, number))

    return Value(f"{name} {sign} {limit.text}", of, COMPARISON)


def negation(test):
    def of(names):
        inner = test.of(names)
        if isinstance(inner, Branch):
            names.note("not of a count")
            return Branch(inner.name, lambda count: not inner.holds(count))
        return not inner

    text = operand(test, COMPARISON)
    return noted("not", Value(f"not {text}", of, NOT))


def connective(left, word, right):
    """`and` or `or`. A side that decides the test does so even if the other is of a count."""
    binding, decisive = (OR, True) if word == "or" else (AND, False)

    def of(names):
        first, second = left.of(names), right.of(names)
        if first is decisive or second is decisive:
            return decisive
        return first if isinstance(first, Branch) else second

    text = f"{operand(left, binding)} {word} {operand(right, binding + 1)}"
    return noted(word, Value(text, of, binding))
