"""Runs the tests with exactly the lowest version that pyproject.toml allows of each run-time dependency.

python packaging/lowest_versions.py [OPTION…]    the options go to pytest

Use the oldest Python that the project supports, since the oldest packages have no wheels for the newest Pythons.
"""

import os
import re
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / "build" / "lowest-versions"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
RUN_TIME_EXTRAS = ["video"]


def pinned_to_lowest(requirement: str) -> str:
    """The requirement with only its lowest version allowed: `numba>=0.61,<0.69` becomes `numba==0.61`."""
    versions, separator, marker = requirement.partition(";")
    found = re.fullmatch(r"([^<>=!~]+).*>=\s*([^,\s]+).*", versions)
    if not found:
        raise SystemExit(f"pyproject.toml gives no lowest version in “{requirement}”. Add one with >=.")
    return f"{found[1].strip()}=={found[2]}{separator}{marker}"


def main() -> int:
    import system_libraries as system

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    requirements = [*project["dependencies"], *(each for name in RUN_TIME_EXTRAS for each in extras[name])]
    pins = [pinned_to_lowest(each) for each in requirements]
    if not system.provide([system.VENV, *system.FOR_PICTURES]):
        return 1
    system.provide(system.FOR_TESTS)  # Tests that lack one of these skip.

    print(f"Installing {' '.join(pins)} in {ENVIRONMENT}.", flush=True)
    venv.create(ENVIRONMENT, clear=True, with_pip=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.run([*pip, "--editable", ".[test]", *pins], cwd=ROOT).returncode:
        return 1
    # numba names its files alike in all versions, so these would replace the kernels that .venv has compiled.
    variables = {**os.environ, "NUMBA_CACHE_DIR": str(ENVIRONMENT / "kernels")}
    workers = str(min(os.cpu_count() or 1, 4))
    pytest = [str(PYTHON), "-m", "pytest", "-q", "-n", workers, *sys.argv[1:]]
    return subprocess.run(pytest, cwd=ROOT, env=variables).returncode


if __name__ == "__main__":
    sys.exit(main())
