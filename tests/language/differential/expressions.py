"""Draws random expressions, and the top-level names that they use.

An expression is valid whatever its names hold: `%` and `abs` keep each argument in its domain.

Python's libm and pulser's may differ in the last bit, and so in the 15th digit. That would show
if a result fell on a tie, as `exp(ln(2))` does. So such a function is given only a small fraction
that is exact, and never an angle at which it is 0 but for rounding.
"""

from common import NS, Node
from values import (
    COMPARISONS,
    Arguments,
    Definition,
    Value,
    binary,
    built_in,
    call,
    chain,
    channel,
    comparison,
    connective,
    constant,
    indexed,
    listed,
    named,
    negation,
    noted,
)

TABLE = "table.csv"


class Expressions:
    """A `scope` says which names of numbers and of times an expression may use."""

    def __init__(self, rng, grid, off_grid):
        self.rng, self.grid, self.off_grid = rng, grid, off_grid
        self.declarations, self.functions, self.overrides = [], [], {}
        self.lists = {"number": [], "time": []}
        self.table = [(self.short_time(), self.decimal()) for _ in range(rng.randint(2, 4))]

    def decimal(self):
        return f"{self.rng.randint(-400, 900) / 100:.2f}"

    def short_time(self):
        """A whole number of ns."""
        beside = self.rng.randrange(self.grid) * (self.rng.random() < self.off_grid)
        return (self.rng.randint(2, 20) * self.grid + beside) // NS

    def literal(self, kind):
        if kind == "time":
            return constant(self.short_time(), "ns")
        return constant(self.rng.choice([self.rng.randint(-3, 9), self.decimal()]))

    def literal_list(self, kind):
        return listed([self.literal(kind) for _ in range(self.rng.randint(1, 4))])

    def declare(self, scope):
        """Draws the top level's lists, variables and functions. Gives a scope that has them."""
        rng = self.rng
        for kind, lists in self.lists.items():
            for source in rng.sample(["let", "param", "column"], rng.randint(1, 2)):
                lists.append(self.declare_list(kind, source))
        for kind in rng.sample(["number", "time"], rng.randint(1, 2)):
            self.declarations.append(Node("var", name=f"some_{kind}", value=self.literal(kind)))
            scope = scope.with_name(f"some_{kind}", kind, variable=True)
        for number in range(rng.randint(0, 2)):
            with_x = scope.with_name("x", "number")
            with_both = with_x.with_name("y", "number")
            body = chain(self.number(with_both), "+", named("x"), "-", named("y"), "%", 16)
            parameters = {"x": None, "y": binary(named("x"), "*", self.number(with_x, 0))}
            self.functions.append(Definition("fn", f"function{number}", parameters, body))
        return scope

    def declare_list(self, kind, source):
        name, value = f"{source}_{kind}s", self.literal_list(kind)
        if source == "column":
            cells = [constant(t, "ns") if kind == "time" else constant(x) for t, x in self.table]
            which = self.rng.choice(['"t"', 1] if kind == "time" else ['"x"', 2])
            value = Value(f'column("{TABLE}", {which})', listed(cells).of)
        keyword = "param" if source == "param" else "let"
        self.declarations.append(Node(keyword, name=name, value=value))
        if source == "param" and self.rng.random() < 0.7:
            self.overrides[name] = self.literal_list(kind)
            return noted("list param from --set", named(name))
        return noted("column()" if source == "column" else "list literal", named(name))

    def table_text(self):
        return "t (ns),x\n" + "".join(f"{t},{x}\n" for t, x in self.table)

    def list_of(self, kind, scope):
        """A list of one to four values."""
        rng = self.rng
        if not self.lists[kind] or rng.random() < 0.2:
            values = [self.of_kind(kind, scope, 0) for _ in range(rng.randint(1, 3))]
            return noted("list literal", listed(values))
        values = rng.choice(self.lists[kind])
        forms = [values, values, chain(2, "*", values, "+", self.literal(kind))]
        forms += [binary(values, "+", values), built_in("abs", values)]
        if kind == "number":
            forms += [built_in("round", values), binary(3, "-", values), binary(values, "^", 2)]
        return rng.choice(forms)

    def element(self, kind, scope, depth):
        values = self.list_of(kind, scope)
        if self.rng.random() < 0.25:
            return built_in(self.rng.choice(["min", "max"]), values)
        return indexed(values, self.whole(scope, built_in("len", values), depth))

    def of_kind(self, kind, scope, depth=2):
        return self.time(scope, depth) if kind == "time" else self.number(scope, depth)

    def whole(self, scope, limit, depth=1):
        """A whole number from 0 up to the limit, which is not included."""
        scaled = binary(self.number(scope, depth), "*", self.rng.choice(["0.5", "2.5", 7, 50]))
        return binary(built_in(self.rng.choice(["round", "floor", "ceil"]), scaled), "%", limit)

    def number(self, scope, depth=2):
        rng = self.rng
        if depth <= 0:
            # The latest names are those of the innermost loop or block.
            if scope.numbers and rng.random() < 0.7:
                return named(rng.choice(scope.numbers[-3:]))
            return self.literal("number")

        def inner():
            return self.number(scope, depth - rng.randint(1, 2))

        def whole(limit):
            return self.whole(scope, limit, depth - 1)

        forms = [
            lambda: binary(inner(), rng.choice("+-*"), inner()),
            lambda: binary(inner(), rng.choice("+-*"), inner()),
            lambda: binary(inner(), "/", binary(built_in("abs", inner()), "+", 1)),
            lambda: binary(inner(), "%", rng.choice([3, -3, "0.7", "-1.25"])),
            lambda: chain(inner(), "%", 3, "+", 1, "^", rng.choice([-2, -1, 0, 2, 3])),
            lambda: built_in(rng.choice(["min", "max"]), inner(), inner(), inner()),
            lambda: self.element("number", scope, depth - 1),
            lambda: built_in("random", rng.choice([0, 7, 2**40 + 1]), whole(1000)),
            lambda: self.inexact(whole),
            lambda: self.inexact(whole),
            lambda: self.inexact(whole),
            lambda: self.last_digits(whole),
        ]
        forms += [lambda: self.function_call(inner)] * 3 * bool(self.functions)
        return rng.choice(forms)()

    def inexact(self, whole):
        rng = self.rng
        name = rng.choice(["sqrt", "^", "exp", "ln", "log10", "sin", "cos", "tan", "inverse"])
        positive = chain(whole(27), "+", 1, "/", rng.choice([8, 9, 10]))
        if name == "^":
            return binary(positive, "^", rng.choice(["0.5", "1.5", "-0.3", binary(1, "/", 3)]))
        if name in ("sin", "cos", "tan") and rng.random() < 0.6:
            angle = chain(whole(4), "*", constant(90, "deg"), "+", constant(30, "deg"))
            return built_in(name, angle, degrees=True)
        if name != "inverse":
            return built_in(name, positive)
        name, sine = rng.choice(["asin", "acos", "atan2"]), chain(whole(9), "-", 4, "/", 4)
        arguments = [sine, rng.choice([1, -2])] if name == "atan2" else [sine]
        return binary(built_in(name, *arguments), "/", constant(30, "deg"))

    def last_digits(self, whole):
        """Magnifies the end of a result. A square root is the same in every libm."""
        if self.rng.random() < 0.5:
            bits = chain(built_in("random", whole(9), whole(9)), "*", binary(2, "^", 53), "%", 8)
            return noted("last bits of random()", bits)
        root = built_in("sqrt", binary(whole(90), "+", 2))
        return noted("15th digit of sqrt()", chain(root, "*", binary(10, "^", 14), "%", 7))

    def function_call(self, inner):
        name = self.rng.choice(self.functions).name
        # No function may call itself, so `twice` is given only the one that calls no other.
        if name == self.functions[0].name and self.rng.random() < 0.25:
            return noted("fn as an argument", call(TWICE.name, Arguments([named(name), inner()])))
        forms = [
            lambda: Arguments([inner()]),
            lambda: Arguments([inner(), inner()]),
            lambda: Arguments([], {"y": inner(), "x": inner()}),
        ]
        return call(name, self.rng.choice(forms)())

    def time(self, scope, depth=2):
        """A time of at least two ticks, and of some tens at most."""
        rng, tick = self.rng, constant(self.grid // NS, "ns")
        if scope.times and rng.random() < 0.5:
            return named(rng.choice(scope.times[-2:]))
        if depth <= 0:
            return self.literal("time")
        if rng.random() < 0.3:
            return self.element("time", scope, depth - 1)
        if rng.random() >= self.off_grid:
            return chain(self.whole(scope, 23, depth), "+", 2, "*", tick)
        if rng.random() < 0.2:
            return built_in("sqrt", binary(self.literal("time"), "*", self.literal("time")))
        return chain(self.number(scope, depth), "%", 23, "+", 2, "*", tick)

    def between(self, scope, low, span, unit):
        """A quantity from `low` up to `span` more."""
        step = constant(1, "dB" if unit == "dBm" else unit)
        return binary(constant(low, unit), "+", chain(self.number(scope), "%", span, "*", step))

    def assigned(self, name, kind, scope):
        """A variable's next value. It stays short, however often it is worked out from itself."""
        if kind == "number":
            return chain(named(name), "+", binary(self.whole(scope, 64), "/", 8), "%", 16)
        wrapped = chain(named(name), "+", self.time(scope), "%", constant(23 * self.grid, "ps"))
        return binary(wrapped, "+", constant(2 * self.grid, "ps"))

    def test(self, scope, depth=2, leaf=None):
        """A test of values. If `leaf` is given, that is one of its comparisons."""
        rng = self.rng
        if depth and rng.random() < 0.2:
            return negation(self.test(scope, depth - 1, leaf))
        if depth and rng.random() < 0.6:
            return self.joined(scope, depth, leaf)
        if leaf:
            return leaf
        if rng.random() < 0.1:
            return comparison(channel(0), "==", channel(rng.randrange(2)))
        sign = rng.choice(list(COMPARISONS))
        if rng.random() < 0.3:
            return comparison(self.time(scope, 1), sign, self.time(scope, 0))
        return comparison(self.whole(scope, 3), sign, constant(1))

    def joined(self, scope, depth, leaf):
        """Two tests with `and` or `or` between them."""
        sides = [self.test(scope, depth - 1, leaf), self.test(scope, depth - 1)]
        self.rng.shuffle(sides)
        return connective(sides[0], self.rng.choice(["and", "or"]), sides[1])

    def curve(self, low, span, unit, length):
        """Defines a smooth function of time, which stays between `low` and `span` more."""
        x = binary(named("t"), "/", constant(length, "ps"))
        shapes = [
            x,
            binary(x, "^", 2),
            binary(1, "-", binary(x, "^", 3)),
            built_in("exp", binary(-2, "*", x)),
            binary(built_in("sin", binary(self.rng.choice([2, 3]), "*", x)), "^", 2),
        ]
        rise = binary(constant(span, "dB" if unit == "dBm" else unit), "*", self.rng.choice(shapes))
        return Definition("fn", None, {"t": None}, binary(constant(low, unit), "+", rise))


TWICE = Definition(
    "fn",
    "twice",
    {"g": None, "x": None},
    call("g", Arguments([call("g", Arguments([named("x")]))])),
)
