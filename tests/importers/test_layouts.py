"""AutoStore's bin positions, cells without a stack, and grids with more bins than the log has items."""

import random
from collections import Counter
from statistics import mean

import pytest

from autostore_env import InputError
from tests.importers.test_log import log_of


@pytest.fixture
def stocked(read, tmp_path):
    def stocked(layout, **keywords):
        (tmp_path / "layout.csv").write_text(layout)
        return read("order,bin\n1,1\n", layout=tmp_path / "layout.csv", **{"robots": 1, "ports": 1, **keywords})

    return stocked


EXPORT = """Bin,Content,X,Y,Depth,Mode
2,0,11,40,795,GRID
1,0,11,40,1126,GRID
3,5,11,41,1121,PREPARED
4,5,12,40,1128,GRID
5,5,12,41,1124,GRID
6,5,12,41,793,FORECAST
7,5,0,0,0,OUTSIDE
8,5,13,40,2100,OPEN
9,5,,,,GRID
"""
LOG_LINES = """BL,2,1,12,40,795
BL,1,1,11,40,1126
RS,4,1,0
bl,3,1,11,41,1121
BL,4,1,12,40,1128
BL,5,1,12,41,1124
BL,6,1,12,41,793
BL,7,1,11,41,790
BL,2,1
BL,7,1
BL,8,1,0,0,0
BL,9,1,13,40,2100
BL,2,1,11,40,795
"""


@pytest.mark.parametrize(
    "layout", [EXPORT, EXPORT.replace(",", "\t"), EXPORT.replace(",", ";").replace(";112", ";1.12"), LOG_LINES]
)
def test_depths_become_layers_wherever_the_coordinates_start(stocked, layout):
    imported = stocked(layout)

    grid = imported.instance.warehouse
    assert imported.instance.stacks == (("1", "2"), ("3",), ("4",), ("5", "6"))
    assert (grid.x, grid.y, grid.height, grid.bin_height) == (2, 2, 4, 0.33)  # The two top layers are empty.
    assert "x=11, y=40 is the cell 0:0" in imported.summary
    assert "left out: 3, such as '7'" in imported.summary


@pytest.mark.parametrize(("step", "height"), [(220, 24), (312, 16), (425, 14)])
def test_an_l_shaped_export_comes_in_as_it_stands(stocked, step, height):
    draw, names, rows, stacks = random.Random(step), map(str, range(1, 10_000)), [], {}
    for x, y in ((x, y) for x in range(8) for y in range(7) if x < 4 or y < 3):
        stacks[x, y] = tuple(next(names) for _ in range(height - draw.randrange(3)))
        for layer, name in enumerate(stacks[x, y], 1):
            rows.append(f"{name},0,{x + 11},{y + 11},{130 + (height - layer) * step + draw.randint(-25, 25)},GRID")
    draw.shuffle(rows)

    instance = stocked("\n".join(["Bin,Content,X,Y,Depth,Mode", *rows])).instance

    assert {instance.warehouse.cell(at): stack for at, stack in enumerate(instance.stacks) if stack} == stacks
    assert set(instance.site.no_stack) == {(x, y) for x in range(4, 8) for y in range(3, 7)}
    assert (instance.warehouse.height, instance.warehouse.bin_height) == (height, pytest.approx(step / 1e3, abs=0.01))


def by_layers(heights, start=0):
    """A layout whose rows of stacks have these heights. The first bin is called 1."""
    slots = [(x, y, z) for x, row in enumerate(heights) for y, height in enumerate(row) for z in range(height)]
    return "".join(f"{name},{x + start},{y + start},{z + 1}\n" for name, (x, y, z) in enumerate(slots, 1))


NINE_TENTHS = [[5, 5, 5, 5], [5, 0, 4, 4], [4, 4, 4, 0]]
LESS = [[5, 5, 5, 5], [4, 0, 4, 4], [4, 4, 4, 0]]


@pytest.mark.parametrize("start", [0, 1, 11, -3])
def test_among_nearly_full_stacks_a_cell_without_a_bin_has_none(stocked, start):
    instance = stocked(by_layers(NINE_TENTHS, start)).instance

    assert (instance.warehouse.x, instance.warehouse.y, instance.site.no_stack) == (3, 4, ((1, 1), (2, 3)))


