"""Who gets in, what they can get, and the pieces of video."""

import io
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import psutil
import pytest

from tests.archive.comparing import wait_for
from tests.decode.samples import number_in, pictures, write_sample
from tests.files import contents
from tests.results import make_result, walk, with_tracks
from tests.review.pages import Client
from videoscan import load
from videoscan.core.spans import Span
from videoscan.decode.opening import open_footage
from videoscan.review.server.playback import PIECE_S, Player
from videoscan.review.server.serving import _app
from videoscan.review.server.site import Site
from videoscan.settings import limits
from videoscan.store.recordings import Recording
from videoscan.store.writing import store


@pytest.fixture
def folder(tmp_path):
    result = make_result(60, (), source=open_footage(write_sample(tmp_path / "a.mp4")).source)
    (tmp_path / "scan").mkdir()
    store(with_tracks(result, walk(10, 50, (30, 50), (100, 50))), tmp_path / "scan")
    return tmp_path / "scan"


@pytest.fixture
def client(folder, serve):
    return Client(serve(folder))


def test_only_the_owner_gets_in(client, folder):
    port = int(client.host.split(":")[1])
    listening = [c.laddr for c in psutil.Process().net_connections() if c.status == "LISTEN"]
    assert [address.ip for address in listening if address.port == port] == ["127.0.0.1"]
    with Site(folder) as site:
        rules = list(_app(site, "", 0).url_map.iter_rules())
    for rule in rules:
        path, (method,) = re.sub("<.*?>", "0", rule.rule), rule.methods - {"HEAD", "OPTIONS"}
        for query in ("", "key=", "key=%C3%A9", client.query.replace("key=", "key=x")):
            assert client(path, query=query, method=method)[0] == 403
        for header in ({"Host": f"other.test:{port}"}, {"Origin": "http://127.0.0.1:1"}):
            assert client(path, method=method, **header)[0] == 403
    assert client("/nothing", query="")[0] == client("/", Origin="null")[0] == 403
    assert client("/", Host=f"localhost:{port}", Origin=f"http://localhost:{port}")[0] == 200


def test_other_programs_cookies_do_not_lock_the_page_out(client):
    cookies = "; ".join(f"{n:03}={'x é' * 1364}" for n in range(180))
    assert client("/", Cookie=cookies)[0] == 200
    assert client("/", query="", Cookie=cookies)[0] == 403


def test_the_log_has_the_tracebacks_of_requests_and_jobs_but_no_key(client, caplog, monkeypatch):
    caplog.set_level("DEBUG", "videoscan")
    monkeypatch.setattr("videoscan.review.server.routes.boxes_in", lambda *_: 1 / 0)
    monkeypatch.setattr("videoscan.review.server.packing.write_pack", lambda *_: [][0])
    assert client("/0/boxes/0")[0] == 500
    client("/0/mark", {"key": "track-0", "verdict": "keep", "note": ""})
    client("/pack", {"name": "", "notes": ""})
    wait_for(lambda: b"error" in client("/job")[1])
    failures = [record.exc_info[0] for record in caplog.records if record.exc_info]
    assert failures == [ZeroDivisionError, IndexError]
    assert "POST /0/mark: 200" in caplog.text
    assert re.match("key=([^&]+)", client.query)[1] not in caplog.text


def test_nothing_else_can_be_read_or_written(client, folder, tmp_path):
    (secret := tmp_path / "secret.txt").write_text("0 0 50 0 50 50\n")
    (folder / "report_files").mkdir()
    (folder / "report_files" / "track-0.jpg").symlink_to(secret)
    before = contents(tmp_path)
    assert client("/0/pictures/track-0.jpg")[1].startswith(b"\xff\xd8")
    paths = "/scan.json", "/0/pictures/..%2Fscan.json", "/0/pictures/track-0.txt", "/1/details"
    paths += "/0/pictures/track-1.jpg", "/0/video/2", "/0/frame.png", "/pack.zip", "/synopsis.mp4"
    assert {client(path)[0] for path in paths} == {400, 404}
    odd = [None, 1e400, -1, [], [[]], {}, {"a": 1}, True, "\0", "x" * 5000, str(secret)]
    for name in ("region", "ignore", "crossing", "config", "after", "colour", "camera", "end", "x"):
        for value in odd:
            assert client("/ask", {"filters": {name: value}})[0] in (200, 400, 409), (name, value)
    for name in ("region", "config"):
        status, said = client("/ask", {"filters": {name: str(secret)}})
        assert (status, str(tmp_path).encode() in said) == (400, False)
    bodies = {
        "/ask": {"filters": {}},
        "/0/mark": {"key": "track-0", "verdict": "keep", "note": 0},
        "/0/places": {"kind": "zones", "name": "a", "shape": str(secret)},
        "/synopsis": {"filters": {}, "density": 11},
        "/lanes": {"columns": 10**6},
        "/count": {"filters": {}, "tab": "x"},
        "/coverage": {"filters": {}, "range": {"from": 2, "to": 1}},
        "/pack": {"name": "", "notes": ""},
    }
    for path, body in bodies.items():
        spoiled = [b"[" * 50_000, b"\xff", *(body | {name: 1.5} for name in body)]
        assert {client(path, one)[0] for one in spoiled + [body] * (path != "/ask")} == {400}
    assert client("/ask", b"", **{"Content-Length": str(limits.REQUEST_BYTES + 1)})[0] == 413
    assert contents(tmp_path) == before


