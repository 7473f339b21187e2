"""What Qt needs from a Linux system: finding what is missing, and installing it where that is allowed."""

import ctypes
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple


class Need(NamedTuple):
    """A shared library or a program, and its package for each package manager."""

    name: str
    apt: str
    dnf: str
    pacman: str


FOR_PICTURES = [
    Need("libEGL.so.1", "libegl1", "mesa-libEGL", "libglvnd"),
    Need("libGL.so.1", "libgl1", "mesa-libGL", "libglvnd"),
    Need("libX11.so.6", "libx11-6", "libX11", "libx11"),
    Need("libdbus-1.so.3", "libdbus-1-3", "dbus-libs", "dbus"),
    Need("libfontconfig.so.1", "libfontconfig1", "fontconfig", "fontconfig"),
    Need("libglib-2.0.so.0", "libglib2.0-0", "glib2", "glib2"),
    Need("libxkbcommon.so.0", "libxkbcommon0", "libxkbcommon", "libxkbcommon"),
    Need("font", "fonts-dejavu-core", "dejavu-sans-fonts", "ttf-dejavu"),
]
FOR_A_WINDOW = [
    Need("libX11-xcb.so.1", "libx11-xcb1", "libX11-xcb", "libx11"),
    Need("libxcb-cursor.so.0", "libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    Need("libxcb-icccm.so.4", "libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    Need("libxcb-image.so.0", "libxcb-image0", "xcb-util-image", "xcb-util-image"),
    Need("libxcb-keysyms.so.1", "libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    Need("libxcb-render-util.so.0", "libxcb-render-util0", "xcb-util-renderutil", "xcb-util-renderutil"),
    Need("libxcb-util.so.1", "libxcb-util1", "xcb-util", "xcb-util"),
    Need("libxcb-sync.so.1", "libxcb-sync1", "libxcb", "libxcb"),
    Need("libxcb-xkb.so.1", "libxcb-xkb1", "libxcb", "libxcb"),
    *(Need(f"libxcb-{x}.so.0", f"libxcb-{x}0", "libxcb", "libxcb") for x in ("randr", "shape", "shm", "xfixes")),
    Need("libxkbcommon-x11.so.0", "libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
]
FOR_TESTS = [Need("pdftotext", "poppler-utils", "poppler-utils", "poppler")]
VENV = Need("ensurepip", f"python3.{sys.version_info.minor}-venv", "python3-pip", "python-pip")

_FONT_FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts", "~/.fonts", "~/.local/share/fonts")


def _is_present(need: Need) -> bool:
    if need.name == "font":
        return any(any(Path(folder).expanduser().rglob("*.[ot]t[fc]")) for folder in _FONT_FOLDERS)
    if need is VENV:
        return subprocess.run([sys.executable, "-c", "import ensurepip"], capture_output=True).returncode == 0
    if ".so" not in need.name:
        return shutil.which(need.name) is not None
    try:
        ctypes.CDLL(need.name)
    except OSError:
        return False
    return True


def _commands(needs: list[Need]) -> list[list[str]]:
    if shutil.which("apt-get"):
        install = ["apt-get", "install", "-y", "--no-install-recommends", *sorted({need.apt for need in needs})]
        return [["apt-get", "update"], install]
    if shutil.which("dnf"):
        return [["dnf", "install", "-y", *sorted({need.dnf for need in needs})]]
    if shutil.which("pacman"):
        return [["pacman", "-S", "--needed", "--noconfirm", *sorted({need.pacman for need in needs})]]
    return []


def _way_to_root() -> list[str] | None:
    """Never asks for a password."""
    if os.geteuid() == 0:
        return []
    allowed = shutil.which("sudo") and subprocess.run(["sudo", "-n", "true"], capture_output=True).returncode == 0
    return ["sudo", "-n"] if allowed else None


def provide(needs: list[Need]) -> bool:
    """Install what is missing. If that cannot be done, print how, and return False."""
    missing = [need for need in needs if not _is_present(need)] if sys.platform == "linux" else []
    if not missing:
        return True
    prefix = _way_to_root()
    if prefix is not None:
        for command in _commands(missing):
            print("Running:", shlex.join(prefix + command), flush=True)
            environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
            subprocess.run(prefix + command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, env=environment)
        missing = [need for need in missing if not _is_present(need)]
    if missing:
        how = " && ".join("sudo " + shlex.join(command) for command in _commands(missing))
        names = ", ".join(need.name for need in missing)
        advice = f"Install with:\n\n    {how}\n" if how else "Install them with the system's package manager."
        print(f"This system lacks {names}. {advice}", file=sys.stderr)
    return not missing
