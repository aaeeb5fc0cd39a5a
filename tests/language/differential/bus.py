"""The strobed bus of a case, with one analog device, by docs/real-time.md."""

from common import NS, US

DATA_LINES, ADDRESS_LINES, STROBE = list(range(8, 24)), [24, 25], 26
LINES = [*DATA_LINES, *ADDRESS_LINES, STROBE]
DEVICE, ADDRESS = "coil", 2
BUS_PERIOD, STROBE_DELAY, STROBE_LENGTH = 1 * US, 240 * NS, 500 * NS

UNIT_TEXT = f"""[bus]
data = {DATA_LINES}
address = {ADDRESS_LINES}
strobe = {STROBE}
analog.{DEVICE} = {{ address = {ADDRESS} }}"""


def code(volts):
    """The word for a voltage, in two's complement over ±10 V."""
    return round(volts * 2**15 / 10) % 2**16


def ramp_writes(curve, length, step):
    """Each write of a ramp, as the time since its start and the word.

    The last write carries the curve's value at the ramp's end, so that the device arrives.
    """
    times = range(0, length - BUS_PERIOD + 1, step)
    words = [code(curve(t)) for t in [*times[:-1], length]]
    return [(t, words[k]) for k, t in enumerate(times) if k == 0 or words[k] != words[k - 1]]
