"""Drives a headless Chromium through ChromeDriver, by the W3C WebDriver protocol."""

import base64
import json
import os
import shutil
import subprocess
import tempfile
import time
import urllib.error
import urllib.request

ELEMENT = "element-6066-11e4-a52e-4f735466cecf"
ENTER, ESCAPE, UP, DOWN, LEFT, END = "\ue007", "\ue00c", "\ue013", "\ue015", "\ue012", "\ue010"
SELECT_ALL = "\ue009a\ue000"
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(url, body=None, method=None):
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(url, data, {"Content-Type": "application/json"}, method=method)
    try:
        with DIRECT.open(request, timeout=120) as response:
            return json.load(response)
    except urllib.error.HTTPError as error:
        raise RuntimeError(error.read().decode()[:600]) from None


def eventually(check):
    """What `check` gives once that is true, within a minute."""
    deadline = time.monotonic() + 60
    while not (found := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return found


class Browser:
    def __enter__(self):
        self.profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.driver = subprocess.Popen(
            ["chromedriver", "--port=0"], stdout=subprocess.PIPE, text=True
        )
        try:
            started = next(line for line in self.driver.stdout if "successfully" in line)
            self.url = f"http://127.0.0.1:{started.split()[-1].rstrip('.')}/session"
            flags = [*FLAGS, f"--user-data-dir={self.profile.name}"]
            if hasattr(os, "geteuid") and os.geteuid() == 0:
                flags.append("--no-sandbox")
            wanted = {
                "goog:chromeOptions": {"binary": shutil.which("chromium"), "args": flags},
                "goog:loggingPrefs": {"browser": "ALL"},
                "timeouts": {"implicit": 60000},
            }
            self.url += "/" + self.ask("", {"capabilities": {"alwaysMatch": wanted}})["sessionId"]
        except BaseException:
            self.driver.kill()
            raise
        return self

    def __exit__(self, *_):
        try:
            fetch(self.url, method="DELETE")
        finally:
            self.driver.kill()
            self.driver.wait()
            self.profile.cleanup()

    def ask(self, path, body=None):
        return fetch(self.url + path, body)["value"]

    def open(self, url):
        self.ask("/url", {"url": url})

    def evaluate(self, expression, *arguments):
        return self.ask("/execute/sync", {"script": f"return {expression}", "args": arguments})

    def read(self, selector, name="textContent"):
        """A property of each element that matches."""
        script = "[...document.querySelectorAll(arguments[0])].map((own) => own[arguments[1]])"
        return self.evaluate(script, selector, name)

    def act(self, selector, action, body):
        found = self.ask("/element", {"using": "css selector", "value": selector})
        self.ask(f"/element/{found[ELEMENT]}/{action}", body)

    def new_tab(self, url):
        """Opens a tab and goes there. It gives the handle of the one that it left."""
        left = self.ask("/window")
        self.go_to_tab(self.ask("/window/new", {"type": "tab"})["handle"])
        self.open(url)
        return left

    def go_to_tab(self, handle):
        self.ask("/window", {"handle": handle})

    def click(self, selector):
        # The header stays at the top, and would take the click of what is scrolled under it.
        eventually(lambda: self.read(selector))
        self.evaluate(
            "document.querySelector(arguments[0]).scrollIntoView({block: 'center'})", selector
        )
        self.act(selector, "click", {})

    def press(self, selector, keys):
        self.act(selector, "value", {"text": keys})

    def fill(self, selector, keys):
        self.press(selector, SELECT_ALL + keys)

    def emulate(self, width, height, scheme):
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        media = {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
        for command, params in [("setDeviceMetricsOverride", screen), ("setEmulatedMedia", media)]:
            self.ask("/goog/cdp/execute", {"cmd": f"Emulation.{command}", "params": params})

    def screenshot(self):
        return base64.b64decode(self.ask("/screenshot"))

    def complaints(self):
        """Scripts' errors and breaches of the content policy, since the last call."""
        entries = self.ask("/se/log", {"type": "browser"})
        return [own for own in entries if own["source"] in ("javascript", "security")]
