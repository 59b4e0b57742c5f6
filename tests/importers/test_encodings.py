"""Very short files in each encoding that needs no flag, and `--encoding` for the others."""

import pytest

from autostore_env import InputError
from autostore_env.importers import import_brp, import_orders

USUAL = [
    "utf-8",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "cp1252",
    "utf-16-be mark",
    "utf-32-be mark",
]
WESTERN = ["A", "Tür", "é", "Ø1", "größe", "ÄÖÜ", "£5", "10€", "½", "Œuf", "ñ", "“x”", "a–b", "°C", "ÿ", "æøå", "™"]


def encoded(text, encoding):
    return ("\ufeff" * encoding.endswith("mark") + text).encode(encoding.split()[0])


@pytest.fixture
def items(tmp_path):
    def items(content, **keywords):
        (tmp_path / "log.csv").write_bytes(content)
        return [
            item
            for order in import_orders(tmp_path / "log.csv", warm_up=0, **keywords).instance.orders
            for item in order
        ]

    return items


@pytest.mark.parametrize("encoding", USUAL)
def test_a_log_of_one_line_is_read(items, encoding):
    for item in WESTERN + ([] if encoding == "cp1252" else ["nůž", "Чашка", "茶碗", "😀"]):
        for text in (f"order,sku\n1,{item}\n", f"order;sku\r\n1;{item}", f"sku\torder\n{item}\t1\n\x1a"):
            assert items(encoded(text, encoding)) == [item]


@pytest.mark.parametrize("encoding", USUAL)
def test_the_smallest_bay_is_read(tmp_path, encoding):
    (tmp_path / "bay.dat").write_bytes(encoded("1 1\n1 1", encoding))

    assert import_brp(tmp_path / "bay.dat").stacks == (("1",),)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_only_accent_may_stand_at_the_end_of_a_long_log(items, encoding):
    text = "order,sku,note\n" + f"1,a,{'x' * 100_000}\n" * 5 + "2,Tür,\n"

    assert items(text.encode(encoding)) == ["a", "Tür"]


@pytest.mark.parametrize(("encoding", "item"), [("cp1251", "Чашка"), ("cp1250", "Šťava"), ("shift_jis", "茶碗")])
def test_any_other_encoding_can_be_named(items, encoding, item):
    assert items(f"order,sku\n1,{item}\n".encode(encoding), encoding=encoding) == [item]


@pytest.mark.parametrize(
    ("encoding", "message"),
    [
        (None, "line 2: byte 0x9d is not .*--encoding"),
        ("utf-8", "line 2: byte 0x8a is not utf-8"),
        ("cp9999", "'cp9999' is no encoding"),
        ("base64", "'base64' is no encoding"),
    ],
)
def test_bytes_that_do_not_fit_are_refused(items, encoding, message):
    with pytest.raises(InputError, match=message):
        items("order,sku\n1,Šťava\n".encode("cp1250"), encoding=encoding)


def test_a_named_encoding_is_believed_and_shown(autostore, tmp_path):
    (tmp_path / "log.csv").write_bytes("order,sku\n1,ÄÖÜß\n".encode("cp1252"))

    finished = autostore(
        "import", "--orders", tmp_path / "log.csv", "--out", tmp_path / "a.json", "--encoding", "cp1252"
    )

    assert "encoding   cp1252;" in finished.out


def test_the_summary_shows_an_id_that_another_code_page_would_spell_otherwise(tmp_path):
    (tmp_path / "log.csv").write_bytes("order,sku\n1,a\n1,čaj\n".encode("cp1250"))

    assert "windows-1252; if 'èaj' is misspelt" in import_orders(tmp_path / "log.csv").summary


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("title", ["BMW parts", "OTTO", "MZ-4 export", "ID3"])
def test_a_title_that_starts_like_a_binary_file_is_text(items, title, encoding):
    assert items(f"{title}\norder,sku\n1,Tür\n".encode(encoding)) == ["Tür"]


@pytest.mark.parametrize("row", ["1,Tür\0\0\0,b\n", "1,Tür,abcdefg\0\n"])
def test_heavy_padding_asks_for_the_encoding(items, row):
    content = ("order,sku,n\n" + row * 9).encode("cp1252")

    with pytest.raises(InputError, match="--encoding"):
        items(content)
    assert items(content, encoding="cp1252") == ["Tür"]
