"""What the contracts of `lint-imports` cannot see."""

import graphlib
import subprocess
import sys

import grimp


def test_no_module_is_in_a_circle_with_its_own_package():
    """The contracts compare siblings, and a package's `__init__` is no sibling of the modules in it."""
    graph = grimp.build_graph("medio", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(graphlib.TopologicalSorter(imports).static_order())  # A circle raises, and is named.
    assert order.index("medio.session") < order.index("medio")


def test_importing_medio_loads_no_format_and_no_compiler():
    script = "import sys, medio; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "medio.opening" in loaded
    assert not {"numba", "filelock", "medio.med", "medio.mef3", "medio.mef2", "medio.edf"}.intersection(loaded)
