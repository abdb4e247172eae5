import av
import cv2
import numpy as np
import pytest

from tests.decode.samples import picture
from tests.videos import write_video
from videoscan.decode.opening import open_footage
from videoscan.decode.picture import Converter, Orientation


def frame_of(size_wh, form, colour_space=None, colour_range=None):
    rgb = cv2.GaussianBlur(cv2.resize(picture(5), size_wh), (0, 0), size_wh[0] / 200)
    return av.VideoFrame.from_ndarray(rgb, format="rgb24").reformat(
        format=form, dst_colorspace=colour_space, dst_color_range=colour_range
    )


FORMS = [
    ("yuv420p", "ITU601", "MPEG"), ("yuv420p", "ITU709", "MPEG"), ("yuv420p", "ITU709", "JPEG"),
    ("yuv420p", "BT2020", "MPEG"), ("yuvj422p", "ITU601", "JPEG"), ("yuv444p", "ITU601", "MPEG"),
    ("yuv420p10le", "ITU709", "MPEG"), ("nv12", "ITU601", "MPEG"), ("gray",), ("rgb24",),
]  # fmt: skip


@pytest.mark.parametrize("form", FORMS, ids="-".join)
def test_colours_at_full_size_are_ffmpegs(form):
    frame = frame_of((130, 98), *form)
    rgb = Converter((130, 98), Orientation())(frame)
    assert (rgb == frame.to_ndarray(format="rgb24")).all()
    assert rgb.flags.c_contiguous
    rgb[:] = 0
    assert frame.to_ndarray(format="rgb24").any()


@pytest.mark.parametrize("form", FORMS, ids="-".join)
@pytest.mark.parametrize(
    ("size_wh", "small_wh"),
    [
        ((384, 288), (192, 144)),
        ((640, 360), (75, 43)),
        ((321, 243), (64, 48)),
        ((704, 120), (96, 72)),
    ],
)
def test_shrinking_first_is_close_to_converting_first(form, size_wh, small_wh):
    frame = frame_of(size_wh, *form)
    rgb = frame.to_ndarray(format="rgb24", interpolation=0x40000 | 0x2000 | 2)  # exact rounding
    plain = cv2.resize(rgb, small_wh, interpolation=cv2.INTER_AREA)
    error = Converter(small_wh, Orientation())(frame).astype(int) - plain
    assert abs(error).mean() < 1.6


@pytest.mark.parametrize("size_wh", [(1920, 1080), (1279, 719), (704, 576)])
def test_shrinking_averages_noise_as_an_area_average_does(size_wh):
    grey = np.random.default_rng(0).integers(30, 220, size_wh[::-1], np.uint8)
    planes = np.stack([grey, *np.full((2, *grey.shape), 128, np.uint8)])
    small = Converter((224, 128), Orientation())(av.VideoFrame.from_ndarray(planes, "yuvj444p"))
    assert small.std() < 1.15 * cv2.resize(grey, (224, 128), interpolation=cv2.INTER_AREA).std()


