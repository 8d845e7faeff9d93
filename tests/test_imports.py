"""Who may import whom, and what the commands may load before they start to work."""

import ast
import re
import subprocess
import sys
import tomllib
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
MAY_IMPORT = {
    "protocol": set(),
    "master": {"protocol"},
    "slave": {"protocol"},
    "simdist": set(),
    "simdist_mpi.py": {"simdist"},
    "phyloea": {"protocol", "master", "slave", "simdist"},
}
# The parts of each package, top floor first. A part imports only from the floors below its own.
FLOORS = {
    "phyloea": [
        "__init__ __main__", "entry", "cli", "shims", "commands api libraries", "report simulation",
        "analysis drawing preparation", "inputs", "siblings",
    ],
    "master": [
        "main", "genes", "run thesis_command", "output", "inference", "setup", "placement",
        "memetic classic sparse model_choice support species runtime", "common", "__init__",
    ],
    "slave": [
        "main phyml", "verbs", "orders", "serve", "species", "search support ancestral sparse",
        "fitting", "engine", "models", "data", "compiled", "__init__",
    ],
    "slave.compiled": [
        "loading", "mutations", "climb kernel quartets", "jit", "layout", "records processor",
        "__init__",
    ],
    "protocol": [
        "genes gene_trees ufboot unlinked", "partitions", "formats messages", "checks genome",
        "alignments models trees", "text", "genetic_codes",
        "memory", "errors abbreviations references", "__init__",
    ],
    "simdist": [
        "__main__ launch", "main pipeio logio", "options transports", "scheduling", "processes",
        "diagnostics", "__init__",
    ],
}  # fmt: skip
OURS = {*MAY_IMPORT, "benchmarks", "docs", "tests"}
HEAVY = {"numpy", "numba", "scipy", "rich", "matplotlib", "dendropy", "Bio", "mpi4py"}


def imports(part):
    """Every top-level name that a part imports, inside functions too, with one file that does."""
    files = [ROOT / part] if part.endswith(".py") else sorted((ROOT / part).rglob("*.py"))
    assert files
    found = {}
    for path in files:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                found |= {alias.name.partition(".")[0]: path for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                found[node.module.partition(".")[0]] = path
    return found


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_a_part_imports_only_the_parts_below_it(part):
    forbidden = OURS - MAY_IMPORT[part] - {part}
    assert {name: path for name, path in imports(part).items() if name in forbidden} == {}


@cache
def module_graph():
    """For each module of the product, those of ours that it imports, inside functions too."""
    paths = (path for package in FLOORS for path in (ROOT / package).rglob("*.py"))
    files = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in paths}

    def module_of(name):
        candidates = (name, f"{name}.__init__", name.rpartition(".")[0])
        return next((m for m in (*candidates, f"{candidates[2]}.__init__") if m in files), None)

    graph = {}
    for module, path in files.items():
        names = []
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                names += [f"{node.module}.{alias.name}" for alias in node.names]
        graph[module] = set(map(module_of, names)) - {None, module}
    return graph


@pytest.mark.parametrize("package", FLOORS)
def test_the_parts_of_a_package_import_downwards(package):
    depth = {part: n for n, floor in enumerate(FLOORS[package]) for part in floor.split()}
    parts = {
        module: module.removeprefix(f"{package}.").partition(".")[0]
        for module in module_graph()
        if module.startswith(f"{package}.")
    }
    assert set(parts.values()) - depth.keys() == set(), "give each part its floor"
    upwards = [
        (module, imported)
        for module, part in parts.items()
        for imported in module_graph()[module] & parts.keys()
        if parts[imported] != part and depth[parts[imported]] <= depth[part]
    ]
    assert upwards == []


def test_no_modules_import_each_other_in_a_circle():
    assert len([*TopologicalSorter(module_graph()).static_order()]) == len(module_graph())


@pytest.mark.parametrize("part", ["protocol", "master"])
def test_only_the_slave_compiles(part):
    assert not {"numba", "llvmlite"} & imports(part).keys()


def test_the_dispatcher_needs_only_the_standard_library_and_mpi4py():
    assert imports("simdist").keys() - sys.stdlib_module_names <= {"simdist", "mpi4py"}


@pytest.mark.parametrize(
    "modules",
    [
        "phyloea.cli, phyloea.commands.infer",
        "phyloea.shims.iqtree, phyloea.shims.fasttree",
        "phyloea.entry, master.main, master.run, master.memetic.search",
    ],
)
def test_the_master_and_the_front_door_start_light(modules):
    code = f"import sys, {modules}; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not {*HEAVY, "dataclasses", "inspect"} & set(done.stdout.split())


def required(extra=None):
    """The requirements of pyproject.toml, by name."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = project["optional-dependencies"][extra] if extra else project["dependencies"]
    return {re.match(r"[\w.-]+", line)[0]: line for line in lines}


def outside_packages(*parts):
    names = {name for part in parts for name in imports(part)} - OURS - sys.stdlib_module_names
    packages = {"Bio": "biopython", "backports": "backports.zstd"}
    return {packages.get(name, name) for name in names - {"compression"}}  # Python 3.14 has that


def test_the_requirements_are_what_the_product_imports():
    assert required().keys() == outside_packages(*MAY_IMPORT)


def test_the_dev_extra_has_all_else_that_tests_and_benchmarks_import():
    programs = {path.stem for path in (ROOT / "tests").rglob("*.py")}  # which import each other
    by_hand = {"atheris"}  # only tests/fuzz/fuzz.py needs it, and it has few wheels
    needed = outside_packages("tests", "benchmarks") - programs - by_hand
    assert needed - required().keys() - required("dev").keys() == set()


@pytest.mark.parametrize("name", ["numba", "llvmlite"])
def test_a_package_whose_private_interfaces_we_use_has_an_upper_bound(name):
    assert "<" in required()[name]
