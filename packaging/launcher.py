"""Where both programs of the desktop bundle start."""

import os
import sys
from pathlib import Path

from viewer.model.user import storage

# The compiled kernels suit one computer, and a bundle may be read-only, signed or shared.
os.environ.setdefault("NUMBA_CACHE_DIR", str(storage.folder("cache") / "kernels"))
for stream in ("stdout", "stderr"):
    if getattr(sys, stream) is None:  # A Windows program without a console.
        setattr(sys, stream, open(os.devnull, "w"))  # noqa: SIM115

if Path(sys.executable).stem == "medio":
    from medio.cli import main
else:
    from viewer.cli import main

sys.exit(main())
