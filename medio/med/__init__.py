"""MED 1.0 and 1.1."""

from medio.med.block_cipher import decode_block
from medio.med.block_encoder import Compression
from medio.med.passwords import Passwords, recover_passwords
from medio.med.video_writer import VideoClip
from medio.med.writer import Writer

__all__ = ["Compression", "Passwords", "VideoClip", "Writer", "decode_block", "recover_passwords"]
