"""The synthetic tables of the readers' tests serve the importer's too."""

from tests.files.conftest import economy, same_table, save, scratch

__all__ = ["economy", "same_table", "save", "scratch"]
