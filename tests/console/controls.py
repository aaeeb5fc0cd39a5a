"""The manual controls of the page: what they show, and what they never do."""

from browser import DOWN, END, ENTER, ESCAPE, UP, eventually
from harness import labelled, play, until, until_has
from labrad.units import WithUnit

LONG = "shutter_of_the_second_raman_beam_"


def rf(server, name):
    return next(own for own in server.state()["rf"] if own["name"] == name)


def row_of(name):
    return f".channel:has({labelled(f'{name} output')})"


def dismiss(page, *words):
    until(page, "#notice", [False], "hidden")
    until_has(page, "#notice", *words)
    page.click("#notice")


def test_the_down_arrow_never_raises_a_power_or_turns_rf_on(page, server):
    # `weak` is off at -37 dBm, below its lower limit of -30.
    field = labelled("weak amplitude")
    until(page, field, ["-37.00"], "value")
    page.press(field, END + DOWN)
    dismiss(page, "-30 to 0")
    page.fill(field, "-5" + DOWN)
    until(page, field, ["-6.00"], "value")
    page.press(field, ESCAPE)
    until(page, field, ["-37.00"], "value")
    assert rf(server, "weak")["amplitude_dbm"] == -37 and not rf(server, "weak")["on"]
    page.press(field, END + UP)
    eventually(lambda: rf(server, "weak")["amplitude_dbm"] == -30)


def test_output_shows_whether_rf_is_really_on(page, server):
    button = labelled("pump output")
    assert rf(server, "pump")["output"]
    assert page.read(button, "ariaPressed") == ["false"] and page.read(button) == ["RF is off"]
    page.fill(labelled("pump amplitude"), "-8" + ENTER)
    until(page, button, ["true"], "ariaPressed")
    page.click(button)
    until(page, button, ["false"], "ariaPressed")
    assert not rf(server, "pump")["on"]


def test_a_value_may_have_its_unit_and_is_never_dropped_silently(page, server):
    field = labelled("pump frequency")
    page.fill(field, "80500 kHz" + ENTER)
    eventually(lambda: rf(server, "pump")["frequency_mhz"] == 80.5)
    until(page, field, ["80.500000"], "value")
    page.fill(labelled("shim voltage"), "250mV" + ENTER)
    eventually(lambda: server.state()["voltages"][0]["asked_volts"] == 0.25)
    page.fill(field, "81 mhz" + ENTER)
    dismiss(page, "and not 81 mhz")
    page.fill(field, "80,500 kHz" + ENTER)
    dismiss(page, "could part the thousands")
    page.fill(field, "82")
    page.click("h1")
    dismiss(page, "pump frequency is not set to 82")
    server.ask("rf", {"name": "pump", "frequency_mhz": 70, "amplitude_dbm": -9})
    until(page, labelled("pump amplitude"), ["-9.00"], "value")
    assert page.read(f"{field}.dirty", "value") == ["82"]
    page.press(field, ENTER)
    eventually(lambda: rf(server, "pump")["frequency_mhz"] == 82)


def test_any_output_that_is_on_or_held_is_visible(page, server):
    server.ask("ttl", {"name": "ttl20", "mode": "off"})
    server.ask("rf", {"name": "dds7", "frequency_mhz": 90, "amplitude_dbm": -20})
    for selector in ["#ttl [title=ttl20]", "#rf [title=dds7]"]:
        eventually(lambda own=selector: sum(page.read(own, "offsetHeight")))
    server.ask("ttl", {"name": "ttl20", "mode": "auto"})
    until(page, "#more-ttl [title=ttl20]", ["ttl20"])


def test_the_chopped_line_cannot_be_held(page, server):
    server.ask("pmt", {"mode": "differential", "window_s": 0.01, "chop": "866DP"})
    until(page, labelled("866DP on"), [True], "disabled")
    try:
        server.ask("ttl", {"name": "ttl5", "mode": "on"})
    except RuntimeError as error:
        assert "is being chopped" in str(error)
    else:
        raise AssertionError("it was held")
    with server.labrad() as cxn:
        cxn.pulser.switch_manual("866DP", True)
        until(page, "#activity", ["IDLE"])
        cxn.pulser.switch_auto("866DP")


