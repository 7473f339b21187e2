"""Sizes beyond which a file is refused. docs/formats.md lists them for users."""

BLOCK_BYTES = 128 << 20
BLOCK_SAMPLES = 1 << 24
RECORD_BYTES = 16 << 20
RECORD_FILE_BYTES = 1 << 30
TEXT_FILE_BYTES = 128 << 20
CHANNELS = 8192
KEY_EXPONENT = 24
CIPHER_PASSES = 16
SAMPLES_PER_READ = 1 << 31
LOWEST_RATE, HIGHEST_RATE = 1e-4, 1e7
UNITS_FACTOR = 1e20
UTC_OFFSET_SECONDS = 86400
# Sums of two such times stay within int64, and any is a date before the year 9999.
TIME = 1 << 56
