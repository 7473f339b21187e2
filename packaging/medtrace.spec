# PyInstaller's recipe. bundle.py runs it, and gives it the icon.
import os
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules

root = Path(SPECPATH).parent
sys.path.insert(0, str(root))
from medio.version import VERSION

icon = os.environ["MEDTRACE_ICON"]
found = Analysis(
    [str(root / "packaging" / "launcher.py")],
    pathex=[str(root)],
    datas=[(str(root / "resources" / each), f"viewer/resources/{os.path.dirname(each)}") for each in ("*.json", "icons/*")],
    hiddenimports=[*collect_submodules("medio"), *collect_submodules("viewer"), "_cffi_backend"],
    excludes=[
        *"IPython OpenGL PIL h5py matplotlib mne mypy pandas pytest readline setuptools tkinter".split(),
        *(f"PySide6.{each}" for each in ("QtNetwork", "QtQml", "QtQuick", "QtSql")),
        "viewer.resources",
    ],
    # numba keeps a compiled kernel only if its source is a file.
    module_collection_mode={"medio": "py", "viewer": "py"},
)
# These Qt plug-ins would open sockets. GTK's dialogs would also remember the files that were chosen.
unwanted = "qvnc qtuiotouch networkinformation plugins/tls Qt6Network qgtk3 libgtk libgdk libatk libcairo libpango".split()
found.binaries = [each for each in found.binaries if not any(word in each[0].replace("\\", "/") for word in unwanted)]
found.datas = [each for each in found.datas if not any(word in each[0] for word in unwanted)]

modules = PYZ(found.pure)
programs = [
    EXE(modules, found.scripts, exclude_binaries=True, name=name, console=name == "medio", icon=icon)
    for name in ("medtrace", "medio")
]
folder = COLLECT(*programs, found.binaries, found.datas, name="medtrace")
if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="medtrace.app",
        icon=icon,
        version=VERSION,
        info_plist={"CFBundleExecutable": "medtrace", "LSBackgroundOnly": False, "NSHighResolutionCapable": True},
    )