def test_a_stale_rate_is_grey_also_after_a_reload(page, server):
    until(page, ".readout", ["readout stale"], "className")
    page.open(server.url)
    eventually(lambda: page.read("#rate") != ["–"])
    assert page.read(".readout", "className") == ["readout stale"]


def test_a_missing_or_unclocked_board_shows_and_can_be_switched_off(page, server):
    server.stop()
    server.start("--sim generator=10us --sim missing=dds7,dds8 --sim no_reference=weak")
    until_has(page, row_of("dds7"), "does not answer", "switch off")
    until_has(page, row_of("weak"), "reference")
    until_has(page, "#health", "Board 7dds7 is missing", "Board 3weak")
    for name in ["dds7", "weak"]:
        assert page.read(labelled(f"{name} output"), "ariaPressed") == ["false"]
        page.click(labelled(f"{name} output"))
    until(page, row_of("dds7"), [])
    eventually(lambda: not rf(server, "weak")["output"])


def test_a_differential_rate_divides_by_the_time_that_was_counted(page, server):
    with server.labrad() as cxn:
        # The collection time stays at 100 ms, and the light is a steady 100 kHz.
        cxn.pulser.set_mode("Differential")
        cxn.pulser.new_sequence()
        pulses = [("DiffCountTrigger", 0, 0.01), ("DiffCountTrigger", 10, 0.01)]
        for name, start, length in [*pulses, ("Internal866", 10, 30)]:
            cxn.pulser.add_ttl_pulse(name, WithUnit(start, "ms"), WithUnit(length, "ms"))
        cxn.pulser.program_sequence()
        cxn.pulser.start_infinite()
        eventually(lambda: len(server.ask("state?readings=0")["pmt"]["readings"]) > 20)
        readings = server.ask("state?readings=0")["pmt"]["readings"][-4:]
        assert {(own["on"], round(own["window_s"], 4)) for own in readings} == {
            (True, 0.01),
            (False, 0.03),
        }
        assert all(abs(own["hertz"] - 1e5) < 3e3 and not own["assumed"] for own in readings)
        eventually(lambda: "off 10" in page.read("#halves")[0])
        assert abs(float(page.read("#rate")[0])) < 3
        cxn.pulser.stop_sequence()


def test_escape_leaves_large_where_hidden_fields_take_no_keys(page, server):
    page.click("#large")
    page.evaluate("document.querySelector(arguments[0]).focus()", labelled("pump amplitude"))
    assert page.evaluate("document.activeElement.id") == "large"
    page.press("#large", ESCAPE)
    until(page, "#pmt.large", [])
    page.press(labelled("pump amplitude"), END + UP)
    eventually(lambda: rf(server, "pump")["amplitude_dbm"] == -8.99)


def test_long_names_are_whole_and_warnings_show_on_a_phone(page, server):
    page.emulate(390, 800, "dark")
    until_has(page, "#alerts", "Board 3")
    assert page.read("#alerts", "offsetHeight")[0] > 10
    assert page.read("html", "scrollWidth")[0] <= 390
    names = f"#ttl .name[title^={LONG}]"
    assert page.read(names) == [LONG + "left", LONG + "right"]
    assert page.read(names, "scrollWidth") == page.read(names, "clientWidth")


def test_a_unit_with_no_names_shows_its_absent_boards_and_its_voltages(page, server):
    server.stop()
    server.start("--unit bare.toml --sim missing=dds4,dds5")
    until_has(page, "#health", "Not plugged inboards 4, 5")
    until_has(page, row_of("dds4"), "does not answer")
    assert page.read("#alerts") == [""]
    server.ask("voltage", {"name": "dc9", "volts": 1})
    until(page, "#voltages .name", ["dc9"])


play(globals())
