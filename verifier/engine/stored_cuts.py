"""What the journals and shards in a folder say of how their job was cut into work units.

A run that finds an earlier cut of its job takes that cut, so that it can resume a journal or be merged with a shard.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from verifier.engine.journal import read_record
from verifier.support.types import Document

# A report holds its whole matrix, so only its start is read.
_HEAD_BYTES = 1 << 16
_MOST_RECORDS = 200


class StoredCut(NamedTuple):
    path: Path
    key: str
    # None in the files of releases 0.1 and 0.2, of which the other fields tell what they can.
    cut: Document | None
    by_blocks: bool = False
    block_size: int | None = None
    unit_sizes: tuple[int, ...] = ()

    @property
    def is_journal(self) -> bool:
        return self.path.suffix == ".jsonl"


def _of_journal(path: Path) -> StoredCut:
    with path.open("rb") as file:
        header = read_record(next(file))
        if "cut" in header:
            return StoredCut(path, header["key"], dict(header["cut"]))
        records = [read_record(line) for line in islice(file, _MOST_RECORDS) if line.endswith(b"\n")]
    by_blocks = any("blocks" in row for record in records for row in record["weights"])
    sizes = Counter(record["weights"][-1]["work"] // len(record["units"]) for record in records)
    return StoredCut(path, header["key"], None, by_blocks, None, tuple(size for size, _ in sizes.most_common(4)))


def _of_report(path: Path) -> StoredCut | None:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES).decode(errors="replace")
    key = re.search(r'"key": "(\w{64})"', head)
    cut = re.search(r'"cut": (\{[^{}]*\})', head)
    size = re.search(r'"block_size": (\d{1,9})', head)
    if not key:
        return None
    return StoredCut(path, key[1], json.loads(cut[1]) if cut else None, bool(size), int(size[1]) if size else None)


def stored_cuts(folder: Path, shards: int) -> Iterator[StoredCut]:
    """Those of the folder, journals first. For one of several shards, also those of the folders beside it.

    Whatever cannot be read is passed over. A run says what is wrong with its own journal when it opens it.
    """
    beside = (
        sorted(path for path in folder.absolute().parent.glob("*") if path.name != folder.name) if shards > 1 else []
    )
    for each in [folder, *beside]:
        for path in [*sorted(each.glob("journal-*.jsonl")), each / "report.json"]:
            stored = None
            with suppress(OSError, ValueError, LookupError, TypeError, StopIteration, ZeroDivisionError):
                stored = _of_journal(path) if path.suffix == ".jsonl" else _of_report(path)
            if stored:
                yield stored
