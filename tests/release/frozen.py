"""What `make freeze` keeps of each release, in `releases/<number>/`."""

import gzip
import json
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).with_name("releases")


@dataclass(frozen=True)
class Release:
    folder: Path

    def __str__(self):
        return f"release {self.folder.name}"

    def text(self, name):
        data = (self.folder / name).read_bytes()
        return (gzip.decompress(data) if name.endswith(".gz") else data).decode()

    def json(self, name):
        return json.loads(self.text(name))

    def save(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(text.encode(), mtime=0) if name.endswith(".gz") else text.encode())


def releases():
    return [Release(folder) for folder in sorted(FOLDER.iterdir(), key=lambda folder: int(folder.name))]
