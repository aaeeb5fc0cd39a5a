"""A day's work on the page: the editor, the results, the queue, the values and the history."""

import pathlib

from browser import ENTER, eventually
from harness import FOLDER, labelled, pick, play, until, until_has

WRONG = '[aria-invalid="true"]'


def choose(page, select, value):
    page.click(f'{select} option[value="{value}"]')


def open_file(page, name):
    choose(page, "#files", name)
    start = pathlib.Path(FOLDER, name).read_text()[:20]
    eventually(lambda: page.read("#text", "value")[0].startswith(start))


def scan(page, name, **fields):
    if page.read(labelled(f"scan {name}"), "checked") != [True]:
        page.click(labelled(f"scan {name}"))
    for field, text in fields.items():
        page.fill(labelled(f"{name} {field}"), text)


def run(page, shots):
    page.fill("#shots", shots)
    until(page, "#run", [False], "disabled")
    page.click("#run")


def test_values_and_ranges_outlast_a_reload_and_a_change_of_file(page, server):
    pick(page, "rabi.seq", "t_probe")
    page.fill(labelled("detuning value"), "2 kHz")
    scan(page, "t_probe", **{"from": "0", "to": "80 us", "points": "21"})
    page.fill("#shots", "20")
    open_file(page, "cooling.seq")
    until(page, "#shots", ["100"], "value")
    open_file(page, "rabi.seq")
    for _ in range(2):
        until(page, labelled("detuning value"), ["2 kHz"], "value")
        assert page.read(labelled("t_probe to"), "value") == ["80 us"]
        assert page.read(labelled("scan t_probe"), "checked") == [True]
        assert page.read("#shots", "value") == ["20"]
        page.open(server.url)


def test_an_error_marks_its_field_and_clears_with_it(page, server):
    for field, wrong, right, words in [
        (labelled("detuning value"), "2 us", "0", "is a frequency"),
        (labelled("detuning value"), "200 MHz", "0", "290 MHz"),
        (labelled("t_probe to"), "80 kHz 1", "80 us", "is not a number"),
        (labelled("t_probe to"), "-80 us", "80 us", "at point 1"),
        ("#shots", "many", "20", "no number of shots"),
    ]:
        page.fill(field, wrong)
        until_has(page, "#messages", words)
        assert page.read(field + WRONG) and not page.read("#passes" + WRONG)
        page.fill(field, right)
        until(page, WRONG, [])
        until(page, "#messages", [True], "hidden")
    page.fill(labelled("t_probe to"), "0 us")
    until_has(page, "#messages", "equal ends")
    page.fill(labelled("t_probe to"), "80 us")


def test_a_result_has_its_number_time_and_parameters_and_can_be_analysed_anew(page, server):
    page.fill("#store", "t_pi=pi_time")
    run(page, "20")
    until(page, "#outcome", ["rabi.seq, 420 of 420 shots, complete"])
    until_has(page, "#run-facts", "detuning = 0 Hz", "0 s to 80 us in 21 points", "Stored: t_pi = ")
    assert page.read("#run-title") == ["Run 1"] and page.read("#run-time")[0].startswith("20")
    until_has(page, "#remarks", "Rabi flop: pi_time")
    choose(page, "#model", "sine")
    until_has(page, "#remarks", "period = ")
    page.fill("#keep-as", "t_2pi=period")
    page.click("#keep")
    until_has(page, "#values", "t_2pi", "t_pi", "run-00001, simulated")
    page.fill("#threshold", "500")
    until_has(page, "#remarks", "no fit: ")
    page.fill("#threshold", "a")
    until(page, "#threshold" + WRONG, [""])


def test_two_parameters_give_a_map_however_few_their_values(page, server):
    page.fill("#store", " ")
    scan(page, "t_probe", points="3")
    scan(page, "detuning")
    choose(page, labelled("detuning form"), "around")
    scan(page, "detuning", **{"half span": "20 kHz", "points": "4"})
    run(page, "2")
    eventually(lambda: len(page.read("#scan .cell")) == 12 and page.read("#curves .point"))
    until_has(page, "#run-facts", "detuning = -20 kHz to 20 kHz in 4 points")


def test_a_run_with_no_scan_has_bright_fractions_for_each_count(page, server):
    open_file(page, "two-counts.seq")
    run(page, "60")
    until(page, "#names option", ["first", "bright"])
    until_has(page, "#remarks", "in 60 gates", "bright fraction 0.")
    choose(page, "#names", "first")
    until_has(page, "#remarks", "no bright fraction")
    page.fill("#threshold", "0")
    until_has(page, "#remarks", "bright fraction 1.0000")
    assert page.read("#histogram .bar")


def test_tags_are_folded_while_the_run_goes(page, server):
    open_file(page, "micromotion.seq")
    run(page, "endless")
    eventually(lambda: page.read("#arrivals .bar"))
    page.fill("#period", "25 MHz")
    choose(page, "#latest", "10000")
    until_has(page, "#tag-remarks", "these are the latest")
    first = page.read("#depth")
    eventually(lambda: page.read("#depth") != first)
    assert abs(float(page.read("#depth")[0].split()[1]) - 0.3) < 0.08 and page.read("#fold .point")
    page.click("#stop")


