"""The code and libraries that a step depends on, found by reading its imports."""

import ast
import hashlib
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

from creditesg.common.packages import PROJECT_ROOT

_PROJECT_PACKAGES = ("creditesg", "flows", "schemas", "tasks")
# Every step's tables pass through these, whatever it imports.
_NUMERICAL = ("duckdb", "numpy", "pandas", "pyarrow")
# Ruff sees to it that an import begins its line.
_IMPORT = re.compile(r"^ *((?:from \S+ )?import (?:\([^)]*\)|.*))", re.MULTILINE)


@dataclass(frozen=True)
class Fingerprint:
    code: dict[str, str]
    libraries: dict[str, str]

    def __or__(self, other: "Fingerprint") -> "Fingerprint":
        return Fingerprint(self.code | other.code, self.libraries | other.libraries)


@cache
def fingerprint(function: Callable[..., object]) -> Fingerprint:
    """The function and what it uses in its own module; other project modules whole, transitively.

    So editing one step leaves alone the others in its file.
    """
    source, imported = _used_in_own_module(Path(function.__code__.co_filename), function.__name__)
    return _with_imports({f"{function.__module__}:{function.__name__}": _hash(source)}, imported)


@cache
def library_fingerprint() -> Fingerprint:
    """Every module of the library, any of which a user's own Python file may reach."""
    paths = (path.relative_to(PROJECT_ROOT) for path in (PROJECT_ROOT / "creditesg").rglob("*.py"))
    modules = {".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in paths}
    return _with_imports({}, modules)


def _with_imports(code: dict[str, str], imported: set[str]) -> Fingerprint:
    packages = set(_NUMERICAL)
    while imported:
        name = imported.pop()
        package = name.partition(".")[0]
        if package not in _PROJECT_PACKAGES:
            packages.add(package)
        elif (module := _owning_module(name)) not in code:
            code[module], more = _whole_module(module)
            imported.update(more)
    libraries = {name: version for name in packages if (version := _version(name))}
    libraries["python"] = "{}.{}".format(*sys.version_info)
    return Fingerprint(dict(sorted(code.items())), dict(sorted(libraries.items())))


def _used_in_own_module(path: Path, function: str) -> tuple[str, set[str]]:
    lines, tree = _parsed(path)
    imports: dict[str, set[str]] = {}
    definitions: dict[str, list[ast.stmt]] = {}
    waiting: list[ast.stmt] = []
    for statement in tree.body:
        if isinstance(statement, ast.Import | ast.ImportFrom):
            for bound, name in _imports(statement):
                imports.setdefault(bound, set()).add(name)
        elif names := _defined_names(statement):
            for name in names:
                definitions.setdefault(name, []).append(statement)
        elif not (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)):
            # Anything else that runs on import may bear on any step.
            waiting.append(statement)
    waiting += definitions.get(function, tree.body)
    used: set[ast.stmt] = set()
    imported: set[str] = set()
    bindings: set[str] = set()
    while waiting:
        if (statement := waiting.pop()) in used:
            continue
        used.add(statement)
        for node in ast.walk(statement):
            imported.update(name for _, name in _imports(node))
            if isinstance(node, ast.Name):
                waiting += definitions.get(node.id, [])
                imported.update(imports.get(node.id, ()))
                bindings.update(f"{node.id} = {name}" for name in imports.get(node.id, ()))
    texts = [_text(lines, statement) for statement in tree.body if statement in used]
    return "\n".join([*sorted(bindings), *texts]), imported


@cache
def _whole_module(module: str) -> tuple[str, frozenset[str]]:
    path = _module_path(module)
    source = path.read_text(encoding="utf-8")
    # Files beside a module that share its name, such as a page's template, are part of it.
    alike = (file for file in _files_in(path.parent) if file.name.startswith(f"{path.stem}."))
    beside = [file for file in alike if file != path]
    texts = [source, *(file.read_text(encoding="utf-8") for file in beside)]
    imported = frozenset(name for node in _import_statements(source) for _, name in _imports(node))
    return _hash("\n".join(texts)), imported


@cache
def _files_in(folder: Path) -> list[Path]:
    return sorted(folder.iterdir())


def _import_statements(source: str) -> Iterable[ast.AST]:
    """Parsing only the lines that look like imports takes a tenth of the time."""
    try:
        return ast.parse("\n".join(_IMPORT.findall(source))).body
    except SyntaxError:
        return ast.walk(ast.parse(source))


def _imports(node: ast.AST) -> Iterator[tuple[str, str]]:
    """Pairs of the name that an import binds and the dotted name that it stands for."""
    if isinstance(node, ast.Import):
        for alias in node.names:
            yield alias.asname or alias.name.partition(".")[0], alias.name
    elif isinstance(node, ast.ImportFrom):
        if node.level:
            raise ImportError(f"Import {node.module} by its full name, so that it can be traced.")
        for alias in node.names:
            yield alias.asname or alias.name, f"{node.module}.{alias.name}"


def _defined_names(statement: ast.stmt) -> list[str]:
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return [name]
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            return [name]
    return []


def _text(lines: list[str], statement: ast.stmt) -> str:
    first = min(node.lineno for node in [statement, *getattr(statement, "decorator_list", [])])
    return "\n".join(lines[first - 1 : statement.end_lineno])


@cache
def _owning_module(name: str) -> str:
    return name if _module_path(name).exists() else name.rpartition(".")[0]


def _module_path(module: str) -> Path:
    base = PROJECT_ROOT.joinpath(*module.split("."))
    # A folder and a class may differ in case alone, which some file systems do not tell apart.
    if module != module.lower():
        return base / "not a module"
    return base / "__init__.py" if base.is_dir() else base.with_suffix(".py")


@cache
def _parsed(path: Path) -> tuple[list[str], ast.Module]:
    source = path.read_text(encoding="utf-8")
    return source.split("\n"), ast.parse(source)


@cache
def _version(package: str) -> str:
    if package in sys.stdlib_module_names:
        return ""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return ""


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
