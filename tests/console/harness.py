"""What the scenarios of the page share. A script of them is called as

    SCRIPT PULSER FOLDER

and starts the server itself, since some scenarios restart it.
"""

import json
import subprocess
import sys

import labrad
from browser import Browser, eventually, fetch

PULSER, FOLDER = sys.argv[1:]


class Server:
    def __init__(self):
        self.http_port = 0
        self.start()

    def start(self, more=""):
        flags = f"--port 0 --http-port {self.http_port} --sequences . --state state --seed 1 --json"
        self.process = subprocess.Popen(
            [PULSER, "serve", *flags.split(), *more.split()],
            cwd=FOLDER,
            stdout=subprocess.PIPE,
            text=True,
        )
        text = ""
        while not text.endswith("}\n"):
            text += next(self.process.stdout)
        self.port, self.http_port = (json.loads(text)[key] for key in ("port", "http_port"))
        self.url = f"http://127.0.0.1:{self.http_port}/"

    def stop(self):
        self.process.kill()
        self.process.wait()

    def ask(self, route, body=None):
        return fetch(f"{self.url}api/{route}", body)

    def state(self):
        return self.ask("state")

    def labrad(self):
        return labrad.connect("127.0.0.1", port=self.port, password="")


def labelled(label):
    return f'[aria-label="{label}"]'


def until(page, selector, expected, name="textContent"):
    try:
        eventually(lambda: page.read(selector, name) == expected)
    except AssertionError:
        raise AssertionError(f"{selector} has {page.read(selector, name)}") from None


def pick(page, name, parameter):
    page.click(f'#files option[value="{name}"]')
    until(page, labelled(f"{parameter} value"), [""], "value")


def until_has(page, selector, *words):
    try:
        eventually(lambda: all(own in "".join(page.read(selector)) for own in words))
    except AssertionError:
        raise AssertionError(f"{selector} has {page.read(selector)}") from None


def play(scenarios):
    """Plays each `test_` function of a module in its order, on one page and one server."""
    server = Server()
    try:
        with Browser() as page:
            page.emulate(1440, 900, "light")
            page.open(server.url)
            for name, scenario in list(scenarios.items()):
                if name.startswith("test_"):
                    scenario(page, server)
                    assert page.complaints() == [], name
                    print("passed", name)
    finally:
        server.stop()
