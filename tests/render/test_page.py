"""The replay page, in headless Chromium."""

import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import ImageColor

from autostore_env import Generator, Instance, Rules
from autostore_env.render import Recording
from autostore_env.render.palette import COLOURS, RAMPS
from autostore_env.render.playhead import Playhead
from autostore_env.render.timeline import Timeline
from tests.reference import random_instance
from tests.render.test_site import small_site
from tests.render.test_timeline import play_randomly, stacks_at

webdriver = pytest.importorskip("selenium.webdriver")
Keys = webdriver.Keys

SCENES = """return arguments[0].map((time) => {
    app.seek(time);
    return app.panels.map(({ scene }) => ({
        ...scene,
        stacks: scene.stacks.map((bins) => bins.map((bin) => app.data.ids[bin])),
        options: [...scene.options],
        marks: [...scene.marks].filter(([stack]) => stack >= 0),
        wanted: null,
        step: null,
        choice: scene.choice && { ...scene.choice, options: [...scene.choice.options] },
    }));
})"""


@pytest.mark.parametrize(
    ("instance", "task"),
    [
        (Generator("shift", warehouse={"x": 3, "y": 5, "height": 5, "port": [9, -7]}, orders=4).draw(0), "shift"),
        (
            Generator("shift", warehouse={"x": 4, "y": 3, "acceleration": 1, "port_seconds": 2}, orders=2).draw(1),
            "shift",
        ),
        (Generator(warehouse={"x": 4, "y": 3, "height": 5}).draw(2), "relocation"),
        (Instance.from_dict(random_instance(3)), "order"),
        (Generator("site", warehouse={"x": 4, "y": 6, "height": 4}, fill=0.85, orders=6).draw(0), "site"),
    ],
)
def test_the_page_shows_the_simulators_state_at_any_time(show, instance, task):
    other = Rules(task) if task == "site" else Rules(task, "received", "none")
    runs = [play_randomly(instance, rules, seed) for seed, rules in enumerate((Rules(task), other))]
    end = max(simulator.seconds for _, simulator, _ in runs)
    times = [*np.random.default_rng(0).uniform(0, end, 20).tolist(), end + 1, 0]  # It seeks both ways.

    page = show(*(recording for recording, _, _ in runs))

    for side, scenes in enumerate(zip(*page.run(SCENES, times), strict=True)):
        recording, simulator, legal = runs[side]
        player = Playhead(Timeline(recording))
        decided = [event for event in simulator.events if event.kind in ("set_blocker", "lift_parked", "set_return")]
        for time, shown in sorted(zip(times, scenes, strict=True), key=lambda pair: pair[0]):
            assert shown["stacks"] == stacks_at(instance, simulator.events, time)
            drawn = player.advance_to(time)
            places = [[*pose["spot"], pose["layer"]] for pose in shown["poses"]]
            assert np.array(places) == pytest.approx(
                np.array([[*pose.spot, pose.layer] for pose in drawn.poses]), abs=1e-3
            )
            assert (shown["dug"], shown["choice"] is None) == (drawn.dug, drawn.choice is None)
            assert dict(shown["marks"]) == drawn.marks
            if choice := shown["choice"]:
                assert decided[choice["row"]].depart == max(each.depart for each in decided if each.depart <= time)
                assert choice["chosen"] == simulator.actions[choice["row"]]
                assert np.flatnonzero(np.array(choice["options"]) >= 0).tolist() == legal[choice["row"]]
    page.press(Keys.END)
    assert page.texts(".progress")[0].startswith(f"done in {runs[0][1].seconds:,.1f} s · {runs[0][1].relocations} ")
    assert f" has saved {abs(runs[0][1].seconds - runs[1][1].seconds):,.1f} s" in page.texts("#headline")[0]
    assert page.texts("#basis")[0].endswith(", under different rules") == (task != "site")


def test_a_site_shows_its_ports_and_parked_bins_and_hides_the_slashes_while_it_plays(show):
    page = show(Recording("a", small_site(), Rules("site"), [3, 3, 4, 5, 6]), fragment="#t=7&stack=3", speed=0.5)

    assert page.texts(".port") == ["Port 0: bin 1 · 1 in queue · order 1", "Port 1: no bin"]
    assert page.texts("ol .parked span") == ["4"]
    corner = "[view.cell(1, 1)[0] + 6, view.cell(1, 1)[1] + 6]"
    assert page.colour("view", corner) == ImageColor.getrgb(COLOURS["parked"])
    slashed = "return app.panels[0].scene.options.filter((option) => option < 0).length"
    assert page.run(slashed) == 1
    page.press(" ")
    assert page.run(slashed) == 0


