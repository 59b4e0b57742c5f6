"""Plays the leaderboard into a folder, and rewrites the tables of docs/results/leaderboard.md from it.

`python scripts/refresh_leaderboard.py play FOLDER [SUITE ...]` goes on where it stopped. Run it on an idle machine,
since `search` thinks by the clock. `python scripts/refresh_leaderboard.py write FOLDER [BOARD ...]` plays nothing.
"""

from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from autostore_env.agents.options import AgentOptions
from autostore_env.eval.benchmark.folder import read_results
from autostore_env.eval.benchmark.frozen_suites import CHECKSUMS
from autostore_env.eval.benchmark.notes import Line, known
from autostore_env.eval.benchmark.report import Report, duration, leading_figure, percent
from autostore_env.eval.benchmark.run import Request, benchmark
from autostore_env.eval.benchmark.suites import WHOLE
from autostore_env.eval.tables import NOTHING, markdown_grid
from autostore_env.models import MODELS

PAGE = Path(__file__).parents[1] / "docs/results/leaderboard.md"


class Board(NamedTuple):
    suites: list[str]
    agents: list[str]
    """The first is the baseline."""
    search_seconds: float | None = None


ON_SITES = ["put-back", "ppo", "foresight"]
BOARDS = {
    "real": Board(["real", "real-variants"], ON_SITES),
    "hard": Board(["site-hard"], ON_SITES),
    "site": Board(["site", "site-variants"], [*ON_SITES, "dedicated", "class-based", "leave"]),
    "arrivals": Board(["site-arrivals"], [*ON_SITES, "dedicated", "class-based"]),
    "order": Board(
        ["paper40", "paper40-order", "large"],
        ["paper", "oracle", "search", "ppo", "end-to-end", "foresight", "greedy", "company-m", "min-max", "random"],
    ),
    "shift": Board(
        ["shift", "generalisation"], ["paper", "search", "ppo", "end-to-end", "foresight", "company-m"], 0.1
    ),
    "long-shift": Board(["long-shift-v2"], ["company-m", "ppo", "foresight", "greedy"]),
    "bays": Board(["bays", "bays-any"], ["oracle", "search", "ppo", "min-max"]),
}

app = typer.Typer()


@app.command()
def play(
    folder: Path,
    suites: Annotated[list[str] | None, typer.Argument()] = None,
    agent: Annotated[list[str] | None, typer.Option(help="Play only this agent. Repeatable.")] = None,
) -> None:
    for board in BOARDS.values():
        for suite in board.suites:
            if suites and suite not in suites:
                continue
            chosen = [name for name in board.agents if not agent or name in agent]
            quick, thinking = (
                [name for name in chosen if name != "search"],
                [name for name in chosen if name == "search"],
            )
            for names, seconds in ((quick, None), (thinking, board.search_seconds)):
                if names:
                    request = Request(baseline=board.agents[0] if board.agents[0] in names else None)
                    benchmark(suite, names, folder / suite, AgentOptions(seconds), request, write_reports=False)


@app.command()
def write(folder: Path, boards: Annotated[list[str] | None, typer.Argument()] = None) -> None:
    """A suite that the folder lacks is left out."""
    page = PAGE.read_text(encoding="utf-8")
    for name in boards or BOARDS:
        board = BOARDS[name]
        before, rest = page.split(start := f"<!-- {name} -->\n")
        lines = [line for suite in board.suites if (folder / suite).exists() for line in _read_lines(folder / suite)]
        page = before + start + _grid(board, lines) + rest[rest.index("\n<!-- end -->") :]
    PAGE.write_text(page, encoding="utf-8")


def _read_lines(folder: Path) -> list[Line]:
    """Of the whole suite, where a mean over it means anything, and else of each group."""
    results = read_results(folder)
    [suite] = results.suites
    if suite.checksum != CHECKSUMS[suite.name]:
        raise RuntimeError(f"{folder} doesn't hold the whole of the frozen suite {suite.name}")
    summary = Report(results).summary
    headline = MODELS[suite.task].headlines.get(summary["objective"].iloc[0])
    lines = summary[(summary["group"] == WHOLE) == suite.has_total].to_dict("records")
    label = "`{suite}`" if suite.has_total else "`{group}`"
    return [line | {"headline": headline, "label": label.format(**line)} for line in lines]


def _cell(line: Line) -> str:
    if line["agent"] == line["baseline"] or not known(line["mean"]):
        return leading_figure(line["headline"] or "mean", line)
    return percent(line, f"{line['headline']}_change" if line["headline"] else "change", "+", interval=True)


def _grid(board: Board, lines: list[Line]) -> str:
    """The longer side goes down the page. Where that is the agents', the first suite's time to decide is added."""
    cells = {(line["label"], line["agent"]): line for line in lines}
    labels = list(dict.fromkeys(line["label"] for line in lines))
    agents = [agent for agent in board.agents if any(line["agent"] == agent for line in lines)]

    def text(label: str, agent: str) -> str:
        return _cell(cells[label, agent]) if (label, agent) in cells else NOTHING

    if len(labels) >= len(agents):
        rows = [[label, *(text(label, agent) for agent in agents)] for label in labels]
        return markdown_grid(["group", *(f"`{agent}`" for agent in agents)], rows)
    rows = []
    for agent in agents:
        first = next(cells[label, agent] for label in labels if (label, agent) in cells)
        rows.append(
            [f"`{agent}`", *(text(label, agent) for label in labels), duration(first["solve_seconds_per_order"])]
        )
    return markdown_grid(["agent", *labels, "decide"], rows)


if __name__ == "__main__":
    app()
