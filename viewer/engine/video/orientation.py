"""Turning and mirroring a stored picture so that it shows the room as it was, with left and right in place."""

import numpy as np

# Each EXIF orientation as: whether to mirror left and right, and then how many quarter turns counterclockwise.
_STEPS = {
    1: (False, 0),
    2: (True, 0),
    3: (False, 2),
    4: (True, 2),
    5: (True, 1),
    6: (False, 3),
    7: (True, 3),
    8: (False, 1),
}
# Each as the a, b, c, d of a display matrix, which shows the pixel (x, y) at (a x + c y, b x + d y), y downwards.
_MATRICES = {
    1: (1, 0, 0, 1),
    2: (-1, 0, 0, 1),
    3: (-1, 0, 0, -1),
    4: (1, 0, 0, -1),
    5: (0, 1, 1, 0),
    6: (0, 1, -1, 0),
    7: (0, -1, -1, 0),
    8: (0, -1, 1, 0),
}


def orientation_of(display_matrix: np.ndarray) -> int:
    """The EXIF orientation that is nearest to a video's display matrix, given as nine numbers, row by row."""
    turning_part = display_matrix[[0, 1, 3, 4]].astype(float)
    return max(_MATRICES, key=lambda orientation: float(turning_part @ _MATRICES[orientation]))


def upright(picture: np.ndarray, orientation: int) -> np.ndarray:
    """A picture of [y, x, colour] as it is to be shown."""
    is_mirrored, turns = _STEPS[orientation]
    if is_mirrored:
        picture = picture[:, ::-1]
    return np.ascontiguousarray(np.rot90(picture, turns))
