"""What a user does on the page: links, zoom, long ids, and finding where two agents part."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import ImageColor

from autostore_env import Generator, Instance, Rules
from autostore_env.render import Recording
from autostore_env.render.palette import COLOURS
from tests.render.test_timeline import play_randomly

webdriver = pytest.importorskip("selenium.webdriver")
Keys = webdriver.Keys

CUT_OFF = """return [...document.querySelectorAll(arguments[0])]
    .filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.textContent)"""


def renamed(instance, name):
    stacks, orders = ([[*map(name, bins)] for bins in lists] for lists in (instance.stacks, instance.orders))
    return Instance(instance.warehouse, stacks, orders)


def go_to(page, fragment):
    """As a user does who edits the address."""
    changed = "new Promise((go) => addEventListener('hashchange', go))"
    page.run(f"const changed = {changed}; location.hash = arguments[0]; await changed", fragment)
    return page.time


def test_barcodes_show_whole(show, by_hand):
    recording = replace(by_hand, instance=renamed(by_hand.instance, lambda name: f"400638133393{name}"))

    page = show(recording, recording, fragment="#t=18", size=(1366, 768))

    assert page.texts(".panel:first-child ol span") == ["", "", "4006381333935"]
    assert page.texts(".port")[0] == "Port: bin 4006381333931 · order 1"
    assert "Blocker 4006381333936 →" in page.texts(".decision")[0]
    assert page.run(CUT_OFF, "ol span, .port, .decision") == []


def test_longer_ids_are_told_apart_and_show_whole_on_hover_and_focus(show, by_hand):
    name = "WAREHOUSE-NORTH-TOTE-{}-OF-THE-BLUE-KIND-WITH-A-LID".format
    page = show(replace(by_hand, instance=renamed(by_hand.instance, name)))

    assert page.texts("ol span") == [f"…USE-NORTH-TOTE-{number}…" for number in (3, 2, 1)]
    assert page.run(CUT_OFF, "ol span") == []
    page.hands().move_to_element(page.find("ol li")).perform()
    assert page.find("#tip").text.startswith(name(3) + ": layer 3")
    page.press(Keys.RIGHT)
    page.run("document.querySelector('.decision').focus()")
    assert f"Blocker {name(3)} → stack 1" in page.find("#tip").text
    page.press(Keys.TAB * 3)
    assert page.find("#tip").text.startswith(name(2) + ": layer 2")


def test_the_address_follows_the_clock_and_leads_back_to_the_moment(show):
    recording = play_randomly(
        Generator("shift", warehouse={"x": 4, "y": 3, "height": 5}, orders=3).draw(0), Rules("shift")
    )[0]
    page = show(recording)
    page.browser.execute_cdp_cmd(
        "Browser.grantPermissions", {"permissions": ["clipboardReadWrite", "clipboardSanitizedWrite"]}
    )

    time, decision = page.press(Keys.RIGHT * 5), page.texts(".decision")
    page.wait_until(f"Number(new URLSearchParams(location.hash.slice(1)).get('t')) === {time}")
    page.find("#copy-link").click()
    page.wait_until("byId('notice').textContent.startsWith('Copied')")

    link = page.run("return navigator.clipboard.readText()")
    assert link == page.browser.current_url
    page.browser.get("about:blank")
    page.browser.get(link)
    assert (page.time, page.texts(".decision")) == (time, decision)

    # Each time as the clock shows it, typed into the address, leads to its decision and not to just before it.
    stops = page.run("return app.decisionStops.map(([time]) => [time, clock(time, 1)])")
    rounded_down = [(time, shown) for time, shown in stops if 0.01 < time % 0.1 < 0.04][:3]
    assert rounded_down
    assert [go_to(page, f"t={shown}") for _, shown in rounded_down] == [time for time, _ in rounded_down]


def test_an_edited_address_moves_the_clock_or_says_why_not(show, toy):
    slow = Instance(replace(toy.warehouse, grip_seconds=600), toy.stacks, toy.orders)
    page = show(Recording("a", slow, Rules("order"), [1, 2, 2, 1]), fragment="#t=25:00")

    assert page.time == 1500
    assert [go_to(page, f"t={text}") for text in ("7.25", "1:00:30.5", "90s")] == [7.25, 3630.5, 90]
    for text in ("soon", "1:75", "-3", "1,5"):
        assert go_to(page, f"t={text}") == 90
        assert page.find("#notice").text.startswith("The address names no time")
    assert go_to(page, "t=99999&stack=2") == page.run("return app.seconds")
    assert page.find("#notice").text.startswith("The replay ends at")
    assert page.texts("h3") == ["Stack 2 (1, 0)"]


LETTERED = """const texts = [], { text } = view.canvas;
view.canvas.text = function (at, words, size) { texts.push([at, String(words), size]); text.apply(this, arguments) };
app.update({});
delete view.canvas.text;
const onGrid = ([[x, y]]) => view.stackUnder(x, y) !== null && x > LEFT_AXIS && y < view.canvas.height - 16;
return texts.filter(onGrid).length"""


@pytest.mark.parametrize("size", [(1366, 650), (420, 800)])
def test_the_default_grid_keeps_its_numbers_in_a_small_window(show, size):
    recording = play_randomly(Generator("order").draw(0), Rules("order"))[0]

    page = show(recording, recording, size=size)

    assert page.run(LETTERED) >= sum(len(stack) < 16 for stack in recording.instance.stacks)
    assert page.run("return document.documentElement.scrollWidth <= innerWidth")
    boxes = "return ['h1', 'h2', '#play'].map((name) => document.querySelector(name).getBoundingClientRect())"
    title, name, play = page.run(boxes)
    assert 0 <= title["top"] < title["bottom"] <= name["top"] < play["bottom"] <= size[1]


def test_a_large_grid_has_axes_and_can_be_zoomed_and_panned(show):
    instance = Generator("shift", warehouse={"x": 50, "y": 40, "height": 12}, orders=1, order_size=1).draw(0)
    recording = play_randomly(instance, Rules("shift"))[0]
    page = show(recording, recording, size=(1366, 768))
    above = page.find(".above canvas")
    middle = "return view.stackUnder(view.canvas.width / 2, view.canvas.height / 2)"

    assert (page.run(LETTERED), page.run("return view.columnTicks")[-2:]) == (0, [40, 45])
    before = page.run(middle)
    for _ in range(4):
        page.hands().scroll_from_origin(
            webdriver.common.actions.wheel_input.ScrollOrigin.from_element(above), 0, -120
        ).perform()
    page.wait_until("app.state.zoom > 3.9")
    assert page.run(LETTERED) > 50
    assert np.abs(np.subtract(divmod(page.run(middle), 40), divmod(before, 40))).max() <= 1
    before, width, ticks = page.run(middle), page.run("return view.width"), page.run("return view.columnTicks")
    page.hands().drag_and_drop_by_offset(above, -5 * width, 0).perform()
    assert page.run(middle) == before + 5 * 40
    assert page.run("return view.columnTicks")[0] > ticks[0]
    assert page.run("return [app.state.selected, app.panels[1].views[0].left === view.left]") == [None, True]
    above.click()
    assert page.run("return app.state.selected") == before + 5 * 40

    # Zoomed with the keys, it follows the digging.
    page.press(Keys.ESCAPE, "f", "i", "i")
    x, y = page.run("return centre(view.cell(...app.data.floor.spots[app.panels[0].scene.dug]))")
    assert (0 < x < above.size["width"], 0 < y < above.size["height"], page.run(LETTERED) > 50) == (True,) * 3


def test_the_largest_differences_and_the_curve_lead_to_their_orders(show):
    instance = Generator("shift", warehouse={"x": 4, "y": 3, "height": 5}, orders=6).draw(0)
    runs = [play_randomly(instance, Rules("shift"), seed) for seed in (0, 1)]
    ends = np.array([[0] + [e.end for e in simulator.events if e.kind == "end_order"] for _, simulator, _ in runs])
    gaps = np.diff(ends[1] - ends[0])
    starts = {order: ends[:, order][:: 1 if gaps[order] > 0 else -1] for order in np.argsort(-abs(gaps))[:2]}
    page = show(*(recording for recording, _, _ in runs))

    for order in [*sorted(starts, key=lambda order: starts[order][1])] * 2:
        page.find("#difference").click()
        assert page.time == pytest.approx(starts[order][1], abs=1e-6)
        assert page.find("#notice").text.startswith(f"Order {order + 1},")
        assert f"random {int(gaps[order] > 0)} needs {abs(gaps[order]):.1f} s more" in page.find("#notice").text
        page.find("#notice a").click()
        assert page.time == pytest.approx(starts[order][0], abs=1e-6)

    saved = np.sign(gaps.sum()) * (ends[1] - ends[0])
    assert page.run("return app.curve.scale")[:2] == [f"{value + 0:.3g} s" for value in (saved.min(), saved.max())]
    curve, x = page.find("#curve"), page.run("return app.curve.x(app.seconds / 4)")
    page.hands().move_to_element_with_offset(curve, round(x - curve.size["width"] / 2), 0).click().perform()
    assert page.time == pytest.approx(ends.max() / 4, rel=0.03)


def test_the_headline_ranks_by_the_objective(show):
    # Bin 3 can go onto the next target, and be moved again, or far away for good.
    instance = Instance(
        {"x": 9, "y": 1, "height": 2, "bin_length": 9},
        [[1, 3], [2], *[[f"a{n}", f"b{n}"] for n in range(6)], []],
        [[1, 2]],
    )
    plans = {"quick": [1, 0], "thrifty": [8]}

    headlines = []
    for objective in ("seconds", "moves"):
        rules = Rules("relocation", "received", "none", objective)
        page = show(*(Recording(name, instance, rules, plan) for name, plan in plans.items()))
        page.press(Keys.END)
        headlines += page.texts("#headline")

    assert headlines[0].startswith("quick has saved ")
    assert headlines[1] == "thrifty has saved 1 relocation (50%)"


def test_space_plays_after_a_menu(show, by_hand):
    page = show(by_hand, speed=0.5)

    page.find("#speed option:nth-child(2)").click()
    assert page.run("return document.activeElement.id") == "speed"
    page.press(" ")
    assert page.texts("#play") == ["Pause"]
    page.find("#colouring option:nth-child(2)").click()
    page.press(" ")
    assert page.run("return [app.state.playing, app.state.colouring, byId('speed').value]") == [False, "demand", "1"]


def test_the_clock_waits_while_the_slider_is_held(show, by_hand):
    page = show(by_hand, speed=1)
    page.press(" ")

    page.hands().click_and_hold(page.find("#time")).perform()
    held = page.time
    page.run("for (let frame = 0; frame < 5; frame++) await new Promise(requestAnimationFrame)")
    assert page.time == held == pytest.approx(29 / 2, abs=0.3)
    page.hands().release().perform()
    page.wait_until(f"app.state.time > {held}")


@pytest.mark.parametrize(("grip", "seconds", "clock"), [(0.01, "19.1", "0:19.1"), (600.125, "3,619.8", "1:00:19.8")])
def test_the_final_time_is_rounded_in_one_way(show, toy, grip, seconds, clock):
    # Six hoists and 19 s: 19.06 s, and 3,619.75 s.
    instance = Instance(replace(toy.warehouse, grip_seconds=grip), toy.stacks, toy.orders)
    page = show(Recording("a", instance, Rules(), [2, 2, 2]))

    page.press(Keys.END)

    assert page.texts(".progress, #clock") == [f"{clock} / {clock}", f"done in {seconds} s · 3 relocations"]


def test_the_slash_on_a_closed_target_stands_out(show, by_hand):
    page = show(by_hand, fragment="#t=2")

    # The stack at (1, 1) holds a target. A tenth of the way along its diagonal is clear of its frame and its text.
    point = "((box) => [box[0] + 0.1 * box[2], box[1] + 0.9 * box[3]].map(Math.floor))(view.cell(1, 1))"
    assert sum(page.colour("view", point)) < 0.5 * sum(ImageColor.getrgb(COLOURS["target"]))
