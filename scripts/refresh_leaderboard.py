"""`python docs/refresh_leaderboard.py FOLDER [SUITE ...]` plays the leaderboard, and rewrites it in benchmark.md.

Run it on an idle machine, since the tables give times to decide. The same command goes on where it stopped.
"""

import re
import shutil
import sys
from pathlib import Path

from autostore_env.agents.built_in import PAIR_AGENTS, SITE_AGENTS
from autostore_env.eval import run_benchmark
from autostore_env.eval.benchmark.suites import built_in_suite

DOCS = Path(__file__).parent
STEPWISE = ["end-to-end", "ppo", "foresight", "greedy", "company-m", "min-max", "random"]
ONE_ORDER = [(["oracle", "paper", "search", *STEPWISE], None)]
SHIFTS = [(["paper", *STEPWISE], None), (["search"], 0.1)]
IN_BATCHES = ["put-back", "ppo", "foresight", "dedicated", "class-based", "leave"]
"""A site's agents but for `random` and `search`, which play one instance at a time and take minutes."""
RUNS = {
    **dict.fromkeys(("paper40", "paper40-order", "large"), ONE_ORDER),
    **dict.fromkeys(("shift", "generalisation"), SHIFTS),
    "long-shift": [(["paper", *STEPWISE[:-2]], None)],
    "site": [([*IN_BATCHES, "random"], None), (["search"], 0.02)],
    "site-variants": [(IN_BATCHES, None)],
    "site-arrivals": [(IN_BATCHES, None)],
}
"""For each suite, its agents and their seconds of thought for an order."""
EXPLAINED_ABOVE = re.compile(r"^- (gap:|change \(|lead:|‡).*\n", re.MULTILINE)

if __name__ == "__main__":
    folder, page = Path(sys.argv[1]), DOCS / "benchmark.md"
    for suite in sys.argv[2:] or RUNS:
        known = SITE_AGENTS if built_in_suite(suite).task == "site" else PAIR_AGENTS
        for wanted, limit in RUNS[suite]:
            if agents := [name for name in wanted if name in known]:
                run_benchmark(suite, agents, folder / suite, time_limit=limit)
        first_table = "\n\n".join((folder / suite / "report.md").read_text().split("\n\n")[:3])
        table = EXPLAINED_ABOVE.sub("", first_table.strip() + "\n").strip()
        table = re.sub(r"Means, with .* for one order, on", "The times to decide are from", table)
        before, rest = page.read_text().split(start := f"<!-- {suite} -->\n")
        page.write_text(before + start + table + rest[rest.index("\n<!-- end -->") :])
        if suite == "long-shift":
            shutil.copy(folder / suite / "seconds_over_time.png", DOCS / "images/long-shift.png")
