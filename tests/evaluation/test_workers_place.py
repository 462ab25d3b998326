from pathlib import Path

from mvpp.data.catalogue.cache import cache_folder
from mvpp.evaluation.parallel import in_parallel


def test_workers_that_are_used_again_look_for_files_where_their_caller_now_does(
    monkeypatch, tmp_path
):
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        monkeypatch.setenv("MVPP_DATA_DIR", f"{name}-data")
        found = set(in_parallel(cache_folder, [()] * 4, jobs=2))
        assert found == {Path.cwd() / f"{name}-data"}