def test_among_emptier_stacks_the_import_asks(stocked):
    with pytest.raises(InputError, match=r"88% full; pass --empty-cells stacks .* --empty-cells track"):
        stocked(by_layers(LESS))
    assert stocked(by_layers(LESS), empty_cells="track").instance.site.no_stack == ((1, 1), (2, 3))
    assert stocked(by_layers(LESS), empty_cells="stacks").instance.site.no_stack == ()
    assert stocked(by_layers(NINE_TENTHS, 1), empty_cells="stacks").instance.warehouse.x == 4


def test_a_shift_does_not_fill_up_a_floor_that_is_no_rectangle(stocked):
    with pytest.raises(InputError, match=r"only a site has cells without a stack.*--empty-cells stacks"):
        stocked(by_layers(NINE_TENTHS), robots=None, ports=None)
    assert stocked(by_layers(NINE_TENTHS), robots=None, ports=None, empty_cells="stacks").instance.stacks[5] == ()


def test_a_layout_is_set_on_the_stacks_of_a_floor(stocked):
    instance = stocked(EXPORT, floor="....\nPooo\n.oo.", ports=None).instance

    with_bins = {instance.warehouse.cell(at): stack for at, stack in enumerate(instance.stacks) if stack}
    assert with_bins == {(1, 1): ("1", "2"), (1, 2): ("3",), (2, 1): ("4",), (2, 2): ("5", "6")}
    assert instance.site.has_stack(instance.warehouse).sum() == 5
    with pytest.raises(InputError, match=r"line 7: bin '6' .* cell 2:2, but the floor has no stack there"):
        stocked(EXPORT, floor="....\nPooo\n.o..", ports=None)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (EXPORT + "10,0,11,41,460,GRID", "line 11: bin '10' is on layer 3 at x=11, y=41, but layer 2 there is empty"),
        (EXPORT + "10,0,11,41,deep,GRID", "line 11: the depth in mm must be a whole number"),
        (LOG_LINES + "BL,10,2,11,40,1126", "the grids '1', '2'"),
        ("Bin,X,Y,Depth\n1,1,1,2\n2,1,1,1\n", "no bin has a place in a stack"),
    ],
)
def test_a_faulty_export_is_refused(stocked, layout, message):
    with pytest.raises(InputError, match=message):
        stocked(layout)


GRID = {"warehouse": {"x": 10, "y": 10, "height": 10}, "fill": 0.9}


def test_bins_that_the_warm_up_never_saw_are_alike(read):
    later = [f"{letter}{number}" for letter in "az" for number in range(200)]
    log = log_of([[f"m{number}" for number in range(100)], later])
    above = {"later": [], "filler": []}

    for seed in range(5):
        imported = read(log, 0.5, seed=seed, **GRID)
        for stack in imported.instance.stacks:
            for depth, name in enumerate(reversed(stack)):
                if name[0] != "m":
                    above["filler" if name[0] == "f" else "later"].append(depth)

    assert Counter(imported.instance.demand.values()) == {2: 100, 1: 800}
    assert mean(above["later"]) == pytest.approx(mean(above["filler"]), abs=0.25)  # Three standard errors.
    assert imported.instance.fillers == 400
    assert "400 bins that nobody orders, so results will be too good; --split-items" in imported.summary


def test_split_items_share_their_lines_among_all_bins(read):
    orders = [["a", *"bcdefg"[number % 6]] for number in range(600)]

    instance = read(log_of(orders), 0.5, split_items=True, warehouse={"x": 4, "y": 2, "height": 4}, fill=0.75).instance

    bins = Counter(name[0] for stack in instance.stacks for name in stack)
    assert (sorted(bins.values()), instance.fillers) == ([3, 3, 3, 3, 4, 4, 4], 0)
    assert [[name.partition("#")[0] for name in order] for order in instance.orders] == orders[300:]
    assert {name for order in instance.orders for name in order} == set(instance.demand)
    assert sum(weight - 1 for name, weight in instance.demand.items() if name[0] == "a") == 300


def test_splitting_tells_nothing_of_the_played_orders(read):
    one, other = (
        read(log_of(["ab", "ac", *later]), 0.5, split_items=True, **GRID).instance
        for later in (["d", "a"], ["dcb", "d"])
    )

    assert (one.stacks, one.demand) == (other.stacks, other.demand)
