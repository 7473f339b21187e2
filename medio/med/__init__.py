"""MED 1.0 and 1.1."""

from medio.med.block_cipher import decode_block
from medio.med.block_encoder import Compression
from medio.med.passwords import Passwords, possible_keys, recover_passwords
from medio.med.video import Frame, VideoChannel
from medio.med.video_writer import VideoClip
from medio.med.writer import Writer

__all__ = [
    "Compression",
    "Frame",
    "Passwords",
    "VideoChannel",
    "VideoClip",
    "Writer",
    "decode_block",
    "possible_keys",
    "recover_passwords",
]
