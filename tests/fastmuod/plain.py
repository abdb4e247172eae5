"""FastMUOD as the paper writes it, in plain float64 NumPy. It shares no code with the package."""

import numpy as np


def is_flat(curves):
    return curves.std(axis=-1) <= 1e-14 * np.abs(curves.mean(axis=-1))


def indices(curves, reference):
    """(curves, 3) shape, amplitude and magnitude of univariate curves."""
    means = curves.mean(axis=1)
    centred, centred_reference = curves - means[:, None], reference - reference.mean()
    lengths, reference_length = np.linalg.norm(centred, axis=1), np.linalg.norm(centred_reference)
    flat = lengths / np.sqrt(curves.shape[1]) <= 1e-14 * np.abs(means)
    if is_flat(reference):
        correlation, slope = flat.astype(float), np.ones(len(curves))
    else:
        products = np.where(flat, 0, centred @ centred_reference)
        correlation = products / np.where(flat, 1, lengths) / reference_length
        slope = products / reference_length**2
    return np.stack([1 - correlation, slope - 1, means - slope * reference.mean()], axis=1)


def fences(values):
    ordered = np.sort(values)
    half = (len(ordered) + 1) // 2
    lower, upper = np.median(ordered[:half]), np.median(ordered[-half:])
    return lower - 1.5 * (upper - lower), upper + 1.5 * (upper - lower)


def flags(curves, absolute=False):
    """(curves, 3): which univariate curves are outliers of each type."""
    reference = np.median(curves, axis=0)
    level, spread = abs(reference.mean()), reference.std()
    rounding = 1e-11 + (0 if is_flat(reference) else 1e-14 * level / spread)
    margins = rounding, rounding, rounding * (level + spread)
    columns = []
    for kind, values in enumerate(indices(curves, reference).T):
        values = np.abs(values) if absolute else values
        low, high = fences(values)
        two_sided = kind > 0 and not absolute
        columns.append((values > high + margins[kind]) | two_sided & (values < low - margins[kind]))
    return np.stack(columns, axis=1)


def counts(curves, directions, absolute=False):
    """(curves, 3): how many directions vote for each of the (curves, points, dimensions)."""
    total = np.zeros((len(curves), 3), int)
    for direction in directions:
        # A curve at a time, so that a whole clip is never held as float64 three times over.
        total += flags(np.stack([curve @ direction for curve in curves]), absolute)
    return total
