"""The part of the package that a job uses, as a hash: Snakemake cannot see it by itself.

A job uses the modules of its functions and all that they import, at any depth and also lazily. The
built-in methods, margin models and data sets are not imported but looked up, so each counts where
its name is a word of the job's arguments, or a string in a module that the job uses.
"""

import ast
import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import mvpp
from mvpp._core.moved import current_path
from mvpp._core.registry import DATASETS, MARGIN_MODELS, METHODS

_PACKAGE = Path(mvpp.__file__).parent
_ALWAYS = ("mvpp.workflow.__main__", "mvpp.scores.builtin")
_NOT_FOR_PLUGINS = ("benchmark", "cli", "report", "studies", "workflow")
_CHOOSERS = (
    "mvpp.benchmark.",
    "mvpp.data.catalogue.",
    "mvpp.evaluation.",
    "mvpp.settings.",
    "mvpp.stages.",
    "mvpp.studies.",
)
# A job that reads no data file calls none of these, even if its study can take such a file.
_FOR_FILES = tuple(
    f"mvpp.data.{name}" for name in ("reading", "checks", "dataset", "writing.writers")
)
_REGISTRIES = {"mvpp._core.registry", "mvpp.methods.registry"}
_DEFINITIONS = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)


class _Module(NamedTuple):
    """`code` has no comments, docstrings or layout. `labels` are the docstrings that pages show."""

    code: bytes
    labels: bytes
    imports: frozenset[str]
    names: frozenset[str]


def words_in(value: Any) -> set[str]:
    """The names in JSON-like data, such as the two in `stack+gca`. Sentences have none."""
    texts = (text for text in _texts(value) if " " not in text.replace(", ", ","))
    return {word.strip() for text in texts for word in re.split(r"[.+,:]", text)}


def used_modules(arguments: Any, *, draws: bool, reads: bool, runs_plugins: bool) -> frozenset[str]:
    """The modules of a job whose `arguments` name its functions as `mvpp.module:function`."""
    roots = {text.partition(":")[0] for text in _texts(arguments) if text.startswith("mvpp.")}
    roots |= _entries_called(words_in(arguments))
    if runs_plugins:  # which may use any part of the library
        roots |= {name for name in _paths() if _subpackage(name) not in _NOT_FOR_PLUGINS}
    return _reached(frozenset(roots.union(_ALWAYS) & _paths().keys()), draws, reads or runs_plugins)


@cache
def code_digest(modules: frozenset[str], *, draws: bool) -> str:
    hashed = hashlib.sha256()
    for name in sorted(modules):
        hashed.update(name.encode() + _module(name).code + _module(name).labels * draws)
    return hashed.hexdigest()[:16]


@cache
def _reached(roots: frozenset[str], draws: bool, reads: bool) -> frozenset[str]:
    found, waiting = set(roots), list(roots)
    for name in waiting:
        used = _module(name).imports | _looked_up(name)
        if _subpackage(name) == "stages" and not draws:  # a result could write its own report
            used -= {each for each in used if _subpackage(each) == "report"}
        if not reads:
            used -= {each for each in used if each.startswith(_FOR_FILES)}
        waiting += used - found
        found |= used
    return frozenset(found)


def _looked_up(name: str) -> set[str]:
    """The entries that a module's strings name. In most, a string such as "auto" names none."""
    module = _module(name)
    entries, is_model = _entries_called(module.names), _subpackage(name) in ("methods", "margins")
    if name.startswith(_CHOOSERS) or (is_model and module.imports & _REGISTRIES):
        return entries
    return {each for each in entries if is_model and _subpackage(each) == "margins"}


def _entries_called(names: Iterable[str]) -> set[str]:
    return {module for name in names for module in _entries().get(name, ())}


@cache
def _entries() -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for registry in (METHODS, MARGIN_MODELS, DATASETS):
        for name in registry.built_in():
            found.setdefault(name, []).append(registry.module_of(name))
    return found


@cache
def _paths() -> dict[str, Path]:
    return {
        ".".join(["mvpp", *parts]).removesuffix(".__init__"): path
        for path in _PACKAGE.rglob("[!.]*.py")
        if (parts := path.relative_to(_PACKAGE).with_suffix("").parts)[0] != "_study"
    }


@cache
def _module(name: str) -> _Module:
    path = _paths()[name]
    package = name if path.name == "__init__.py" else name.rpartition(".")[0]
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # the job will say what is wrong
        return _Module(path.read_bytes(), b"", frozenset(), frozenset())
    imports, labels = {name.rpartition(".")[0]}, []
    names: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, _DEFINITIONS) and (text := ast.get_docstring(node)) is not None:
            del node.body[0]
            if re.search(r"register_(score|dataset|setting)", _decorators(node)):
                labels.append(text.partition("\n")[0])
        elif isinstance(node, ast.Import | ast.ImportFrom):
            imports |= set(map(current_path, _imported(node, package)))
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            # What precedes a dot is an option's owner, which need not run.
            names.update(() if " " in node.value else re.split(r"[+,:]", node.value))
    code = hashlib.sha256(ast.dump(tree).encode())
    for resource in _resources(path.parent) if package == name else ():
        code.update(resource.read_bytes())
    known = frozenset(imports & _paths().keys())
    return _Module(code.digest(), "".join(labels).encode(), known, frozenset(names))


def _decorators(node: ast.AST) -> str:
    return " ".join(map(ast.unparse, getattr(node, "decorator_list", ())))


def _imported(node: ast.Import | ast.ImportFrom, package: str) -> list[str]:
    """Every name that the statement imports, since any of them may be a module."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    start = package.rsplit(".", node.level - 1)[0] if node.level else None
    base = ".".join(filter(None, [start, node.module]))
    return [base, *(f"{base}.{alias.name}" for alias in node.names)]


def _resources(folder: Path) -> Iterator[Path]:
    """A package's files that are not Python, such as its templates."""
    for path in sorted(folder.glob("[!._]*")):
        if path.is_dir() and not (path / "__init__.py").exists():
            yield from _resources(path)
        elif path.is_file() and path.suffix != ".py":
            yield path


def _subpackage(module: str) -> str:
    return module.removeprefix("mvpp").lstrip(".").partition(".")[0]


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        yield from _texts(list(value.items()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item)
