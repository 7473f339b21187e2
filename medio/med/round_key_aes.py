"""AES-128 decryption from eleven arbitrary round keys.

One generation of the MED library repeats the cipher with round keys that are not the expansion of any key, which no
stock implementation accepts.
"""

import numpy as np


def _tables() -> tuple[np.ndarray, np.ndarray]:
    """The S-box, and the table of products in the AES field, as FIPS 197 defines them."""
    powers = [1]  # Of the generator 3 in the AES field.
    for _ in range(254):
        powers.append(powers[-1] ^ (powers[-1] << 1 ^ (0x11B if powers[-1] & 0x80 else 0)))
    logs = np.zeros(256, np.int64)
    logs[powers] = range(255)
    products = np.array(powers, np.uint8)[(logs[:, None] + logs) % 255]
    products[0, :] = products[:, 0] = 0
    inverses = (products == 1).argmax(axis=1)
    box = inverses ^ 0x63
    for turn in range(1, 5):
        box ^= (inverses << turn | inverses >> 8 - turn) & 255
    return box.astype(np.uint8), products


_BOX, _PRODUCTS = _tables()
_INVERSE_BOX = np.argsort(_BOX).astype(np.uint8)
_UNSHIFT = [(index - 4 * (index % 4)) % 16 for index in range(16)]


def expand(key: bytes) -> bytes:
    """The eleven round keys of a key, in a row."""
    words, constant = list(np.frombuffer(key, np.uint8).reshape(4, 4)), 1
    for index in range(4, 44):
        word = words[-1]
        if index % 4 == 0:
            word = _BOX[np.roll(word, -1)]
            word[0] ^= constant
            constant = _PRODUCTS[constant, 2]
        words.append(words[-4] ^ word)
    return np.concatenate(words).tobytes()


def decrypt(round_keys: bytes, data: bytes) -> bytes:
    """Whole units of 16 bytes in clear."""
    keys = np.frombuffer(round_keys, np.uint8).reshape(11, 16)
    state = np.frombuffer(data, np.uint8).reshape(-1, 16) ^ keys[10]
    for turn in range(9, -1, -1):
        state = _INVERSE_BOX[state[:, _UNSHIFT]] ^ keys[turn]
        if turn:
            columns = state.reshape(-1, 4)
            terms = [_PRODUCTS[weight][np.roll(columns, -row, axis=1)] for row, weight in enumerate((14, 11, 13, 9))]
            state = np.bitwise_xor.reduce(terms).reshape(-1, 16)
    return state.tobytes()
