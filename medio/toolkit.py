"""Helpers that a program built on medio may share with it: caches, threads, safe outputs and password prompts."""

from medio.errors import reason
from medio.limits import RECORD_FILE_BYTES, TEXT_FILE_BYTES
from medio.session import uncovered
from medio.storage.durable import rename, write_atomically
from medio.storage.outputs import check_free, save_text, writing
from medio.storage.text_files import decode as decode_text
from medio.support import parallel
from medio.support.lazy import lazy
from medio.support.lru import Lru
from medio.support.parallel import CORES
from medio.support.progress import Progress, report
from medio.support.terminal import printable, read_password, with_password
from medio.units import microvolts_in

__all__ = [
    "CORES",
    "RECORD_FILE_BYTES",
    "TEXT_FILE_BYTES",
    "Lru",
    "Progress",
    "check_free",
    "decode_text",
    "lazy",
    "microvolts_in",
    "parallel",
    "printable",
    "read_password",
    "reason",
    "rename",
    "report",
    "save_text",
    "uncovered",
    "with_password",
    "write_atomically",
    "writing",
]
