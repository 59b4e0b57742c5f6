"""The sites that a sweep builds."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from autostore_env import Generator, InputError, Instance
from autostore_env.eval.sweep.variants import Choices

FLOOR = """
P . . . . . #
. o o o o . #
P o o o o . .
. o o o o o .
. . . . . . .
"""


def draw(**keywords):
    return Generator("site", **{"warehouse": {"x": 8, "y": 6, "height": 6}, "orders": 40, **keywords}).draw(0)


def only(original, *settings, **choices):
    (layouts,) = Choices(settings=settings, **{"layouts": 1, **choices}).sites(original).values()
    return layouts[0]


def depths(site):
    return {name: len(stack) - layer for stack in site.stacks for layer, name in enumerate(stack, 1)}


def test_all_but_the_fleet_stays_as_the_file_has_it():
    site = {"traffic": True, "turn_seconds": 2, "pauses": [[5, 9]], "demand_half_life": 70, "parking": False}
    original = Generator("site", floor=FLOOR, warehouse={"height": 4}, fill=0.7, orders=2, **site).draw(0)
    original = replace(original, order_ids=["a", "b"], start_time="2024-03-01T08:00", fillers=3)
    assert only(original, robots="3") == replace(original, site=replace(original.site, robots=3))


def test_traffic_is_on_unless_it_is_turned_off():
    assert only(draw()).site.traffic
    turning = draw(traffic=True, turn_seconds=1)
    for site in (only(turning, fixed={"traffic": False}).site, only(turning, "traffic=False").site):
        assert (site.traffic, site.turn_seconds) == (False, 0)


def test_settings_reach_the_warehouse_the_site_and_the_rules():
    settings = ["port_seconds=8, 20.5", "acceleration=none", "open_orders=6", "lookahead=0", "dispatch=agent"]
    sites = Choices("8,4", settings=settings, layouts=1).sites(draw())
    played = [(site.warehouse.port_seconds, site.site.robots) for (site,) in sites.values()]
    assert played == [(8, 4), (8, 8), (20.5, 4), (20.5, 8)]
    for (site,) in sites.values():
        assert (site.warehouse.acceleration, site.site.open_orders) == (None, 6)
        assert (site.rules["lookahead"], site.rules["dispatch"]) == (0, "agent")


def test_layouts_move_the_bins_but_keep_their_depths_and_are_the_same_for_each_fleet():
    original = draw(level=False, fill=0.7)
    small, large = Choices("2,5", layouts=3).sites(original).values()
    assert [site.stacks for site in small] == [site.stacks for site in large]
    assert small[0].stacks == original.stacks
    assert len({site.stacks for site in small}) == 3
    for site in small:
        assert depths(site) == depths(original)
        assert list(map(len, site.stacks)) == list(map(len, original.stacks))


@pytest.mark.parametrize(("height", "stacks"), [(3, 96), (12, 24)])
def test_another_height_keeps_the_bins_their_sequence_from_the_top_and_the_fill(height, stacks):
    original = draw(fill=0.9)
    site = only(original, f"height={height}")
    assert (site.warehouse.height, site.warehouse.stacks) == (height, stacks)
    assert np.ptp([len(stack) for stack in site.stacks]) <= 1
    before, after = depths(original), depths(site)
    assert before.keys() == after.keys()
    pairs = sorted((before[name], after[name]) for name in before)
    assert [new for _, new in pairs] == sorted(after.values())


def test_ports_keep_to_their_sides():
    original = draw(ports=[[8, 0], [3, -1]])
    assert only(original).site.ports == ((8, 0), (3, -1))
    assert set(only(original, ports="4").site.ports) == {(8, 1), (8, 4), (2, -1), (6, -1)}
    lower = only(original, "height=3")
    assert (lower.warehouse.x, lower.warehouse.y) == (12, 8)
    assert set(lower.site.ports) == {(12, 4), (6, -1)}


def test_a_drawn_floor_keeps_its_shape():
    original = Generator("site", floor=FLOOR, warehouse={"height": 4}, fill=0.7, orders=5).draw(0)
    higher = only(original, "height=6", ports="3")
    assert higher.site.ports == ((0, 0), (0, 2), (0, 4))
    assert [bool(stack) for stack in higher.stacks] == original.site.has_stack(original.warehouse).tolist()
    with pytest.raises(InputError, match="36 bins don't fit in this floor's 13 stacks at a height of 2"):
        only(original, "height=2")


def test_growth_scales_each_days_orders_and_leaves_the_nights_empty():
    releases = [day * 86_400 + 600 * order for day in range(2) for order in range(20)]
    original = replace(draw(), release_seconds=releases, order_ids=range(40))
    for growth in (0.5, 1, 1.5, 2.2):
        site = only(original, f"growth={growth}")
        days, times = np.divmod(site.release_seconds, 86_400)
        assert Counter(days) == {0: 20 * growth, 1: 20 * growth}
        assert times.max() <= 19 * 600 + 3600
        for name, order, release in zip(site.order_ids, site.orders, site.release_seconds, strict=True):
            source = int(name.removeprefix("copy of "))
            assert order == original.orders[source]
            assert abs(release - releases[source]) > 3600 if "copy" in name else release == releases[source]


def test_a_single_stack_can_be_lowered():
    original = Instance({"x": 2, "y": 1, "height": 4}, [[1, 2, 3], [4]], [[1]], site={"robots": 1})
    assert sorted(depths(only(original, "height=1"))) == ["1", "2", "3", "4"]