def test_a_frame_comes_out_the_same_whatever_came_before():
    rng, convert = np.random.default_rng(0), Converter((40, 30), Orientation())
    planes = rng.integers(0, 256, (3, 70, 90), np.uint8)
    for number in range(100):
        planes = planes[:, 1:].copy() if number == 50 else planes.copy()
        planes[tuple(rng.integers(planes.shape))] ^= 128 * (number % 4 > 0)
        frame = av.VideoFrame.from_ndarray(planes, "yuvj444p")
        assert (convert(frame) == Converter((40, 30), Orientation())(frame)).all()


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("degrees", [0, 90, 180, -90])
def test_rotation_tags(tmp_path, degrees, mirrored):
    upright = np.rot90(picture(5), degrees // 90)[:, :: -1 if mirrored else 1]
    with av.open(str(tmp_path / "clip.mov"), "w") as container:
        stream = container.add_stream("libx264", 25, {"crf": "5"}, width=128, height=96)
        stream.set_display_rotation(degrees, hflip=mirrored)
        frame = av.VideoFrame.from_ndarray(picture(5), format="rgb24")
        container.mux([*stream.encode(frame), *stream.encode()])
    footage = open_footage(tmp_path / "clip.mov")
    assert footage.source.size_wh == upright.shape[1::-1]
    for size_wh in (footage.source.size_wh, (20, 30)):
        (frame,) = footage.frames(size_wh)
        expected = cv2.resize(upright, size_wh, interpolation=cv2.INTER_AREA)
        assert abs(frame.rgb.astype(int) - expected).mean() < 5
        assert frame.rgb.flags.c_contiguous


@pytest.mark.parametrize(
    ("name", "stored_wh", "options", "shown_wh"),
    [
        ("clip.ts", (64, 96), {"x264-params": "sar=2/1"}, (128, 96)),
        ("clip.mkv", (127, 95), {}, (127, 95)),
        ("clip.mkv", (127, 95), {"codec": "ffv1", "pix_fmt": "yuv420p"}, (127, 95)),
        ("clip.mkv", (128, 96), {"codec": "ffv1", "pix_fmt": "gray"}, (128, 96)),
    ],
)
def test_pixel_shapes_odd_sizes_and_grey(tmp_path, name, stored_wh, options, shown_wh):
    grey = picture(5)[..., [1, 1, 1]].copy()
    footage = open_footage(
        write_video(tmp_path / name, [cv2.resize(grey, stored_wh)] * 3, **options)
    )
    assert footage.source.size_wh == shown_wh
    for size_wh in (shown_wh, (32, 24)):
        expected = cv2.resize(grey, size_wh, interpolation=cv2.INTER_AREA).astype(int)
        assert [abs(frame.rgb - expected).mean() < 5 for frame in footage.frames(size_wh)] == [
            True
        ] * 3


@pytest.mark.parametrize("form", ["yuv420p", "yuv420p10le", "gray", "gbrp"])
@pytest.mark.parametrize("tag", ["colorspace", "color_trc", "color_primaries"])
def test_no_colour_tag_stops_a_picture(form, tag):
    for value in (*range(24), 200):
        for size_wh in ((64, 48), (32, 24)):
            setattr(frame := frame_of((64, 48), form), tag, value)
            assert Converter(size_wh, Orientation())(frame).std() > 10


def as_hdr(rgb, transfer):
    """By BT.2408: white at 203 nits, in BT.2020's primaries."""
    to_bt2020 = [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]]
    nits = 203 * (rgb / 255) ** 2.4 @ np.transpose(to_bt2020)
    if transfer == 16:
        power = (nits / 10_000) ** (2610 / 16384)
        signal = ((3424 / 4096 + 2413 / 128 * power) / (1 + 2392 / 128 * power)) ** (2523 / 32)
    else:
        luma = nits @ [0.2627, 0.6780, 0.0593] / 1000
        scene = nits / 1000 * luma[..., None] ** (-1 / 6)
        bright = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
        signal = np.where(scene <= 1 / 12, np.sqrt(3 * scene), bright)
    frame = av.VideoFrame.from_ndarray((signal * 65535).astype(np.uint16), format="rgb48le")
    frame = frame.reformat(format="yuv420p10le", dst_colorspace="BT2020")
    frame.color_trc, frame.color_primaries = transfer, 9
    return frame


@pytest.mark.parametrize("transfer", [16, 18], ids=["PQ", "HLG"])
def test_hdr_looks_as_the_same_scene_does_in_sdr(transfer):
    for size_wh in ((128, 96), (32, 24)):
        rgb = Converter(size_wh, Orientation())(as_hdr(picture(5), transfer))
        plain = cv2.resize(picture(5), size_wh, interpolation=cv2.INTER_AREA)
        assert abs(rgb.astype(int) - plain).mean() < 3
    highlights = np.tile(np.array([200, 255, 300, 400])[:, None], (4, 1, 3))
    greys = Converter((4, 4), Orientation())(as_hdr(highlights, transfer))[0, :, 1]
    assert (np.diff(greys.astype(int)) > 0).all()