def test_waits_and_timeouts_show_and_so_does_a_run_that_waits(page, server):
    choose(page, "#files", "untitled.seq")
    until(page, labelled("t value"), [""], "value")
    page.fill("#text", "wait(trigger, timeout = 5 us); count(c, 1 us)")
    run(page, "3")
    until_has(page, "#run-facts", "3 waits of 5 µs on average; 3 timed out")
    page.fill("#text", "wait(trigger); count(c, 1 us)")
    run(page, "3")
    until(page, "#waiting", [False], "hidden")
    until(page, "#activity", ["WAITING"])
    page.click("#stop")
    until(page, "#waiting", [True], "hidden")


def test_a_second_tab_never_erases_an_edit(page, server):
    open_file(page, "cooling.seq")
    first = page.new_tab(server.url)
    eventually(lambda: "block cool" in page.read("#text", "value")[0])
    second = page.ask("/window")
    page.go_to_tab(first)
    page.press("#text", "# from the first\n")
    page.go_to_tab(second)
    page.fill("#shots", "7")
    page.press("#text", "# from the second\n")
    page.open(server.url)
    page.go_to_tab(first)
    page.open(server.url)
    eventually(lambda: "# from the first\n# from the second" in page.read("#text", "value")[0])


def test_an_unused_edit_is_marked_and_a_changed_include_is_checked_anew(page, server):
    open_file(page, "micromotion.seq")
    until_has(page, "#unused", "Your edit of cooling.seq is not used")
    assert "cooling.seq (edited)" in page.read("#files option")
    path = pathlib.Path(FOLDER, "cooling.seq")
    text = path.read_text()
    path.write_text(text + "delay(1 MHz)\n")
    until_has(page, "#messages", "cooling.seq:", "is a frequency")
    path.write_text(text + "\n")
    until(page, "#messages", [True], "hidden")
    open_file(page, "cooling.seq")
    until_has(page, "#edited", "the file has changed since")
    path.rename(path.with_name("moved.seq"))
    page.open(server.url)
    eventually(lambda: "# from the second" in page.read("#text", "value")[0])
    path.with_name("moved.seq").rename(path)


def test_the_diagram_zooms_and_stays_readable_with_16_rf_lanes(page, server):
    def scale():
        return page.evaluate("((own) => own.height / own.naturalHeight)(document.images[0])")

    open_file(page, "sixteen.seq")
    eventually(lambda: page.read("#diagram img", "naturalHeight")[0] > 900)
    eventually(lambda: 0.79 < scale() <= 1)
    page.click("#zoom-in")
    eventually(lambda: scale() > 1.1)
    whole = page.read("#diagram img", "src")
    page.fill("#diagram-to", "5 parsecs")
    until_has(page, "#no-diagram", "not a unit")
    page.fill("#diagram-to", "3 us")
    until(page, "#no-diagram", [""])
    assert page.read("#diagram img", "src") != whole
    checks = [server.ask(f"check{end}", {"name": "sixteen.seq"}) for end in ["", "?to=3us"]]
    assert ["115 MHz" in own["diagram_svg"] for own in checks] == [True, False]


def test_jobs_are_queued_paused_by_stop_resumed_and_cancelled(page, server):
    open_file(page, "micromotion.seq")
    page.click("#pause")
    until(page, "#pause", ["Resume"])
    page.click("#enqueue")
    until(page, "#jobs .state", ["waiting"])
    page.click("#notice")
    page.click("#pause")
    until(page, "#jobs .state", ["running"])
    page.fill("#priority", "high")
    page.click("#enqueue")
    until(page, "#priority" + WRONG, [""])
    page.fill("#priority", "2")
    page.fill("#every", "10 min")
    page.click("#enqueue")
    until(page, "#jobs .state", ["running", "suspended"])
    page.click("#stop")
    until_has(page, "#alerts", "The queue is paused, since there was a stop")
    until_has(page, "#jobs", "priority 2, every 10 min, next at")
    for job in server.ask("queue")["jobs"]:
        page.click(labelled(f"cancel job {job['id']}"))
        until(page, labelled(f"cancel job {job['id']}"), [])
    page.click("#pause")
    until(page, "#queue-state", ["empty"])
    page.click("#add-chain")
    until_has(page, "#jobs tr:first-child", "short.chain.toml", "done")


def test_a_value_is_stored_by_hand_and_its_history_plotted(page, server):
    page.fill("#value-name", "t_pi")
    page.fill("#value-text", "21 us" + ENTER)
    until_has(page, "#values", "t_pi21 us")
    page.click(labelled("history of t_pi"))
    eventually(lambda: len(page.read("#value-history .point")) == 2)


def test_after_a_restart_runs_are_found_opened_compared_and_run_again(page, server):
    server.stop()
    server.start()
    page.open(server.url)
    page.fill("#find", "rabi.seq")
    until(page, "#runs .link", ["2", "1"])
    page.click(labelled("open run 1"))
    until(page, "#outcome", ["rabi.seq, 420 of 420 shots, complete"])
    eventually(lambda: len(page.read("#scan .point")) == 21)
    assert page.read("#download", "href")[0].endswith("api/runs/1/result.zip")
    page.click(labelled("run 1 again"))
    eventually(
        lambda: [own["complete"] for own in server.ask("runs?find=rabi")["runs"]] == [True] * 3
    )
    again = server.ask("runs")["runs"][0]["id"]
    until(page, "#runs a:not([hidden])", ["↓"] * 3)
    for number in [1, again]:
        page.click(labelled(f"compare run {number}"))
        until_has(page, "#differences", f"run {number}")
    eventually(lambda: len(page.read("#overlay .point")) == 42)


play(globals())
