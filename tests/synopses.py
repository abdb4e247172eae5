"""Measures of a synopsis, from where it says that each track appears."""

import numpy as np


def length_s(appearances):
    return max(each.match.path()[0][-1] + each.shift_s for each in appearances)


def hidden_share(appearances, step_s=0.1):
    """Of the area of all boxes: what lies behind another, found by painting them."""
    paths = [(*each.match.path(), each.shift_s) for each in appearances]
    width, height = appearances[0].match.source.size_wh
    whole = seen = 0
    for now_s in np.arange(0, length_s(appearances), step_s):
        picture = np.zeros((height, width), bool)
        for times_s, boxes, shift_s in paths:
            if times_s[0] <= now_s - shift_s <= times_s[-1]:
                x, y, w, h = (round(np.interp(now_s - shift_s, times_s, side)) for side in boxes.T)
                picture[y : y + h, x : x + w] = True
                whole += picture[y : y + h, x : x + w].size
        seen += picture.sum()
    return 1 - seen / whole
