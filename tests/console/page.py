"""Uses the console in a browser, as a person would."""

import pathlib

from browser import DOWN, END, ENTER, ESCAPE, LEFT, UP, eventually
from harness import FOLDER, labelled, pick, play, until
from labrad.units import WithUnit

MARKUP = "<img src=x onerror=alert(1)>"
NOTHING_LOST = "0 time tags, 0 PMT readings"


def test_the_simulator_is_labelled_and_names_stay_text(page, server):
    until(page, "#device", ["SIMULATOR"])
    until(page, "#health .good", ["internal, locked", "3 of 3 ready", "present", NOTHING_LOST])
    assert MARKUP in page.read("#ttl .name")
    assert page.read("main img", "alt") == ["The timing diagram"]


def test_a_frequency_reaches_the_output_and_pylabrad_and_comes_back(page, server):
    field = labelled("cooling frequency")
    page.fill(labelled("cooling amplitude"), "-8" + ENTER)
    page.fill(field, "110,25" + ENTER)

    def output():
        return server.state()["rf"][0]["simulated_output"]

    eventually(lambda: abs(output()["frequency_hz"] - 110.25e6) < 1e-3)
    assert abs(output()["amplitude_dbm"] + 8) < 0.01
    with server.labrad() as cxn:
        assert cxn.pulser.frequency("cooling")["MHz"] == 110.25
        cxn.pulser.frequency("cooling", WithUnit(109.9, "MHz"))
        until(page, field, ["109.900000"], "value")
        page.press(field, END + LEFT * 5 + UP + UP + LEFT * 2 + DOWN)
        eventually(lambda: cxn.pulser.frequency("cooling")["MHz"] == 109.1)

    page.fill(field, "141" + ENTER)
    eventually(lambda: "140" in page.read("#notice")[0])
    page.click("#notice")
    until(page, field, ["109.100000"], "value")
    page.fill(field, "120" + ESCAPE)
    until(page, field, ["109.100000"], "value")
    assert abs(output()["frequency_hz"] - 109.1e6) < 1e-3


def test_a_step_keeps_its_size_and_never_takes_a_slip_to_the_limit(page, server):
    field = labelled("pump amplitude")

    def until_set(dbm):
        eventually(lambda: server.state()["rf"][1]["amplitude_dbm"] == dbm)

    page.fill(field, "-10.00" + ENTER + LEFT * 4 + UP)
    until_set(0)
    page.press(field, DOWN + DOWN)
    until_set(-20)
    page.fill(field, "20" + DOWN)
    eventually(lambda: "-37 to 17" in page.read("#notice")[0])
    page.click("#notice")
    until(page, field, ["-20.00"], "value")
    until_set(-20)


def test_the_rate_follows_the_light_and_has_a_history(page, server):
    def rate():
        return float(page.read("#rate")[0].replace("–", "0"))

    eventually(lambda: rate() > 10)
    page.click(labelled("cooling output"))
    eventually(lambda: rate() < 2)
    assert page.evaluate("document.querySelector('#history .line').getBBox().height") > 30
    page.click("#large")
    assert page.read("#rate", "offsetHeight")[0] > 200
    page.click("#large")


def test_a_line_and_a_voltage_are_set(page, server):
    page.click(labelled("repump on"))
    page.fill(labelled("shim voltage"), "1.5" + ENTER)
    eventually(lambda: abs((server.state()["voltages"][0]["volts"] or 0) - 1.5) < 0.003)
    with server.labrad() as cxn:
        eventually(lambda: list(cxn.pulser.get_state("repump"))[:2] == [True, True])
        cxn.pulser.switch_auto("repump")
    until(page, labelled("repump auto"), ["true"], "ariaPressed")


def test_a_slew_shows_its_present_value_and_halts_on_stop(page, server):
    def slow():
        return server.state()["voltages"][2]

    def remarks():
        return "".join(page.read("#voltages .tile"))

    page.fill(labelled("slow voltage"), "2.4" + ENTER)
    eventually(lambda: "slewing, now 0.0" in remarks() and (slow()["volts"] or 0) > 0.01)
    page.click(labelled("repump off"))
    until(page, labelled("repump off"), ["true"], "ariaPressed")
    page.click(labelled("repump auto"))
    page.click("#stop")
    eventually(lambda: "slewing" not in remarks())
    assert 0.01 < slow()["volts"] < 2
    until(page, labelled("slow voltage"), [f"{slow()['asked_volts']:.3f}"], "value")