def test_the_keyboard_steps_plays_and_looks_into_stacks(show, by_hand):
    page = show(by_hand, speed=5)

    assert page.press(Keys.RIGHT) == 2
    assert page.texts(".decision") == ["Decision 1, digger. Blocker 3 → stack 1 (0, 1), of 2 legal, with 75.0%"]
    assert [page.press(key) for key in (Keys.RIGHT, Keys.RIGHT, Keys.RIGHT, Keys.LEFT)] == [10, 18, 25, 18]
    page.press(Keys.UP, Keys.UP, shift=True)
    assert page.texts("h3, .note, ol span") == ["Stack 2 (1, 0)", "1 bin · 100.0% likely", "", "", "2"]
    page.press(Keys.ESCAPE)
    assert page.texts("h3") == ["Stack 3 (1, 1)"]
    assert [page.press(key) for key in (Keys.PAGE_DOWN, Keys.PAGE_UP, Keys.END, Keys.HOME)] == [29, 0, 29, 0]
    page.press("+", "+", "+", "+", "-", "z")
    assert page.run("return [byId('speed').value, app.state.span]") == ["50", 14.5]
    page.press(" ")
    wait = "const check = (done) => (app.state.playing ? setTimeout(check, 20, done) : done(app.state.time));"
    assert page.run(f"{wait} return new Promise(check)") == 29
    assert page.press("-" * 9, " ", " ") < 29
    assert page.texts("#play") == ["Play"]


def test_stepping_visits_every_decision_in_the_clocks_order(show):
    # Whole seconds, so that both AGVs sometimes decide at once.
    physics = {"bin_length": 1, "bin_width": 1, "bin_height": 0.5, "horizontal_speed": 1, "vertical_speed": 1}
    instance = Generator("shift", warehouse={"x": 3, "y": 3, "height": 4, **physics}, orders=8).draw(3)
    recording, simulator, _ = play_randomly(instance, Rules("shift"))
    times = [event.depart for event in simulator.events if event.kind.startswith("set")]
    assert times != sorted(times)
    assert len(set(times)) < len(times)

    step = "byId('next').click(); return app.panels[0].scene.choice.row"
    visited = show(recording).run(f"return arguments[0].map(() => {{ {step} }})", times)

    assert visited == np.argsort(times, kind="stable").tolist()


def test_the_pixels_show_the_decision_and_the_gantt_chart(show, by_hand):
    page, rgb = show(by_hand, fragment="#t=2"), ImageColor.getrgb

    def cell(column, row):
        return page.colour("view", f"[view.cell({column}, {row})[0] + 8, view.cell({column}, {row})[1] + 8]")

    # The ramp follows the square root: 0.75 and 0.25 are steps 21 and 12 of 24.
    assert [cell(0, 1), cell(1, 0)] == [rgb(RAMPS["probability"][step]) for step in (21, 12)]
    assert cell(1, 1) == rgb(COLOURS["target"])
    # The digger digs until 10 s, and the carrier waits for it. The carrier is on its way to the port from 13 s.
    for time, lane, colour in [(5, 0, "blue"), (5, 1, "slash"), (11, 1, "blue"), (13.5, 1, "target"), (27, 1, "green")]:
        assert page.colour("gantt", f"[gantt.x({time}), gantt.agvsTop + {lane + 0.4} * gantt.lane]") == rgb(
            COLOURS[colour]
        )


def test_the_mouse_selects_a_stack_and_moves_the_slider(show, by_hand):
    page = show(by_hand)
    above, slider = (page.browser.find_element("css selector", name) for name in (".above canvas", "#time"))

    # Three columns with the port's, and two rows: this is cell (1, 1).
    webdriver.ActionChains(page.browser, 0).move_to_element_with_offset(above, 120, 40).click().perform()
    assert page.texts("h3, ol span") == ["Stack 3 (1, 1)", "", "6", "5"]
    slider.click()
    assert page.run("return app.state.time") == pytest.approx(29 / 2, abs=0.2)


def test_ids_stay_text_and_nothing_is_requested(show):
    ids = ["</script><b>", "<img src=a.png>", "<!--", "$data ${x}", "007", "=1+1 \u2028 箱"]
    instance = Instance({"x": 3, "y": 1, "height": 6}, [ids, [], []], [ids[:1]])
    recording = replace(play_randomly(instance, Rules("order"))[0], name=ids[1])

    page = show(recording, recording, title=ids[0])

    assert page.texts(".panel:first-child ol span") == [ids[5].replace("\u2028", "\\u2028"), *ids[4::-1]]
    assert page.texts("title, h1, h2") == [ids[0], ids[0], f"{ids[1]} (1)", f"{ids[1]} (2)"]
    page.press(Keys.RIGHT, Keys.END)
    assert page.texts(".port") == [f"Port: bin {ids[0]}"] * 2
    assert page.texts("b:not(.shares b), img") == []
    log = [json.loads(entry["message"])["message"] for entry in page.browser.get_log("performance")]
    requested = {entry["params"]["request"]["url"] for entry in log if entry["method"] == "Network.requestWillBeSent"}
    assert requested - {"data:,"} == {page.address}


def test_an_episode_that_takes_no_time_opens(show):
    recording = Recording("a", Instance({"x": 2, "y": 1, "height": 1}, [[1], []], [[]]), Rules("shift"), [])
    page = show(recording, recording)

    assert page.press(Keys.RIGHT, " ", "z") == 0
    assert page.texts(".progress") == ["done in 0.0 s · 0 relocations"] * 2