def test_after_a_new_scan_a_mark_finds_its_track_by_id_and_never_by_key(client, folder):
    (card,) = client.cards()
    stamp, old = f"stamp={card['of']['stamp']}", load(folder)
    paths = walk(0, 8, (30, 20), (100, 20)), walk(10, 50, (30, 50), (100, 50))
    store(with_tracks(replace(old, settings=replace(old.settings, seed=1)), *paths), folder)
    assert client(f"/0/pictures/track-0.jpg?{stamp}")[0] == 412
    assert client(f"/0/mark?{stamp}", {"key": "track-0", "verdict": "keep"})[0] == 412
    assert not (folder / "marks.json").exists()
    client.json(f"/0/mark?{stamp}", {"key": "track-0", "trackId": card["trackId"], "note": "x"})
    assert client.ask()["marks"] == {"0/track-1": {"verdict": "", "note": "x", "label": ""}}


def test_sound_comes_in_pieces_that_join_up(recorder, cameras, serve):
    def heard(camera, piece):
        number = client.cards(filters={"camera": camera})[0]["recording"]
        status, content = client(f"/{number}/sound/{piece}")
        return status, np.frombuffer(content[44:], np.int16)

    client = Client(serve(cameras))
    samples = np.concatenate([heard("door", piece)[1] for piece in (0, 1)])
    assert len(samples) == 2 * 48_000 * PIECE_S
    spectra = abs(np.fft.rfft(samples[: 3 * 48_000].reshape(3, -1)))
    assert spectra.argmax(axis=1).tolist() == [300, 600, 900]
    assert heard("yard", 0)[0] == 204


def test_a_pack_made_again_under_its_name_is_zipped_again(client, folder):
    client("/0/mark", {"key": "track-0", "verdict": "keep", "note": ""})
    for notes in ("the first", "the second"):
        client("/pack", {"name": "case", "notes": notes})
        wait_for(lambda: b"result" in client("/job")[1])
        assert notes.encode() in client("/pack.zip?name=case")[1]
        shutil.rmtree(folder / "packs")


def test_a_scan_from_the_first_release_has_its_segments_as_cards(tmp_path, serve):
    old = shutil.copytree(Path(__file__).parents[1] / "formats/1/clip.scan", tmp_path / "old")
    client = Client(serve(old))
    cards = json.loads(client("/ask", {"filters": {}})[1])["cards"]
    assert [card[1] for card in cards] == [f"segment-{s.number}" for s in load(old).segments] != []
    assert json.loads(client(f"/0/boxes/{int(cards[0][3] + 0.5) // 2}")[1])
    assert b"scan it again" in client("/ask", {"filters": {"heading": "up"}})[1]


@pytest.mark.parametrize(("codec", "fps"), [("mpeg4", 10), ("mjpeg", 7.3), ("libx264", 0.35)])
def test_pieces_fill_their_time_whether_sought_or_read_on(tmp_path, codec, fps):
    footage = open_footage(write_sample(tmp_path / "a.mp4", codec, pictures(45), fps=fps))
    recording = Recording.of(make_result(45, (), source=footage.source))
    player = Player(lambda _: footage)
    pieces = {n: player.piece(recording, n, lambda: None) for n in (0, 1, 2)}
    for number in (2, 1, 0):
        assert player.piece(recording, number, lambda: None) == pieces[number]
        with av.open(io.BytesIO(pieces[number][0])) as piece:
            frames = list(piece.decode())
            assert piece.duration == pytest.approx(1e6 * min(2, 45 / fps - 2 * number), abs=100)
        for frame in frames:
            true = int((2 * number + frame.time) * fps + 1e-2)
            assert number_in(frame.to_ndarray(format="rgb24")) == true
    player.close()


def test_no_other_frame_is_saved_for_one_that_is_missing(client, folder):
    result = load(folder)
    store(replace(result, coverage=replace(result.coverage, gaps=(Span(1, 2),))), folder)
    statuses = [client("/0/frame.png", query=f"{client.query}&at={s}")[0] for s in (0.9, 1.5, 2)]
    assert statuses == [200, 400, 200]


def test_bad_input_gets_one_line_before_any_address(cli, folder, tmp_path):
    for arguments in ([tmp_path / "none.mp4"], [folder, "--fast"], [folder, "--port", 70_000]):
        run = cli("review", *arguments, "--no-browser")
        assert (run.code > 0, run.out, run.err.count("\n")) == (True, "", 1)
