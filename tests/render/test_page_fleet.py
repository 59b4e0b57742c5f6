"""What a user does on the page of a fleet: follow one robot, and find the bottleneck."""

import gzip
from dataclasses import replace
from pathlib import Path

import pytest

from autostore_env import Generator, Instance, Rules
from autostore_env.eval.benchmark.suites import SUITES, built_in_suite
from autostore_env.problem.settling import settle_rules
from autostore_env.render import Recording
from autostore_env.render.palette import BLOCKED, COLOURS, RAMPS
from autostore_env.render.timeline import Timeline
from tests.render.conftest import Page
from tests.render.test_page_controls import CUT_OFF
from tests.render.test_site import small_site
from tests.render.test_timeline import play_randomly
from tests.render.test_traffic import walled_site

Keys = pytest.importorskip("selenium.webdriver").Keys

SEEK_EVERYWHERE = """const [left, top, columns, rows] = app.data.floor.bounds;
const isOnTheFloor = (path, time) =>
    holds([left, top, columns - 0.999, rows - 0.999], ...between(path, time, app.data.floor.ramp_seconds));
const staysOn = app.data.runs[0].agvs.every(({ path }) => path.times.every((time) => isOnTheFloor(path, time)));
app.seek(app.seconds / 2);
return [staysOn, view.canvas.pen.getImageData(0, 0, 1, 1).data[0]]"""


def first_of_each_group():
    return {(suite, case.group): case for suite in SUITES for case in reversed(built_in_suite(suite).cases)}.values()


def test_a_page_of_every_built_in_group_opens(show):
    for case in first_of_each_group():
        whole = case.instance
        instance = replace(
            whole, orders=whole.orders[:3], release_seconds=whole.release_seconds and whole.release_seconds[:3]
        )

        page = show(
            play_randomly(instance, settle_rules({"task": case.task}, instance))[0], size=(900, 600), first_orders=1
        )

        # No AGV leaves the floor at either end of a leg, and the canvas is white, where a failed script left it black.
        assert page.run(SEEK_EVERYWHERE) == [True, 255], case.name
        assert page.browser.get_log("browser") == [], case.name


def test_a_page_of_version_2_still_opens(browser, tmp_path):
    (tmp_path / "a.html").write_bytes(gzip.decompress((Path(__file__).parent / "replay-v2.html.gz").read_bytes()))
    page = Page(browser, (tmp_path / "a.html").as_uri(), (1280, 900))

    assert page.press(Keys.END) == 29
    assert (page.texts(".progress"), browser.get_log("browser")) == (["done in 29.0 s · 3 relocations"], [])


def click(page, canvas, point):
    element, (x, y) = page.find(canvas), page.run(f"return {point}")
    offset = round(x - element.size["width"] / 2), round(y - element.size["height"] / 2)
    page.hands().move_to_element_with_offset(element, *offset).click().perform()


@pytest.fixture(scope="module")
def fleet():
    instance = Generator("site", warehouse={"x": 25, "y": 20}, robots=24, ports=4, orders=14).draw(0)
    return play_randomly(instance, Rules("site"))[:2]


def test_a_clicked_robot_is_followed_through_its_own_decisions(show, fleet):
    recording, simulator = fleet
    page = show(recording, recording, fragment="#t=20", size=(1366, 768))

    click(page, ".above canvas", "centre(view.bodies.at(-1)[1])")

    robot = page.run("return view.bodies.at(-1)[0]")
    own = [event for event in simulator.events if event.agv == f"robot_{robot}" and event.bin]
    decided = [
        event for event in own if event.kind in ("set_blocker", "lift_parked", "set_return") and event.depart > 20
    ]
    assert len(decided) >= 3
    for event in decided[:3]:
        assert page.press(Keys.RIGHT) == pytest.approx(event.depart)
        decision, step = page.texts(".panel:first-child .captions p")
        assert (f", robot {robot}. " in decision, f" {event.bin} " in step) == (True, True)
        dug = [
            each.place for each in own if each.kind in ("lift_blocker", "lift_target") and each.depart < event.depart
        ]
        assert page.run("return app.panels[0].scene.dug") == (event.place if event.kind == "set_return" else dug[-1])
    following = own[own.index(decided[2]) + 1]
    assert page.press(Keys.DOWN) == pytest.approx(following.depart)

    page.browser.get(page.run("const link = app.address.write(); return link"))
    page.browser.refresh()
    assert page.run("return app.panels.map((panel) => panel.scene.followed)") == [robot, None]
    click(page, ".gantt canvas", "[40, gantt.agvsTop + 23.5 * gantt.lane]")
    assert page.texts(".step")[0].startswith("Robot 23 ")
    page.press("r")
    assert page.run("return app.state.followed") == {"panel": 1, "agv": 0}
    page.press(Keys.ESCAPE)
    assert page.run("return app.state.followed") is None