def test_a_rabi_scan_fills_in_and_locks_the_rf_meanwhile(page, server):
    pick(page, "rabi.seq", "t_probe")
    eventually(lambda: page.read("#diagram img", "naturalWidth")[0] > 0)
    page.click(labelled("scan t_probe"))
    for name, text in [("from", "0 us"), ("to", "60 us"), ("points", "13")]:
        page.fill(labelled(f"t_probe {name}"), text)
    page.click("#run")
    eventually(lambda: 0 < len(page.read("#scan .point")) < 13)
    assert page.read(labelled("probe frequency"), "disabled") == [True]
    until(page, "#outcome", ["rabi.seq, 1300 of 1300 shots, complete"])
    eventually(lambda: len(page.read("#scan .point")) == 13 and page.read("#remarks")[0])
    heights = page.evaluate(
        "[...document.querySelectorAll('#scan .point')].map((own) => own.cy.baseVal.value)"
    )
    # Bright at 0 and 40 us, and dark at 20 and 60 us. Heights count down from the top.
    assert max(heights[0], heights[8]) + 100 < min(heights[4], heights[12])
    assert abs(float(page.read("#remarks")[0].split("pi_time = ")[1].split()[0]) - 20) < 0.6
    assert len(page.read("#histogram .bar")) > 20
    until(page, labelled("probe frequency"), [False], "disabled")


def test_a_grid_is_a_map_and_takes_the_model_that_is_picked(page, server):
    page.click(labelled("scan detuning"))
    for name, text in [("from", "0 kHz"), ("to", "6 kHz"), ("points", "7")]:
        page.fill(labelled(f"detuning {name}"), text)
    page.fill("#shots", "2")
    page.evaluate("document.getElementById('fit').value = 'line'")
    page.click("#run")
    until(page, "#outcome", ["rabi.seq, 182 of 182 shots, complete"])
    eventually(lambda: len(page.read("#scan .cell")) == 91)
    assert page.read("#scan .scale")
    assert "detuning (kHz) against t_probe (us)" in "".join(page.read("#scan text"))
    result = page.evaluate("fetch('api/run').then((answer) => answer.json())")["result"]
    assert result["scan"]["fits"][0]["model"] == "line"
    page.evaluate("document.getElementById('fit').value = ''")
    page.click(labelled("scan detuning"))
    until(page, "#run", [False], "disabled")


def test_a_file_that_was_saved_elsewhere_is_the_one_that_runs(page, server):
    path = pathlib.Path(FOLDER, "rabi.seq")
    path.write_text(path.read_text() + "count(added, 1 us)\n")
    page.fill(labelled("t_probe from"), "1 us")
    page.fill(labelled("t_probe to"), "1.1 us")
    page.fill("#shots", "1")
    page.click("#run")
    until(page, "#names option", ["bright", "added"])
    eventually(lambda: "warning: " in page.read("#run-warnings")[0])
    until(page, "#run", [False], "disabled")


def test_an_endless_run_is_stopped(page, server):
    page.click(labelled("scan t_probe"))
    page.fill("#shots", "endless")
    page.click("#run")
    until(page, "#activity", ["RUNNING"])
    page.click("#stop")
    until(page, "#activity", ["IDLE"])


def test_an_error_is_marked_at_its_line(page, server):
    page.fill(labelled("detuning value"), "1 kHz")
    page.fill("#text", f'delay(1 us)\npulse("{MARKUP}", 3 MHz)\n')
    until(page, "#lines .error", ["2"])
    eventually(lambda: "3 MHz is a frequency" in page.read("#messages")[0])
    assert MARKUP in page.read("#messages")[0] and not page.read("#messages *")
    page.fill("#text", "param t = 1 us; delay(t)")
    until(page, "#messages", [True], "hidden")
    assert page.read(".parameter .key") == ["t"] and not page.read("#lines .error")


def test_a_lost_server_shows_and_comes_back_with_the_edit_kept(page, server):
    server.stop()
    until(page, "#lost", [False], "hidden")
    server.start()
    until(page, "#lost", [True], "hidden")
    page.open(server.url)
    until(page, "#text", ["param t = 1 us; delay(t)"], "value")
    until(page, labelled("cooling frequency"), ["109.100000"], "value")


def test_nothing_sticks_out_on_a_tablet_and_nothing_comes_from_elsewhere(page, server):
    for width, scheme in [(768, "dark"), (1024, "light")]:
        page.emulate(width, 1024, scheme)
        until(page, f"html[data-theme={scheme}]", ["HTML"], "tagName")
        assert page.read("html", "scrollWidth")[0] <= width
    sources = page.evaluate("performance.getEntriesByType('resource').map((own) => own.name)")
    assert sources and all(source.startswith(server.url) for source in sources)


play(globals())
