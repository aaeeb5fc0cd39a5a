"""What the generator, the model and the comparison share. All times are in picoseconds."""

NS = 1000
US = 1000 * NS
CYCLE = 10 * NS  # The main board's clock has this period.
MARKER = 31  # Each shot has one pulse on this TTL line, by which it is found in the trace.


class Mismatch(Exception):
    """pulser and the model differ."""


class Illegal(Exception):
    """The manual says that this sequence is refused. The first argument names the rule."""


class Node:
    """A statement. Its fields depend on its kind, and `line` is where it stands in the text."""

    def __init__(self, kind, **fields):
        self.kind, self.line = kind, None
        self.__dict__.update(fields)


def require(condition, message):
    if not condition:
        raise Mismatch(message)


def nearest(t, step):
    """Rounds to a multiple of the step, with ties to the even one."""
    whole, rest = divmod(t, step)
    return step * (whole + (2 * rest > step or (2 * rest == step and whole % 2)))


def round_up(t, step):
    return t + -t % step
