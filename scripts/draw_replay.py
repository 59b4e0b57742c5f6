"""Remake docs/images/replay.gif and replay-page.png, and print the GIF's caption. It needs Chromium and its driver.

A few orders can show either agent ahead, so the window is the one where both keep nearest to their mean pace.
"""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import typer
from numpy.lib.stride_tricks import sliding_window_view
from selenium import webdriver

from autostore_env import Generator, Rules
from autostore_env.agents import make_agent
from autostore_env.eval.episode import play
from autostore_env.models import simulate
from autostore_env.render import Recording, save_replay

IMAGES = Path(__file__).parents[1] / "docs" / "images"
ORDERS_SHOWN, SPEED = 16, 12


def finish_seconds(recording: Recording) -> list[float]:
    simulator = simulate(recording.instance, recording.rules, record_events=True)
    simulator.play_all(recording.actions)
    return [0.0, *(event.end for event in simulator.events if event.kind == "end_order")]


def photograph(address: str, picture: Path) -> None:
    os.environ.update(SE_OFFLINE="true", SE_AVOID_STATS="true")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    for flag in ("--headless", "--no-sandbox", "--disable-background-networking", "--disable-component-update"):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        screen = {"width": 1366, "height": 768, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        browser.get(address)
        browser.execute_script("return ready.then((app) => app.resize())")
        browser.save_screenshot(picture)


def main(agent: str = "ppo", baseline: str = "put-back") -> None:
    instance, recordings = Generator("site", preset="real").draw(0, "test"), []
    for name in (agent, baseline):
        result = play(instance, make_agent(name, "site"), Rules("site"))
        recordings.append(Recording(name, instance, result.rules, result.actions))
    finishes = np.array([finish_seconds(recording) for recording in recordings])
    # By agent, first order and orders shown so far: the seconds since the window's start.
    windows = sliding_window_view(finishes, ORDERS_SHOWN + 1, axis=1)
    windows = windows - windows[:, :, :1]
    steady = finishes[:, -1:, None] / len(instance.orders) * np.arange(ORDERS_SHOWN + 1)
    strays = np.square(windows - steady)
    skipped = int((strays.mean(axis=2) + strays[:, :, -1]).sum(axis=0).argmin())
    saved, saved_in_all = (1 - seconds[0, -1] / seconds[1, -1] for seconds in (windows[:, skipped], finishes))

    window = {"from_order": skipped + 1, "overwrite": True}
    save_replay(recordings, IMAGES / "replay.gif", first_orders=ORDERS_SHOWN, speed=SPEED, **window)
    with TemporaryDirectory() as folder:
        page = Path(folder, "site.html")
        save_replay(recordings, page, title="site.json", first_orders=5 * ORDERS_SHOWN, **window)
        photograph(f"{page.as_uri()}#t=800&robot=7", IMAGES / "replay-page.png")
    print(
        f"`{agent}` and `{baseline}` on the real preset, at {SPEED} times the speed. The {ORDERS_SHOWN} orders were "
        f"chosen as typical: `{agent}` needs {saved:.0%} less time on them, and {saved_in_all:.0%} less on "
        f"all {len(instance.orders):,}."
    )


if __name__ == "__main__":
    typer.run(main)
