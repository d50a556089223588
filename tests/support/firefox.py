"""A report in the stock Firefox, which Playwright cannot drive. It speaks Marionette instead."""

import json
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from browser import WAIT_S, program

from biohil.core import process

PREFERENCES = {
    "marionette.port": 0,  # any free one, which it writes into its profile
    "network.proxy.type": 0,  # none, whatever the environment says
    "network.dns.disabled": True,
    "network.connectivity-service.enabled": False,
    "network.captive-portal-service.enabled": False,
}


class Firefox:
    def __init__(self, stream):
        self._stream = stream
        self._receive()

    def _receive(self):
        length = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(length)))

    def send(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._receive()
        assert error is None, error
        return result

    def text(self, selector, containing=""):
        """Of the first such element, once it holds those words."""
        script = "return document.querySelector(arguments[0])?.innerText"

        def found():
            text = self.send("ExecuteScript", script=script, args=[selector])["value"]
            return text if text and containing in text else None

        return _wait_for(found, f"{containing!r} in {selector}")

    def mouse(self, selector, *steps):
        """A step is "Down", "Up", or a move to so many pixels right of the element's middle."""
        element = self.send("FindElement", using="css selector", value=selector)["value"]
        actions = [
            {"type": f"pointer{step}", "button": 0}
            if isinstance(step, str)
            else {"type": "pointerMove", "origin": element, "x": step, "y": 0}
            for step in steps
        ]
        self.send("PerformActions", actions=[{"type": "pointer", "id": "a", "actions": actions}])


def _wait_for(find, what):
    deadline = time.monotonic() + WAIT_S
    while not (found := find()):
        assert time.monotonic() < deadline, f"Firefox never had {what}"
        time.sleep(0.1)
    return found


@contextmanager
def opened_in_firefox(path):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        lines = (f"user_pref({json.dumps(pair)[1:-1]});\n" for pair in PREFERENCES.items())
        Path(profile, "user.js").write_text("".join(lines))
        command = [program("firefox-esr", "firefox"), "--headless", "--marionette", "--offline"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with process.child([*command, "--profile", profile], **quiet):
            file = Path(profile, "MarionetteActivePort")
            port = int(_wait_for(lambda: file.exists() and file.read_text(), "a port"))
            with socket.create_connection(("127.0.0.1", port), WAIT_S) as connection:
                firefox = Firefox(connection.makefile("rwb"))
                firefox.send("NewSession")
                firefox.send("SetWindowRect", width=1200, height=1200)
                firefox.send("Navigate", url=Path(path).resolve().as_uri())
                yield firefox
