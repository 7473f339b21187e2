"""Sets medtrace up in .venv, with nothing but Python, and runs it.

python packaging/bootstrap.py demo [OPTION…]    open the demo; with no display, write its page as a picture
python packaging/bootstrap.py test [OPTION…]    run the tests
python packaging/bootstrap.py setup [EXTRA…]    only set up, with any further extras, such as benchmark
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
_INSTALLED = ENVIRONMENT / "medtrace-installed"


def _install(extras: list[str], *options: str) -> bool:
    """Does nothing if these extras were installed from the present pyproject.toml."""
    revision = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamps = [_INSTALLED / f"{extra}-{revision[:16]}" for extra in extras]
    if all(stamp.exists() for stamp in stamps):
        return True
    print(f"Installing medtrace[{','.join(extras)}] in {ENVIRONMENT}. This takes a minute or two.", flush=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *options]
    if subprocess.run([*pip, "--editable", f".[{','.join(extras)}]"], cwd=ROOT).returncode:
        return False
    _INSTALLED.mkdir(exist_ok=True)
    for stamp in stamps:
        stamp.touch()
    return True


def set_up(command: str, extras: list[str]) -> bool:
    import system_libraries as system

    has_display = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY"))
    wants_window = command == "setup" or (command == "demo" and has_display)
    if not system.provide([system.VENV, *system.FOR_PICTURES, *system.FOR_A_WINDOW * wants_window]):
        return False
    if not _INSTALLED.exists() and subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT]).returncode:
        return False
    if not _install(["video", *extras]):
        print("The Python packages could not be installed. pip's message is above.", file=sys.stderr)
        return False
    if command == "test":
        has_tools = system.provide(system.FOR_TESTS)
        if not _install(["oracles"], "--prefer-binary") or not has_tools:
            print("That is no fault: the tests that need what is missing will be skipped.", file=sys.stderr)
    return True


def main() -> int:
    command, *rest = sys.argv[1:] or [""]
    if command not in ("demo", "test", "setup"):
        print(__doc__)
        return 0 if command in ("-h", "--help") else 2
    if sys.version_info < (3, 11):  # noqa: UP036
        print(f"medtrace needs Python 3.11 or later. This is {sys.version.split()[0]}.", file=sys.stderr)
        return 1
    if not set_up(command, {"demo": [], "test": ["test"], "setup": rest}[command]):
        return 1
    if command == "demo":
        print("Opening the demo. The first start also compiles the decoders, which takes about a minute.", flush=True)
        return subprocess.run([PYTHON, "-m", "viewer", "--demo", *rest]).returncode
    if command == "test":
        workers = str(min(os.cpu_count() or 1, 4))
        return subprocess.run([PYTHON, "-m", "pytest", "-q", "-n", workers, *rest], cwd=ROOT).returncode
    print(f"Ready. The commands medtrace and medio are in {PYTHON.parent}.")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
