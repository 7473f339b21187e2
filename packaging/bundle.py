"""Builds the desktop bundle for this system in dist/. First: python packaging/bootstrap.py setup bundle"""

import ast
import compileall
import os
import platform
import py_compile
import shutil
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

from medio.version import VERSION

HERE = Path(__file__).resolve().parent
ROOT, ICON = HERE.parent, HERE.parent / "resources" / "icons" / "medtrace.svg"
WORK, DIST = ROOT / "build" / "bundle", ROOT / "dist"


def make_icon() -> Path:
    from PySide6.QtGui import QGuiApplication, QIcon

    _application = QGuiApplication(["bundle", "-platform", "offscreen"])
    path = WORK / ("medtrace.icns" if sys.platform == "darwin" else "medtrace.ico")
    if not QIcon(str(ICON)).pixmap(256).save(str(path)):
        raise SystemExit(f"{path} cannot be written.")
    return path


def collected_files() -> list[tuple[str, str, str]]:
    """Name, source and kind of all that PyInstaller took."""
    tables = (ast.literal_eval(next(WORK.rglob(f"{name}-00.toc")).read_text()) for name in ("PYZ", "COLLECT"))
    return [entry for table in tables for entry in table[-1]]


def add_licences(folder: Path) -> None:
    shutil.copytree(HERE / "licences", folder)
    shutil.copy(ROOT / "LICENSE", folder / "medtrace.txt")
    sources = {os.path.normpath(source) for _, source, _ in collected_files() if source}
    for package in metadata.distributions():
        files = {os.path.normpath(package.locate_file(each)): each for each in package.files or ()}
        if sources.isdisjoint(files):
            continue
        (own := folder / f"{package.name}-{package.version}").mkdir(exist_ok=True)
        (own / "METADATA.txt").write_text(package.read_text("METADATA") or "", "utf-8")
        for path, file in files.items():
            if file.name.upper().startswith(("LICEN", "COPYING", "NOTICE")) and file.suffix not in (".py", ".pyc"):
                shutil.copy(path, own / "-".join(file.parts[1:]))
    for place in (Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix)):
        if (place / "LICENSE.txt").exists():
            shutil.copy(place / "LICENSE.txt", folder / "Python.txt")
    add_system_licences(folder / "system", [each for each in sources if each.startswith(("/lib", "/usr/lib"))])


def add_system_licences(folder: Path, libraries: list[str]) -> None:
    if not libraries or not shutil.which("dpkg"):
        return
    folder.mkdir()
    patterns = [f"*/{os.path.basename(each)}" for each in libraries]
    owners = subprocess.run(["dpkg", "--search", *patterns], capture_output=True, text=True).stdout
    for package in {line.split(":")[0] for line in owners.splitlines()}:
        if (notice := Path("/usr/share/doc", package, "copyright")).exists():
            shutil.copy(notice, folder / f"{package}.txt")
    shutil.copytree("/usr/share/common-licenses", folder / "common-licenses")


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    build = ["-m", "PyInstaller", "--noconfirm", "--clean", "--log-level=WARN", "--workpath", WORK, "--distpath", DIST]
    environment = os.environ | {"MEDTRACE_ICON": str(make_icon())}
    subprocess.run([sys.executable, *build, HERE / "medtrace.spec"], check=True, env=environment)
    folder = DIST / "medtrace"
    if sys.platform == "darwin":
        shutil.rmtree(folder)
        folder.mkdir()
        (DIST / "medtrace.app").rename(folder / "medtrace.app")
    else:
        for package in ("medio", "viewer"):
            unchecked = py_compile.PycInvalidationMode.UNCHECKED_HASH
            compileall.compile_dir(folder / "_internal" / package, quiet=1, ddir=package, invalidation_mode=unchecked)
    if sys.platform == "linux":
        for file in (ICON, HERE / "medtrace.desktop", HERE / "add-to-menu.sh"):
            shutil.copy(file, folder)
    add_licences(folder / "licences")
    name = DIST / f"medtrace-{VERSION}-{platform.system().lower()}-{platform.machine().lower()}"
    print(shutil.make_archive(str(name), "zip" if os.name == "nt" else "gztar", DIST, "medtrace"))


if __name__ == "__main__":
    main()
