"""Faulty logs, layouts, flags and keywords; the limits; and a seeded fuzz of each parser."""

import random
import re

import pytest

from autostore_env import InputError, Instance, Rules, Simulator, limits
from autostore_env.importers import import_brp, import_orders
from tests.importers.test_brp import SPELLINGS
from tests.importers.test_log import SAVED, as_csv

LOG = "order,item\n1,a\n1,b\n2,c\n"
LAYOUT = "id,x,y,layer\na,0,0,1\nb,0,0,2\nc,1,1,1\n"


@pytest.fixture
def refusal(autostore, tmp_path, monkeypatch):
    """The message of an import that must fail cleanly."""
    monkeypatch.chdir(tmp_path)

    def refusal(log, flags="", layout=LAYOUT):
        (tmp_path / "log.csv").write_bytes(log if isinstance(log, bytes) else log.encode())
        (tmp_path / "layout.csv").write_text(layout)
        finished = autostore("import", "--orders", "log.csv", "--out", "new/out.json", *flags.split())
        assert (finished.code, finished.out) == (2, "")
        assert sorted(path.name for path in tmp_path.iterdir()) == ["layout.csv", "log.csv"]
        assert len(finished.err) < 500
        return finished.err

    return refusal


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("", "the file is empty"),
        ("order,item\n", "no lines below the header"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\1", "no text file"),
        ("order,itemm\n1,a\n", "line 1: found no item column .*--item-column. Did you mean 'itemm'"),
        ("order,item,qty\n1,a,many\n", "line 2: column 'qty': 'many' is not a number"),
        ("order,item,qty\n1,a,0\n", r"every line was dropped: quantity of zero or less \(1\)"),
        ("order,item,qty\n1,a,1\n1,b,1,5\n", "line 3 has 4 values, but the header on line 1 has 3"),
        ('order,item\n1,"a\n2,b\n', "line 2: a quote is not closed"),
        ('order,note,item\n1,"two\nlines",a\n2,,4.00638E+12\n', "line 4: column 'item': .*lost digits"),
        ("order,item,date\n1,a,2024-02-30\n", "line 2: column 'date': '2024-02-30' is no date or time"),
        ("order,item,date\n1,a,2024-13-02\n", "is no date or time"),
        ("order,item,date\n1,a,2024-02-03 25:00\n", "is no date or time"),
        ("order,item,date\n1,a,13/01/2024\n2,b,01/13/2024\n", "line 3: .*has the month first, but the others"),
        ("order,item,date\n1,a,24-03-13\n", "ambiguous.*--date-order ymd"),
        ("order,item,date\n1,a,17\n2,b,2024-01-01\n", "line 2: .*'17' is no date or time"),
        ("order,item,date\n1,a,2024-01-01 9:00Z\n2,b,2024-01-01 9:00\n", "line 3: .*without a time zone"),
        ("order,item,date\n1,a,\n", "the column 'date' is empty.*--time-column"),
        ("order,item,order date,pick date\n1,a,2024-01-01,2024-01-02\n", "could each be the time .*--time-column"),
        ("order,item\n1," + "a" * 1_001, "line 2: .*limit of 1,000 characters"),
        ("order,item\n1," + "," * 1_000_001, "line 2 is longer than the limit"),
        ("order,item\n" + "".join(f"1,{item}\n" for item in range(20_001)), "20,001 lines.*--max-lines"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_a_faulty_log_is_refused_with_its_place(refusal, log, message):
    assert re.search(f"log.csv: .*{message}", refusal(log))


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ("id,x,y\na,0,0\n", "layout.csv: line 1: found no layer column"),
        (LAYOUT + "a,1,0,1\n", "layout.csv: line 5: bin 'a' is also on line 2"),
        (LAYOUT + "d,1,1,1\n", "layout.csv: line 5: bin 'd' is on layer 1 at x=1, y=1, but bin 'c' is too"),
        (LAYOUT + "d,1,1,3\n", "layout.csv: line 5: bin 'd' is on layer 3 at x=1, y=1, but layer 2 there is empty"),
        (LAYOUT + "d,1,0,0\n", "layout.csv: line 5: layer must be a whole number from 1 to 250, got 0"),
        (LAYOUT + "d,0.5,0,1\n", "layout.csv: line 5: x must be a whole number .* got '0.5'"),
        (LAYOUT + "d,5000,0,1\n", "layout.csv: .*x must be a whole number from 1 to 1,000, got 5001"),
        (
            LAYOUT.replace("c,", "C,"),
            "log.csv: line 4: item 'c' is in no stack of the layout.*--drop-unknown. Did you mean 'C'",
        ),
    ],
)
def test_a_faulty_layout_is_refused_with_its_place(refusal, layout, message):
    assert re.search(message, refusal(LOG, "--layout layout.csv", layout))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--warm-up 1", "less than 1"),
        ("--warm-up nan", "--warm-up"),
        ("--max-lines 0", "greater than or equal to 1"),
        ("--item-column itme", "Did you mean 'item'"),
        ("--item-column order", "can't be both the order and the item"),
        ("--date-order DMY", "Did you mean 'dmy'"),
        ("--warehouse hieght=3", "Did you mean 'height'"),
        ("--warehouse 3x3x3,height=4", "'height' twice"),
        ("--warehouse acceleration=1,acceleration=2", "'acceleration' twice"),
        ("--warehouse 3x3", "can't read '3x3'"),
        ("--warehouse 1000x1000x250", "the limit is 4,000,000"),
        ("--warehouse 1x1x5", "3 items are too many"),
        ("--warehouse 3x3x3 --fill 0.05", "--fill 0.05 gives 1 bins"),
        ("--layout layout.csv --warehouse 1x2x5", "line 4: bin 'c' is on layer 1 of cell 1:1, outside a grid of 1×2×5"),
        ("--layout layout.csv --fill 0.5", "can't go with --layout"),
        ("--layout missing.csv", "missing.csv: can't be read"),
        ("--item-column 3", "--item-column 3 is no column's number; there are 2"),
        ("--sheet March", "is for workbooks"),
        ("--split-items", "--warehouse 30x20x16 --fill 0.95"),
        ("--hours 8-18", "--hours belongs to a site; pass --robots too"),
        ("--empty-cells track", "needs --layout"),
        ("--layout layout.csv --empty-cells trak", "Did you mean 'track'"),
        ("--header-line 9", "no table at line 9"),
        ("--drop-unknown", "needs --layout"),
        ("--brp log.csv", "either --orders FILE or --brp FILE"),
        ("--out layout.csv", "already exists"),
        ("--out layout.csv --overwrite", "layout.csv: is no instance file"),
        ("--out . --overwrite", "is a folder"),
        ("--out log.csv --overwrite", "would replace the file that is read"),
    ],
)
def test_a_faulty_flag_is_refused(refusal, flags, message):
    assert message in refusal(LOG, flags)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"warmup": 0.3}, "Did you mean 'warm_up'"),
        ({"warm_up": 1}, r"warm_up \(--warm-up\) should be less than 1, got 1"),
        ({"warm_up": "some"}, "should be a valid number"),
        ({"fill": float("nan")}, "--fill"),
        ({"item_column": 2}, "item_column .* should be a valid string"),
        ({"warehouse": "3x3x3"}, "warehouse: expected fields"),
        ({"layout": 3}, "layout .* is not a valid path"),
    ],
)
def test_a_faulty_keyword_is_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        import_orders("log.csv", **keywords)


