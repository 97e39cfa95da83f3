"""Model files."""

from pathlib import Path

from hybrid.econometrics.model import Model, parse_model
from hybrid.errors import InputError, listing
from hybrid.files.cases import read_table
from hybrid.files.results import read_interregional
from hybrid.grids.sources import has_table_suffix
from hybrid.grids.text import PathLike, read_json, read_text
from hybrid.grids.writing import write_text
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.table import Table


def read_model(path: PathLike) -> Model:
    """Read a model from a text file, as ``hybrid.econometrics.parse_model`` reads a string.

    Args:
        path: one ``name = expression`` a line, in any usual encoding.

    Returns:
        The model, whose messages name the file and the line.

    Example:
        >>> import hybrid, pathlib
        >>> _ = pathlib.Path("model.txt").write_text("y = 2*x")
        >>> hybrid.read_model("model.txt").exogenous
        ('x',)
    """
    return parse_model(read_text(path), source=str(path))


def write_model(model: Model, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a model's text, with its comments and any estimated coefficients.

    Args:
        model: such as the ``model`` of a fit.
        path: a text file, written as UTF-8.
        overwrite: replace a file of that name.

    Example:
        >>> import hybrid
        >>> hybrid.write_model(hybrid.econometrics.parse_model("y = 2*x"), "copy.txt")
        >>> hybrid.read_model("copy.txt").endogenous
        ('y',)
    """
    write_text(model.text.rstrip("\n") + "\n", path, overwrite=overwrite)


def read_system(path: PathLike) -> Model | dict[str, list[str]] | Table | InterregionalTable:
    """Whatever has a block structure, told apart by the name: a table, dependencies or a model."""
    if Path(path).is_dir():
        return read_interregional(path)
    name = Path(path).name.lower().removesuffix(".gz")
    if has_table_suffix(path) and not name.endswith(".txt"):
        return read_table(path)
    return _read_dependencies(path) if name.endswith(".json") else read_model(path)


def _read_dependencies(path: PathLike) -> dict[str, list[str]]:
    content = read_json(path)
    uses = content.get("dependencies")
    if not uses or not isinstance(uses, dict) or not all(map(_is_names, uses.values())):
        raise InputError(
            f"{path}: 'dependencies' must list what each variable uses, as in "
            '{"dependencies": {"C": ["Y"], "Y": ["C"]}}.'
        )
    order = content.get("variable_order", list(uses))
    if not _is_names(order) or len(set(order)) < len(order):
        raise InputError(f"{path}: 'variable_order' must be a list that names each variable once.")
    if odd := sorted(set(order).symmetric_difference(uses)):
        raise InputError(
            f"{path}: {listing(odd)} must be in both 'variable_order' and 'dependencies'."
        )
    return {name: uses[name] for name in order}


def _is_names(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)
