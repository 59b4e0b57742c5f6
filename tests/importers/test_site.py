"""An order log as a site: its fleet, its physics and its release times."""

from dataclasses import replace
from datetime import datetime

import pytest

from autostore_env import Generator, InputError, Instance, Site

# Orders come at 16:00, 16:10 and 16:40, and at 8:40 the next day.
LOG = """order,item,time
4,e,2025-03-04 08:40
1,a,2025-03-03 16:00
2,b,2025-03-03 16:15
2,c,2025-03-03 16:10
3,d,2025-03-03 16:40
"""


@pytest.mark.parametrize(
    ("keywords", "minutes", "said"),
    [
        ({}, [0, 10, 40, 1_000], "which span 16.7 h"),
        ({"warm_up": 0.25}, [0, 30, 990], "which span 16.5 h"),
        ({"max_lines": 1}, [0, 10, 10, 40, 1_000], "mean 2.5 bins an hour, over the 2 hours in which orders come"),
        ({"speed_up": 10}, [0, 1, 4, 100], "at 10 times the speed"),
        ({"max_gap_minutes": 20}, [0, 10, 30, 50], "gaps cut to 20 min: 2"),
        ({"max_gap_minutes": 20, "speed_up": 2}, [0, 5, 15, 25], "peak hour 5 bins"),
        ({"release_at_once": True}, None, "all orders at the start, as asked"),
        ({"time_column": "none"}, None, "all orders at the start, since the log has no times"),
    ],
)
def test_the_logs_times_become_release_times(read, keywords, minutes, said):
    imported = read(LOG, robots=2, **keywords)

    assert imported.instance.release_seconds == (minutes and tuple(60 * each for each in minutes))
    assert imported.instance.rules == {"task": "site"} | ({"objective": "lead_time"} if minutes else {})
    assert said in imported.summary


def test_a_site_has_traffic_the_vendors_pitch_and_a_half_life_unless_told_otherwise(read):
    size, default = {"x": 16, "y": 10, "height": 16}, Generator("site")

    usual = read(LOG, robots=6, warehouse=size).instance
    other = read(LOG, robots=6, warehouse={"port_seconds": 3, "acceleration": None, "port": [0, -1]}).instance

    assert usual.warehouse == replace(default.warehouse, bin_length=0.705, bin_width=0.48)
    assert usual.site == replace(default.site, traffic=True, demand_half_life=10_000)
    assert (other.warehouse.port_seconds, other.warehouse.acceleration, other.warehouse.grip_seconds) == (3, None, 1.5)
    assert other.site.ports == ((0, -1),)


def test_a_sites_grid_is_nearly_full_and_wide_enough_for_its_ports(read):
    large = read("order,item\n" + "".join(f"1,{item}\n" for item in range(2_500)), robots=1).instance
    small = read(LOG, robots=1, ports=4).instance

    assert large.warehouse.slots == 2_560
    assert small.site.ports == ((-1, 0), (-1, 1), (-1, 2), (-1, 3))


def test_the_command_writes_a_site(autostore, tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    flags = "--robots 12 --ports -1:0,0:-1 --open-orders 2 --no-parking --max-gap-minutes 5 --speed-up 5 --warm-up 0"

    finished = autostore("import", "--orders", tmp_path / "log.csv", "--out", tmp_path / "site.json", *flags.split())

    instance = Instance.load(tmp_path / "site.json")
    assert instance.site == Site(
        12, [(-1, 0), (0, -1)], parking=False, open_orders=2, traffic=True, demand_half_life=10_000
    )
    assert instance.release_seconds == (0, 60, 120, 180)
    assert "robots: 12; ports at x:y -1:0, 0:-1; open orders at each: 2; no parking" in finished.out


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"robots": None, "ports": 2}, "pass --robots too"),
        ({"robots": None, "speed_up": 2}, "pass --robots too"),
        ({"robots": 0}, "robots must be a whole number from 1"),
        ({"ports": 0}, "ports must be a whole number from 1"),
        ({"ports": [[0, 0]]}, "must lie outside"),
        ({"ports": 2, "warehouse": {"port": [0, -1]}}, "give only one"),
        ({"ports": 3, "warehouse": {"y": 2}}, "3 ports don't fit"),
        ({"speed_up": 0}, "--speed-up.* should be greater"),
        ({"site": {"robots": 2}}, "site must be a Site"),
        ({"floor": "ooo\nPoo", "warehouse": {"x": 4}}, "give only its height"),
        ({"no_stack": [[0, 0]]}, "must give its x and y"),
        ({"speed_up": 2, "release_at_once": True}, "leaves no times"),
        ({"max_gap_minutes": 5, "time_column": "none"}, "needs times"),
    ],
)
def test_a_faulty_site_is_refused(read, keywords, message):
    with pytest.raises(InputError, match=message):
        read(LOG, **{"robots": 2, **keywords})


def test_numbers_of_no_clear_unit_are_no_release_times(read):
    log = "order,item,day\n1,a,2\n2,b,1\n"

    with pytest.raises(InputError, match=r"no clear unit.*--release-at-once"):
        read(log, robots=1)
    assert read(log, robots=1, release_at_once=True).instance.orders == (("b",), ("a",))


def test_a_site_is_passed_whole_and_a_keyword_wins_over_it(read):
    site = Site(3, [(-1, 0)], open_orders=5, pauses=[(10, 20)])

    assert read(LOG, site=site).instance.site == site
    assert read(LOG, site=site, robots=2).instance.site == replace(site, robots=2)
    assert not read(LOG, robots=2, traffic=False).instance.site.traffic


def test_an_instance_keeps_its_order_ids_and_its_start_time(read):
    instance = read(LOG, 0.25, robots=1, max_lines=1).instance

    assert instance.order_ids == ("2", "2", "3", "4")
    assert instance.start_time == datetime(2025, 3, 3, 16, 10)
    assert read(LOG).instance.order_ids == ("1", "2", "3", "4")


@pytest.mark.parametrize("keywords", [{"speed_up": 2}, {"max_gap_minutes": 5}, {"release_at_once": True}])
def test_changed_times_have_no_start_time(read, keywords):
    assert read(LOG, robots=1, **keywords).instance.start_time is None


def test_a_text_map_gives_the_floor_and_the_height_is_sized_to_it(autostore, tmp_path):
    (tmp_path / "log.csv").write_text("order,item\n" + "".join(f"1,i{item}\n" for item in range(27)))
    (tmp_path / "floor.txt").write_text("Poo#\n.oo#\n.ooo\n...P\n")
    files = ["--orders", tmp_path / "log.csv", "--floor", tmp_path / "floor.txt", "--out", tmp_path / "site.json"]

    finished = autostore("import", *files, "--robots", 2)

    instance = Instance.load(tmp_path / "site.json")
    with_bins = {instance.warehouse.cell(index) for index, stack in enumerate(instance.stacks) if stack}
    assert with_bins == {(1, 0), (2, 0), (1, 1), (2, 1), (1, 2), (2, 2), (3, 2)}
    assert (instance.site.ports, instance.site.no_track) == (((0, 0), (3, 3)), ((3, 0), (3, 1)))
    assert instance.warehouse.height == 5  # At 4, six stacks couldn't take 26 bins.
    assert "7 of the 16 cells have a stack" in finished.out


def test_the_fill_of_a_floor_counts_only_its_stacks(read):
    instance = read(LOG, robots=1, floor="Pooo\n.ooo", warehouse={"height": 10}, fill=0.5).instance

    assert (sum(map(len, instance.stacks)), instance.fillers) == (30, 25)
