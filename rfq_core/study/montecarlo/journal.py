"""The file in which a study keeps each replication as it ends, one line of JSON apiece."""

import json
import os
from pathlib import Path

from rfq_core.study.montecarlo.design import Task
from rfq_core.study.montecarlo.replication import Replication

FILE_NAME = "replications.jsonl"


class Journal:
    """Lines are only ever appended, so a kill can spoil no more than the last one."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.path = folder / FILE_NAME
        self.path.touch()

    def read(self) -> dict[Task, Replication]:
        """The latest result of each task. A spoilt line is passed over, so its task runs again."""
        found = {}
        for line in self.path.read_bytes().splitlines():
            try:
                record = json.loads(line)
                task = Task(**record["task"])
                found[task] = Replication(task, dict(record["measures"]), dict(record["errors"]))
            except (ValueError, TypeError, KeyError):
                continue
        return found

    def append(self, replication: Replication) -> None:
        record = vars(replication) | {"task": replication.task._asdict()}
        line = json.dumps(record).encode() + b"\n"
        with self.path.open("a+b") as file:
            if size := file.seek(0, os.SEEK_END):
                file.seek(size - 1)
                if file.read(1) != b"\n":
                    line = b"\n" + line
            file.write(line)
