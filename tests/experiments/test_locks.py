"""A run on a drive that refuses locks."""

import errno

import pytest
from filelock import FileLock

import hybrid

KEYS = {"case": "example:2x2", "config": [{"method": "link"}]}


def refuse_locks(monkeypatch, error):
    def acquire(*_, **__):
        raise error

    monkeypatch.setattr(FileLock, "acquire", acquire)


@pytest.mark.parametrize("error", [OSError(errno.ENOLCK, "No locks"), NotImplementedError()])
def test_the_run_goes_on_with_a_warning(error, monkeypatch, tmp_path):
    refuse_locks(monkeypatch, error)
    with pytest.warns(hybrid.InputNote, match="no file locks"):
        assert hybrid.run(KEYS, tmp_path, jobs=1).missing == 0


def test_any_other_refusal_names_the_folder(monkeypatch, tmp_path):
    refuse_locks(monkeypatch, OSError(errno.EROFS, "Read-only file system"))
    with pytest.raises(hybrid.HybridError, match=f"{tmp_path.name}: Read-only.*another folder"):
        hybrid.run(KEYS, tmp_path, jobs=1)
