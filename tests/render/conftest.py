"""One headless Chromium for all tests of the page."""

import os
import shutil

import pytest

from autostore_env import Rules
from autostore_env.render import Recording, save_replay

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture(scope="package")
def browser(tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not chromium or not driver:
        pytest.skip("chromium and chromedriver are not on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    for flag in (*FLAGS.split(), f"--user-data-dir={tmp_path_factory.mktemp('profile')}", *as_root):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE", "performance": "ALL"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SE_OFFLINE", "true")
        patch.setenv("SE_AVOID_STATS", "true")
        with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
            chrome.get("about:blank")
            yield chrome


class Page:
    def __init__(self, browser, address, size):
        self.browser, self.address = browser, address
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        browser.get_log("performance")
        browser.get(address)
        self.run("")

    def run(self, script, *arguments):
        """The script sees `app`, and the first panel's `gantt` and `view` from above."""
        wrapped = f"return ready.then(async (app) => {{ const {{ gantt, views: [view] }} = app.panels[0]; {script} }})"
        return self.browser.execute_script(wrapped, *arguments)

    def wait_until(self, condition):
        self.run(f"while (!({condition})) await new Promise((go) => setTimeout(go, 20))")

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        return self.run("return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)", selector)

    @property
    def time(self):
        return self.run("return app.state.time")

    def hands(self):
        from selenium.webdriver import ActionChains

        return ActionChains(self.browser, 0)

    def press(self, *keys, shift=False):
        """Returns the time afterwards."""
        from selenium.webdriver import Keys

        typing = self.hands().key_down(Keys.SHIFT) if shift else self.hands()
        typing.send_keys(*keys).key_up(Keys.SHIFT).perform()
        return self.time

    def colour(self, canvas, point):
        """At a point that a script computes."""
        return tuple(self.run(f"return [...{canvas}.canvas.pen.getImageData(...{point}, 1, 1).data]")[:3])


@pytest.fixture
def show(browser, tmp_path):
    """Opens a replay. An error or a refused request in the browser's console fails the test."""

    def open_page(*recordings, fragment="", size=(1280, 900), **keywords):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.html"
        save_replay(recordings, path, **keywords)
        return Page(browser, path.as_uri() + fragment, size)

    yield open_page
    assert browser.get_log("browser") == []


@pytest.fixture
def by_hand(toy):
    """The digger decides at 2, 10 and 18 s. The carrier's return, at 25 s, ends the order at 29."""
    probabilities = [[0, 0.75, 0.25, 0], [0, 0, 1, 0], [0, 0, 1, 0], [0, 1, 0, 0]]
    return Recording("by hand", toy, Rules("order"), [1, 2, 2, 1], probabilities)
