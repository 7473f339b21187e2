"""What became of one block, the sample values that are not numbers, and the sizes that the kernels' callers need."""

# Plain integers, since kernels write them into arrays.
OK = 0
BAD_CHECKSUM = 1
CORRUPT = 2
UNSUPPORTED = 3
LOCKED = 4
MISPLACED = 5

EXPLANATIONS = {
    BAD_CHECKSUM: "its checksum is wrong",
    CORRUPT: "its contents do not decode",
    UNSUPPORTED: "it uses a compression method that is not supported",
    LOCKED: "it needs a higher password",
    MISPLACED: "it does not match its index entry",
}

NAN = -(2**31)
MINUS_INFINITY = -(2**31) + 1
PLUS_INFINITY = 2**31 - 1

# Kernels load eight bytes at a time, so every buffer has this many spare bytes after its last block.
SLACK = 16
LANES = 8  # The blocks that a range decoder works on at once. Some processors take twice as many.
