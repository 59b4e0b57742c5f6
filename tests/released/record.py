"""`python -m tests.released.record FILE` writes what the installed package does. Run it on a release's commit.

It leaves out the cases that the file of an earlier release holds.
"""

import json
import sys
from pathlib import Path

from tests.released import behaviour


def released_digests():
    files = sorted(Path(__file__).parent.glob("*.json"))
    return {name: digest for file in files for name, digest in json.loads(file.read_text())["digests"].items()}


if __name__ == "__main__":
    earlier = released_digests()
    digests = {name: case() for name, case in behaviour.CASES.items() if name not in earlier}
    with Path(sys.argv[1]).open("x") as file:
        file.write(json.dumps({"digests": digests}, indent=0) + "\n")