def test_overwrite_replaces_an_instance_but_no_link_to_one(autostore, toy, tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    toy.save(out := tmp_path / "out.json")
    (link := tmp_path / "link.json").symlink_to(out)

    refused = autostore("import", "--orders", tmp_path / "log.csv", "--out", link, "--overwrite")

    assert "is a link" in refused.err
    assert link.is_symlink() and Instance.load(out) == toy
    assert autostore("import", "--orders", tmp_path / "log.csv", "--out", out, "--overwrite").code == 0
    assert Instance.load(out).orders == (("a", "b"), ("c",))


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "log.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)

    with pytest.raises(InputError, match="larger than the limit of 256 MB"):
        import_orders(tmp_path / "log.csv")


SPLINTERS = [*(bytes([byte]) for byte in b'",;\t\n\r\0 -+.:/0197eTZ(\x81\xff'), b"9" * 5_000, b"1e99", b"Mar"]
SPLINTERS += [text.encode() for text in ("²", "٣", "ß", "\u2028", "\ufeff", "order", "date")]


def damaged(content, draw):
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(content) + 1)
        patch = draw.choice([b"", draw.choice(SPLINTERS), draw.choice(SPLINTERS), content[draw.randrange(at + 1) : at]])
        content = content[:at] + patch + content[at + draw.choice([0, 0, 1, 1, 7]) :]
    return content


@pytest.mark.parametrize("parser", ["log", "layout", "brp"])
def test_damaged_files_are_refused_or_give_an_instance_that_plays(tmp_path, parser, rounds=150):
    (tmp_path / "log.csv").write_text(LOG)
    samples, read = {
        "log": ([as_csv(), *SAVED.values()], lambda path: import_orders(path).instance),
        "layout": ([LAYOUT], lambda path: import_orders(tmp_path / "log.csv", layout=path, drop_unknown=True).instance),
        "brp": (list(SPELLINGS.values()), import_brp),
    }[parser]
    draw, path, refused = random.Random(parser), tmp_path / "damaged", 0
    for _ in range(rounds):
        sample = draw.choice(samples)
        path.write_bytes(damaged(sample if isinstance(sample, bytes) else sample.encode(), draw))
        try:
            simulator = Simulator(read(path), Rules("shift"))
        except InputError as error:
            assert str(error).startswith(str(tmp_path))
            assert len(str(error)) < 1_000
            refused += 1
            continue
        while not simulator.done:
            simulator.play(simulator.action_mask().argmax())
    assert 0 < refused < rounds
