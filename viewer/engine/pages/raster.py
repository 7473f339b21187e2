"""Drawing traces into an image as anti-aliased lines, from the extremes of three columns a pixel."""

import numpy as np

from medio.kernels import kernel

COLUMNS_PER_PIXEL = 3
_FAR = 1e9


@kernel
def _blend(pixel: int, colour: int, alpha: int) -> int:
    """`colour` at an opacity of 0 to 256 over a premultiplied pixel, two channels a multiplication."""
    even = ((colour & 0xFF00FF) * alpha + (pixel & 0xFF00FF) * (256 - alpha)) >> 8 & 0xFF00FF
    odd = ((colour >> 8 & 0xFF00FF) * alpha + (pixel >> 8 & 0xFF00FF) * (256 - alpha)) & 0xFF00FF00
    return even | odd


@kernel
def draw(
    image: np.ndarray,
    columns: np.ndarray,
    rows: np.ndarray,
    colours: np.ndarray,
    pen: float,
    left: int,
    right: int,
    spans: np.ndarray,
) -> None:
    """Clear the image between two pixel columns, and draw every trace there.

    `columns` is [low or high, trace, column]; `rows` has each trace's y for zero and its pixels for one unit.
    `spans` is scratch space of [2, columns].
    """
    height, total = image.shape[0], columns.shape[2]
    start, stop = COLUMNS_PER_PIXEL * left, COLUMNS_PER_PIXEL * right
    reach = int(pen * COLUMNS_PER_PIXEL / 2)
    tops, bottoms = spans[0, start:stop], spans[1, start:stop]
    for y in range(height):
        cleared = image[y, left:right]
        for x in range(len(cleared)):
            cleared[x] = 0
    for trace in range(len(rows)):
        gain = np.float32(rows[trace, 1])
        upper, lower = columns[0 if gain > 0 else 1, trace], columns[1 if gain > 0 else 0, trace]
        for index in range(stop - start):
            tops[index], bottoms[index] = _FAR, -_FAR
        # Sweep a round pen along the line: each column takes in its neighbours, padded by less the further they are.
        for shift in range(-reach, reach + 1):
            distance = (abs(shift) + 0.3) / COLUMNS_PER_PIXEL if shift else 0.0
            pad = max(pen * pen / 4 - distance * distance, 0.0) ** 0.5
            above, below = np.float32(rows[trace, 0] - pad), np.float32(rows[trace, 0] + pad)
            first, last = max(start, -shift), min(stop, total - shift)
            highest, lowest = upper[first + shift : last + shift], lower[first + shift : last + shift]
            own_tops, own_bottoms = tops[first - start : last - start], bottoms[first - start : last - start]
            for index in range(last - first):
                top, bottom = highest[index] * gain + above, lowest[index] * gain + below
                own_tops[index] = top if top < own_tops[index] else own_tops[index]
                own_bottoms[index] = bottom if bottom > own_bottoms[index] else own_bottoms[index]
        colour, zero, one = np.int64(colours[trace]), np.float32(0), np.float32(1)
        for x in range(right - left):
            t0, t1, t2 = tops[3 * x], tops[3 * x + 1], tops[3 * x + 2]
            b0, b1, b2 = bottoms[3 * x], bottoms[3 * x + 1], bottoms[3 * x + 2]
            first = int(min(max(min(t0, t1, t2), zero), np.float32(height)))
            last = int(min(max(max(b0, b1, b2) + one, zero), np.float32(height)))
            for y in range(first, last):
                edge, next_edge = np.float32(y), np.float32(y + 1)
                covered = (
                    max(min(b0, next_edge) - max(t0, edge), zero)
                    + max(min(b1, next_edge) - max(t1, edge), zero)
                    + max(min(b2, next_edge) - max(t2, edge), zero)
                )
                row, column = np.uint64(y), np.uint64(left + x)
                image[row, column] = _blend(np.int64(image[row, column]), colour, int(covered * np.float32(256.9 / 3)))
