"""Open a page in headless Chromium, act in it, and read back what happened."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1300,1000",
    "--virtual-time-budget=60000",
    "--dump-dom",
]
_PROBE = """<script>
const problems = [];
addEventListener("error", (event) => problems.push(event.message));
addEventListener("unhandledrejection", (event) => problems.push(String(event.reason)));
addEventListener("securitypolicyviolation", (event) => problems.push(event.blockedURI));
// Chromium's virtual clock drives timers, but not frames.
window.requestAnimationFrame = (draw) => setTimeout(draw, 16);
window.cancelAnimationFrame = (frame) => clearTimeout(frame);
const pause = (milliseconds = 300) => new Promise((done) => setTimeout(done, milliseconds));
const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
addEventListener("load", async () => {
  const answer = await (async () => { ACTIONS })().catch((error) => problems.push(String(error)));
  document.body.textContent = JSON.stringify({ answer, problems });
});
</script>"""


def run_in_page(page, actions):
    """What the JavaScript `actions` return. Any error or network request in the page fails."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if browser is None:
        pytest.skip("chromium is not on PATH")
    probed = page.with_name("probed.html")
    probe = _PROBE.replace("ACTIONS", actions)
    probed.write_text(page.read_text("utf-8").replace("</head>", f"{probe}</head>", 1), "utf-8")
    command = [browser, *_FLAGS, f"--user-data-dir={page.parent / 'profile'}", probed.as_uri()]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    dump = subprocess.run(command, capture_output=True, check=True, timeout=180, encoding="utf-8")
    found = re.search(r'<body>(\{".*\})</body>', dump.stdout)
    assert found, "the actions did not finish"
    outcome = json.loads(html.unescape(found[1]))
    assert outcome["problems"] == []
    return outcome["answer"]