def test_two_fleets_of_24_fit_a_laptops_screen_and_play_is_the_first_stop_of_tab(show, fleet):
    page = show(fleet[0], fleet[0], fragment="#t=60", size=(1366, 768))

    scrolling = "[document.documentElement, ...document.querySelectorAll('.chart, .ports, ol')]"
    assert page.run(f"return {scrolling}.filter((each) => each.scrollHeight > each.clientHeight).length") == 0
    assert page.run("return [gantt.agvs.length, gantt.lane >= 7, view.height >= 11]") == [24, True, True]
    assert page.run(CUT_OFF, "h3, .note, .figures li, .shares li") == []
    page.press(Keys.TAB)
    assert page.run("return document.activeElement.id") == "play"


def test_each_port_has_its_figures_so_far(show):
    page = show(Recording("a", small_site(), Rules("site"), [3, 3, 4, 5, 6]), fragment="#t=40")

    # Port 0 picks from 4 s on, 20 s a bin. Robot 2 queues from 6 to 24 s, and robot 1 from 21 s.
    assert page.texts(".figures li") == ["1 pick · 90% busy · 0:37 queued", "0 picks · 0% busy · 0:00 queued"]
    assert {"queueing31%", "picking30%"} <= set(page.texts(".shares li"))
    assert [page.colour("gantt", f"[gantt.x(30), AXIS + {lane} * PORT_LANE + 5]")[0] for lane in (0, 1)] == [28, 245]


def test_stepping_reaches_the_jobs_chosen_at_the_start(show):
    page = show(play_randomly(small_site(), Rules("site", dispatch="agent"))[0])

    for keys, expected in (([Keys.RIGHT], 1), ([Keys.RIGHT], 2), ([Keys.HOME, Keys.RIGHT], 1)):
        assert page.press(*keys) == 0
        assert page.texts(".decision")[0].startswith(f"Decision {expected}, robot {expected - 1}. ")


def test_the_list_shows_accents(show):
    def pixels_of_top_label(name):
        instance = Instance({"x": 3, "y": 1, "height": 40}, [[*range(39), name], [], []], [[name]])
        page = show(play_randomly(instance, Rules("order"))[0], size=(1366, 768))
        return page.find("ol li").screenshot_as_png

    assert pixels_of_top_label("ÖL-15") != pixels_of_top_label("OL-15")


def test_the_page_shows_walls_blocked_robots_and_where_they_stood(show):
    recording = play_randomly(walled_site(), Rules("site", dispatch="agent"))[0]
    line = Timeline(recording)
    (column, row), seconds = max(line.blocked_seconds().items(), key=lambda each: each[1])
    start, end, _ = next(each for each in line.agvs[0].activity.stretches(0, line.seconds) if each[2][0] == BLOCKED)
    page = show(recording, fragment=f"#t={(start + end) / 2:.3f}&robot=0")

    def colour(column, row):
        return "#" + bytes(page.colour("view", f"view.cell({column}, {row}).slice(0, 2).map((at) => at + 9)")).hex()

    assert (colour(1, 1), colour(2, 2)) == (COLOURS["wall"], COLOURS["track"])
    assert page.texts(".step")[0].endswith(" · blocked by traffic")
    page.press("b")
    assert (colour(column, row), page.find("#blocked-scale").text) == (
        RAMPS["blocked"][-1],
        f"0\n{seconds:.1f} s blocked in all",
    )
    click(page, ".above canvas", "centre(view.cell(1, 1))")
    assert page.run("return app.state.selected") is None
