"""Exact pointwise medians of RGB frames along many directions, and the covariances with them.

The median of a projection is not the projection of any one colour. But a point of a fixed camera
shows few colours, so they are counted once into a palette, whose rows are red, green, blue and a
count. Its weighted median is then searched for along a group of directions together, one a lane.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.whole_frame.frame_store import BAND, RUN, RUNS, FrameStore, Log, Places
from videoscan.detect.whole_frame.lanes import WIDTH, any_lane, f32, f64, full, load, store, where
from videoscan.fastmuod.jit import in_threads, kernel
from videoscan.fastmuod.projection import Floats, Moments, centre

_DIRECTIONS_AT_ONCE = 2 * WIDTH  # more take further rounds rather than more memory
_SLOT_BITS = 13
_FLOAT32_ERROR = 5e-4  # over twice what float32 can get wrong in projecting an 8-bit colour
_NARROWING_ROUNDS = 6


def moments_of(
    frames: FrameStore, sums: NDArray[np.int64], directions: Floats, progress: Callable
) -> Iterator[Moments]:
    """`sums` has each frame's `channel_sums`."""
    points = frames.points
    totals = sums[:, 3]
    scatter = points * sums[:, :3] - totals[:, :, None] * totals[:, None, :]

    for first in range(0, len(directions), _DIRECTIONS_AT_ONCE):
        batch = directions[first : first + _DIRECTIONS_AT_ONCE]

        def report(share: float, first: int = first, count: int = len(batch)) -> None:
            progress((first + share * count) / len(directions))

        # Spare lanes repeat directions, so that they never lengthen a search.
        axes = np.resize(batch, (-(-len(batch) // WIDTH) * WIDTH, 3)).T.copy()
        origin, medians, products = _medians_and_products(frames, axes, report)
        offset = centre(medians)
        for lane, direction in enumerate(batch):
            reference = medians[:, lane].copy()
            mean = np.einsum("fc,c->f", totals, direction) / points
            yield Moments(
                mean=mean,
                variance=np.einsum("fcd,c,d->f", scatter, direction, direction) / points**2,
                covariance=products[:, lane] / points - mean * offset[lane],
                reference_mean=origin[lane] + offset[lane],
                reference_variance=np.square(reference).mean(),
            )


def _medians_and_products(
    frames: FrameStore, axes: Floats, progress: Callable
) -> tuple[Floats, Floats, Floats]:
    """An origin on each axis, each point's median from there, and each frame's product with those.

    The origin is the mean of the first band, which is near enough to that of all to keep the
    products precise. So a band's history is read only once.
    """
    medians = np.empty((frames.bands, BAND, axes.shape[1]))
    pointwise_medians(*frames.history(0), axes, medians[0])
    origin = centre(medians[0, : frames.points])

    def multiply(band: int) -> Floats:
        history = frames.history(band)
        pointwise_medians(*history, axes, medians[band])
        medians[band] -= origin
        return inner_products(*history, medians[band], axes)

    products = np.zeros((frames.count, axes.shape[1]))
    for done, part in enumerate(in_threads(multiply, range(frames.bands)), start=1):
        products += part
        progress(done / frames.bands)
    return origin, medians.reshape(-1, axes.shape[1])[: frames.points], products


@kernel()
def pointwise_medians(log: Log, places: Places, axes: Floats, medians: Floats) -> None:
    """Fill a band's (points, axes) `medians`."""
    frames = len(places)
    histories, starts = np.empty((frames, RUN), np.uint32), np.empty(frames + 1, np.uint32)
    slots = np.empty(2**_SLOT_BITS, np.uint32)
    slots[:] = 0
    colours, counts = np.empty(frames, np.uint32), np.empty(frames, np.uint32)
    palette, shortlist = np.empty((frames, 4), np.float32), np.empty((frames, 4), np.float32)
    rough, exact = np.empty((frames, WIDTH), np.float32), np.empty((frames, WIDTH))

    for point in range(BAND):
        if point % RUN == 0:
            changes = _histories(log, places[:, point // RUN], histories, starts)
        listed = _count_colours(histories[:changes, point % RUN], starts, slots, colours, counts)
        for n in range(listed):
            palette[n, 0], palette[n, 1] = colours[n] & 255, colours[n] >> 8 & 255
            palette[n, 2], palette[n, 3] = colours[n] >> 16, counts[n]

        for group in range(0, axes.shape[1], WIDTH):
            axis = load(axes, (0, group)), load(axes, (1, group)), load(axes, (2, group))
            bounds = _bracket(palette[:listed], frames, axis, rough)
            kept, passed = _shortlist(palette[:listed], rough, bounds, shortlist)
            median = _search(shortlist[:kept], frames / 2 - passed, axis, bounds, exact)
            store(medians, (point, group), median)


@kernel()
def _histories(log: Log, places: NDArray, histories: NDArray, starts: NDArray) -> int:
    """The colours of a run's points after each change, and its frame. Returns how many changes."""
    changes = 0
    for frame in range(len(places)):
        starts[changes] = frame
        changes += (frame == 0) | (places[frame] != places[frame - 1])
    starts[changes] = len(places)
    for change in range(changes):
        rgb = log[places[starts[change]] :]
        for n in range(RUN):
            histories[change, n] = rgb[3 * n] | rgb[3 * n + 1] << 8 | rgb[3 * n + 2] << 16
    return changes


@kernel()
def _count_colours(
    history: NDArray, starts: NDArray, slots: NDArray, colours: NDArray, counts: NDArray
) -> int:
    """List the colours of one point with their counts, and return how many there are.

    The hash table `slots` says where a colour was last listed. After a collision it is listed
    again, which does not alter a weighted median, so the table needs no probing and no clearing.
    """
    listed = 0
    for change in range(len(history)):
        colour, frames = history[change], starts[change + 1] - starts[change]
        slot = np.uint32(colour * np.uint32(0x9E3779B1)) >> np.uint32(32 - _SLOT_BITS)
        place = slots[slot]
        if (place < listed) & (colours[place] == colour):
            counts[place] += frames
        else:
            slots[slot], colours[listed], counts[listed] = listed, colour, frames
            listed += 1
    return listed


@kernel()
def _bracket(palette: NDArray, total: int, axis: tuple, rough: NDArray) -> tuple:
    """Close bounds around the middle values, found in float32, which is twice as quick.

    Each round weighs what lies under four pivots, set around where the median would be if the
    values between the bounds were evenly spread. The projections are left in `rough`.
    """
    red, green, blue = f32(axis[0]), f32(axis[1]), f32(axis[2])
    zero = full(np.float32(0))
    low, high, mean = zero + np.inf, zero - np.inf, zero
    for n in range(len(palette)):
        value = red * palette[n, 0] + green * palette[n, 1] + blue * palette[n, 2]
        store(rough, (n, 0), value)
        low, high, mean = min(low, value), max(high, value), mean + value * palette[n, 3]

    half = total / 2
    # Bounds are close enough around the weight of a few rows, or around one heavy row.
    few, narrow = 4 * total / len(palette), 30 / len(palette)
    before, through = zero, zero + total  # the weight up to `low`, and up to `high`
    guess, step = mean / total, min((high - low) * 0.05, 0.7)
    for _ in range(_NARROWING_ROUNDS):
        pivots = guess - step * 4, guess - step, guess + step, guess + step * 4
        a = b = c = d = zero
        for n in range(len(palette)):
            value, count = load(rough, (n, 0)), palette[n, 3]
            a, b = where(value <= pivots[0], a + count, a), where(value <= pivots[1], b + count, b)
            c, d = where(value <= pivots[2], c + count, c), where(value <= pivots[3], d + count, d)
        for n, weight in enumerate((a, b, c, d)):
            rises = (weight < half) & (low < pivots[n])
            falls = (half < weight) & (pivots[n] < high)
            low, before = where(rises, pivots[n], low), where(rises, weight, before)
            high, through = where(falls, pivots[n], high), where(falls, weight, through)
        if not any_lane((few < through - before) & (low + narrow < high)):
            break
        guess = low + (high - low) * (half - before) / (through - before)
        step = (high - low) * 0.06
    return low - _FLOAT32_ERROR, high + _FLOAT32_ERROR


@kernel()
def _shortlist(palette: NDArray, rough: NDArray, bounds: tuple, kept: NDArray) -> tuple:
    """Keep the rows that lie within any lane's bounds; weigh the others that lie below them."""
    low, high = bounds
    length, passed = 0, full(np.float32(0))
    for n in range(len(palette)):
        value = load(rough, (n, 0))
        if any_lane((low <= value) & (value <= high)):
            for column in range(4):
                kept[length, column] = palette[n, column]
            length += 1
        else:
            passed = where(value < low, passed + palette[n, 3], passed)
    return length, f64(passed)


@kernel()
def _search(palette: NDArray, half: float, axis: tuple, bounds: tuple, projected: NDArray) -> float:
    """In float64, the value with `half` of the weight on its lower side.

    Each lane keeps the two middle values between `low` and `high`. A round weighs what lies at or
    below a pivot, and moves one of the bounds past it, onto a value that occurs.
    """
    floor, ceiling = f64(bounds[0]), f64(bounds[1])
    low, high = full(np.inf), full(-np.inf)
    for n in range(len(palette)):
        value = axis[0] * palette[n, 0] + axis[1] * palette[n, 1] + axis[2] * palette[n, 2]
        store(projected, (n, 0), value)
        low = where(floor <= value, min(low, value), low)
        high = where(value <= ceiling, max(high, value), high)

    while any_lane(low < high):
        middle = (low + high) * 0.5
        pivot = where(middle < high, middle, low)  # neighbouring floats have nothing in between
        weight, below, above = full(0.0), full(-np.inf), full(np.inf)
        for n in range(len(palette)):
            value = load(projected, (n, 0))
            under = value <= pivot
            weight = where(under, weight + palette[n, 3], weight)
            below = where(under, max(below, value), below)
            above = where(under, above, min(above, value))
        # With exactly half on each side, the median lies midway between the two.
        between, searching = (below + above) * 0.5, low < high
        low = where(searching & (weight <= half), where(weight < half, above, between), low)
        high = where(searching & (half <= weight), where(half < weight, below, between), high)
    return low


@kernel()
def _aligned(rows: int) -> NDArray[np.float64]:
    """Room for rows of lanes, none of which straddles more cache lines than it must."""
    room = np.empty((rows + 1) * WIDTH)
    start = -np.int64(room.ctypes.data) % 64 // 8
    return room[start : start + rows * WIDTH].reshape(rows, WIDTH)


@kernel()
def inner_products(log: Log, places: Places, references: Floats, axes: Floats) -> Floats:
    """(frames, axes): a band of each projected frame, times its (points, axes) reference."""
    products = np.empty((len(places), axes.shape[1]))
    of_runs, levels = _aligned(RUNS), np.empty((RUNS, RUN, 3))
    changed, own = np.empty(RUNS, np.int64), _aligned(RUNS * RUN)
    for group in range(0, axes.shape[1], WIDTH):
        own[:] = references[: len(own), group : group + WIDTH]  # together, they fit the cache
        red, green, blue = load(axes, (0, group)), load(axes, (1, group)), load(axes, (2, group))
        for frame in range(len(places)):
            count = 0
            for run in range(RUNS):  # listed first, since a branch on each is unpredictable
                changed[count] = run
                count += (frame == 0) | (places[frame, run] != places[frame - 1, run])
            values = log[places[frame, changed[0]] :]
            for n in range(count * RUN * 3):
                levels.flat[n] = values[n]
            for n, run in enumerate(changed[:count]):
                r = g = b = full(0.0)
                for point in range(RUN):
                    lanes, rgb = load(own, (run * RUN + point, 0)), levels[n, point]
                    r, g, b = r + lanes * rgb[0], g + lanes * rgb[1], b + lanes * rgb[2]
                store(of_runs, (run, 0), r * red + g * green + b * blue)
            total = full(0.0)
            for run in range(RUNS):
                total = total + load(of_runs, (run, 0))
            store(products, (frame, group), total)
    return products
