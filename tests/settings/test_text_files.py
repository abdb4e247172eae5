"""Configs and region files as people save them, and zones added to them."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from videoscan import Settings, UsageError
from videoscan.settings.area import area_of
from videoscan.settings.config import read_config, write_with_place
from videoscan.store.lock import editing

DOOR, GATE = "0,0,50%,50%", "50%,50%,90%,90%"
NAMES = [
    "द्वार",
    "द्\u200dवार",
    "ประตู",
    "در\u200cب",
    "ÄÖÜ",
    "Tu\u0308r",
    "שער",
    "玄関 2",
    "Bob's gate",
]


def save_zone(path, name):
    with editing(path) as unfinished:
        write_with_place(path, unfinished, "zones", name, GATE)


@pytest.mark.parametrize("name", NAMES)
def test_a_name_in_any_script_is_saved_and_read_back(tmp_path, name):
    save_zone(tmp_path / "a.toml", name)
    assert name in (tmp_path / "a.toml").read_bytes().decode()
    assert read_config(tmp_path / "a.toml") == {"zones": ((name, GATE),)}


@pytest.mark.parametrize("name", [*NAMES, "°", "🚪"])
def test_utf_8_is_never_taken_for_a_code_page(tmp_path, name):
    (tmp_path / "a.toml").write_text(f'ignore = "{name}.png"', "utf-8")
    assert read_config(tmp_path / "a.toml") == {"ignore": [str(tmp_path / f"{name}.png")]}


@pytest.mark.parametrize("name", ["", "-", "a/b", "a\nb", "a\u202eb", "12", "seed", "a" * 41])
def test_what_is_no_name_is_refused(tmp_path, name):
    with pytest.raises(UsageError, match="name"):
        save_zone(tmp_path / "a.toml", name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("encoding", "comment", "name"),
    [("cp1252", "Caméra de l'entrée", "entrée"), ("cp1251", "Камера возле ворот", "ворота")],
)
def test_a_config_in_a_windows_code_page_works(tmp_path, encoding, comment, name):
    path = tmp_path / "a.toml"
    path.write_text(f'# {comment}\n[zones]\n"{name}" = "{DOOR}"\n', encoding)
    assert read_config(path) == {"zones": ((name, DOOR),)}
    save_zone(path, "ประตู")
    assert read_config(path) == {"zones": ((name, DOOR), ("ประตู", GATE))}


@pytest.mark.parametrize(
    ("system", "encoding", "words"),
    [
        ("UTF-8", "cp1252", "Café entrée Tür Straße señal città portão Gård dør"),
        ("cp1252", "cp1252", "fenêtre arrière jardín garçon"),
        ("cp1250", "cp1250", "wejście příjezd garaż"),
        ("cp1251", "cp1251", "ворота двор вход"),
        ("cp1254", "cp1254", "giriş bahçe"),
        ("cp932", "cp932", "玄関 駐車場"),
        ("cp936", "cp936", "门口 停车场"),
        ("cp1251", "utf-8", "Café ворота"),
        ("cp1251", "utf-8-sig", "Café ворота"),
        ("cp1251", "utf-16", "Café ворота"),
    ],
)
def test_one_word_in_a_short_file_is_read_right(tmp_path, monkeypatch, system, encoding, words):
    monkeypatch.setattr("locale.getencoding", lambda: system)
    path = tmp_path / "a.txt"
    for word in words.split():
        path.write_text(f"ignore = '{word}.png'\n", encoding)
        assert read_config(path) == {"ignore": [str(tmp_path / f"{word}.png")]}
        for ending in ("", "\n"):  # only an even number of bytes could pass for UTF-16
            path.write_text(f"0,0,9,9 # {word}{ending}", encoding)
            assert area_of(Settings(region=path), (200, 100)).watched.sum() == 81


@pytest.mark.parametrize("ending", ["", "\n"])
@pytest.mark.parametrize(
    "text",
    [
        "seed = 1\n[Zones]\ndoor = '{}'",
        "seed = 1\n[ZONES] # mine\ndoor = '{}'\n[lines]\nsill = '0,0,9,9'",
        "zones = {{ door = '{}' }}\nseed = 1",
        "Zones.door = '{}'\nseed = 1",
        "seed = 1\nzones.door = '{}'",
        "zones.door = '{0}'\nseed = 1\nzones.yard = '{0}'\n[lines]\nsill = '0,0,9,9'",
        "zones = [['door', '{}']]\nseed = 1",
        "lines.sill = '0,0,9,9'\nregion = '{}'",
    ],
)
def test_saving_a_zone_changes_nothing_else(tmp_path, text, ending):
    path = tmp_path / "a.toml"
    path.write_text("# Front\n" + text.format(DOOR) + ending)
    before = read_config(path)
    save_zone(path, "gate")
    after = read_config(path)
    assert dict(after.pop("zones")) == dict(before.pop("zones", ()), gate=GATE)
    assert after == before
    assert path.read_text().startswith("# Front\n")


def test_a_comment_stays_with_its_table(tmp_path):
    before, after = f'[zones]\ndoor = "{DOOR}"\n', '\n# For counting\n[lines]\nsill = "0,0,9,9"\n'
    (tmp_path / "a.toml").write_text(before + after)
    save_zone(tmp_path / "a.toml", "gate")
    assert (tmp_path / "a.toml").read_text() == f'{before}gate = "{GATE}"\n{after}'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_config_stays_saved_as_it_was(tmp_path, encoding, newline):
    path, text = tmp_path / "a.toml", f'# Café door\n[zones]\ndoor = "{DOOR}"\n'
    path.write_text(text, encoding, newline=newline)
    save_zone(path, "gate")
    assert path.read_bytes() == f'{text}gate = "{GATE}"\n'.replace("\n", newline).encode(encoding)


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_linked_config_keeps_its_link_and_its_permissions(tmp_path):
    real, link = tmp_path / "real.toml", tmp_path / "link.toml"
    real.touch(0o640)
    link.symlink_to(real)
    save_zone(link, "gate")
    assert link.is_symlink()
    assert (real.stat().st_mode & 0o777, read_config(real)) == (0o640, {"zones": (("gate", GATE),)})


def test_zones_saved_at_once_are_all_kept(tmp_path):
    path, names = tmp_path / "a.toml", {f"zone{number}" for number in range(12)}
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda name: save_zone(path, name), names))
    assert dict(read_config(path)["zones"]).keys() == names
    assert list(tmp_path.iterdir()) == [path]


def watched(path, text):
    path.write_text(text, "utf-8")
    return area_of(Settings(region=path), (200, 100)).watched


def test_a_region_file_may_be_as_numpy_saves_it(tmp_path):
    np.savetxt(tmp_path / "a.txt", [[0, 0, 20, 20]])
    assert area_of(Settings(region=tmp_path / "a.txt"), (200, 100)).watched.sum() == 400


@pytest.mark.parametrize("row", ["{},30,130,100", '"{}";30;130;100', "0\t0\t9\t9\t{0}\t{0}"])
@pytest.mark.parametrize(
    "cell",
    ["#DIV/0!", "#N/A", "#NV", "#¿NOMBRE?", "#NOM ?", "#ЗНАЧ!", "#HIÁNYZIK", "#名前?", "###"],
)
def test_a_spreadsheets_error_is_no_comment(tmp_path, row, cell):
    with pytest.raises(UsageError, match=r"line 2 .* spreadsheet error"):
        watched(tmp_path / "a.csv", f"0,0,20,20\n{row.format(cell)}\n")


@pytest.mark.parametrize(
    "comment", ["# N/A", "#door", "#DOOR", "#why?", "#IN/OUT gate", "#30,30,90,90", "####", "#门口"]
)
def test_a_comment_is_still_one(tmp_path, comment):
    assert watched(tmp_path / "a.csv", f"{comment}\n0,0,20,20 {comment}\n").sum() == 400
