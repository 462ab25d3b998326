import gzip
import json
from dataclasses import replace

import pytest

from mvpp import InputError
from mvpp.benchmark.edition import OFFICIAL
from mvpp.benchmark.entry import Attempt, Entry
from mvpp.benchmark.entry_files import MOST_BYTES, read_entry, require_fit, write_entry

TASK = OFFICIAL.tasks["pnw-temperature"]
ATTEMPT = Attempt(status="ran", scores={"energy": [1.2345e-7] + [2.5] * (TASK.test_cases - 1)})
ENTRY = Entry(
    name="mine",
    origin="plugin",
    benchmark=1,
    fingerprints={TASK.name: TASK.fingerprint},
    seed=2020,
    draws=3,
    attempts={"history": {TASK.name: ATTEMPT}},
)
TEXT = ENTRY.model_dump_json()


def test_an_entry_comes_back_whole_whether_packed_or_not(tmp_path):
    write_entry(ENTRY, tmp_path / "a.json.gz")
    (tmp_path / "b.json").write_text(json.dumps(json.loads(TEXT), indent=2))
    assert read_entry(tmp_path / "a.json.gz") == read_entry(tmp_path / "b.json") == ENTRY
    require_fit(ENTRY, OFFICIAL, tmp_path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not an entry file"),
        (b"[]", "not an entry file"),
        (b"\x80\x04K\x01.", "not an entry file"),
        (b"[" * 100_000, "not an entry file"),
        (gzip.compress(TEXT.encode())[:-20], "damaged or cut short"),
        (gzip.compress(b" " * (MOST_BYTES + 1)), "at most 10,000,000 bytes"),
        (TEXT.replace('"format":1', '"format":2'), "upgrade mvpp"),
        (TEXT.replace('"seed":2020', '"seed":2020,"seed":1'), "'seed' twice"),
        (TEXT.replace("2.5", "NaN", 1), "at attempts/history/pnw-temperature/scores/energy/1"),
        (TEXT.replace("2.5", '"2.5"', 1), "scores/energy/1"),
        (TEXT.replace('"mine"', '"../mine"'), "damaged at name: use up to 100"),
        (TEXT.replace('"mine"', '"=1+1"'), "damaged at name"),
    ],
    ids=range(12),
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, content, cause):
    path = tmp_path / "bad.json.gz"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError, match=rf"bad\.json\.gz: .*{cause}"):
        read_entry(path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"benchmark":1', '"benchmark":2', "version 2 of the benchmark"),
        (TASK.fingerprint, "0" * 16, f"fingerprint 0{{16}}.* {TASK.fingerprint}"),
        ('"departures":[]', '"departures":["it is a trial"]', "unofficial, as it is a trial"),
        ("2.5,", "", "has 16 cases, and the task has 17"),
        ("2.5,", "-2.5,", "negative in case 2"),
        ('"ran"', '"failed"', "has scores, but the status failed"),
        ('"energy"', '"mine"', "none of the track's scores"),
    ],
)
def test_an_entry_that_cannot_be_compared_is_refused_with_the_reason(tmp_path, old, new, cause):
    (path := tmp_path / "other.json").write_text(TEXT.replace(old, new, 1))
    with pytest.raises(InputError, match=rf"other\.json: .*{cause}"):
        require_fit(read_entry(path), OFFICIAL, path)


def test_an_official_entry_does_not_join_an_unofficial_ranking(tmp_path):
    with pytest.raises(InputError, match="this ranking is not, as it has 10 draws"):
        require_fit(ENTRY, replace(OFFICIAL, departures=("it has 10 draws",)), tmp_path)
