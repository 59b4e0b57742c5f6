"""Small random sites that use the rules of version 3."""

import random

from autostore_env import InputError, Instance
from tests.site.reference import random_site
from tests.site.traffic_checker import track_of


def random_floor(seed, most_side=4):
    """As a file's dict: with cells without a stack, ports on them, and pauses."""
    data, draw = random_site(seed, most_side), random.Random(f"floor {seed}")
    data["version"], site, grid = 3, data["site"], data["warehouse"]
    ordered = {str(name) for order in data["orders"] for name in order}
    site["no_stack"] = []
    for index, stack in enumerate(data["stacks"]):
        stacks, bins = len(data["stacks"]) - len(site["no_stack"]) - 1, sum(map(len, data["stacks"])) - len(stack)
        fits = stacks > 0 and bins <= (stacks - 1) * grid["height"] + 1
        if fits and draw.random() < 0.4 and ordered.isdisjoint(map(str, stack)):
            for name in map(str, stack):
                data.get("demand", {}).pop(name, None)
            data["stacks"][index] = []
            site["no_stack"].append(list(divmod(index, grid["y"])))
    if site["no_stack"] and draw.random() < 0.5:
        site["ports"][0] = draw.choice(site["no_stack"])
    if draw.random() < 0.6:
        times = sorted(draw.sample([0, 0.5, 3, 3.5, 8, 20, 21, 50, 200, 203, 400], 2 * draw.randint(1, 3)))
        site["pauses"] = [times[at : at + 2] for at in range(0, len(times), 2)]
    return data


def random_traffic(seed, most_side=4):
    """An instance with traffic. Its fleet may leave a single cell free, and it has what walls the rules allow."""
    data, draw = random_floor(seed, most_side), random.Random(f"traffic {seed}")
    site = data["site"]
    site |= {"traffic": True, "robots": 1, "turn_seconds": draw.choice([0, 0, 0.3, 2]), "no_track": []}
    stacks = {divmod(index, data["warehouse"]["y"]) for index in range(len(data["stacks"]))}
    kept = (stacks - set(map(tuple, site["no_stack"]))) | set(map(tuple, site["ports"]))
    spare = sorted(track_of(Instance.from_dict(data)) - kept)
    for cell in map(list, draw.sample(spare, min(len(spare), draw.choice([0, 0, 1, 3, 8])))):
        walled = {
            "no_track": [*site["no_track"], cell],
            "no_stack": [each for each in site["no_stack"] if each != cell],
        }
        try:
            Instance.from_dict(data | {"site": site | walled})
        except InputError:
            continue
        site |= walled
    cells = len(track_of(Instance.from_dict(data)))
    site["robots"] = min(draw.choice([2, 3, 4, cells // 2, cells - 2, cells - 1]), cells - 1, 16)
    return Instance.from_dict(data)
