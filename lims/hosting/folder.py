"""The data folder, which holds all that an installation stores."""

import hashlib
import os
import secrets
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import platformdirs

from standards.errors import Refusal

FORMAT = 1
# A socket's whole path must fit in about 100 bytes.
_LONGEST_SOCKET_FOLDER = 80


def is_root() -> bool:
    return hasattr(os, "geteuid") and os.geteuid() == 0


@dataclass(frozen=True)
class DataFolder:
    path: Path

    @classmethod
    def named(cls, name: str | Path | None = None, *, default: str = "plumbline") -> Self:
        """The folder given, else that of PLUMBLINE_DATA, else the user's own."""
        if chosen := name or os.environ.get("PLUMBLINE_DATA"):
            return cls(Path(chosen).expanduser().resolve())
        return cls(Path("/var/lib", default) if is_root() else platformdirs.user_data_path(default))

    @property
    def files(self) -> Path:
        return self.path / "files"

    @property
    def keys(self) -> Path:
        return self.path / "keys"

    @property
    def postgres(self) -> Path:
        return self.path / "postgres"

    @property
    def socket(self) -> Path:
        inside = self.path / "socket"
        # Commas separate hosts in PostgreSQL's connection strings.
        if len(bytes(inside)) <= _LONGEST_SOCKET_FOLDER and "," not in str(inside):
            return inside
        return Path(tempfile.gettempdir()) / f"plumbline-{hashlib.sha256(bytes(self.path)).hexdigest()[:16]}"

    @property
    def secret(self) -> str:
        """The installation's secret key, or nothing before the folder is prepared."""
        file = self.keys / "secret"
        return file.read_text().strip() if file.exists() else ""

    def prepare(self) -> None:
        marker = self.path / "format"
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            if not marker.exists():
                if any(entry.name != "lost+found" for entry in self.path.iterdir()):
                    raise Refusal(f"{self.path} holds other files. Name an empty folder, or one that Plumbline made.")
                self.path.chmod(0o700)
                marker.write_text(f"{FORMAT}\n")
            if marker.read_text().strip() != str(FORMAT):
                raise Refusal(f"{self.path} was written by a newer Plumbline. Upgrade this one to open it.")
            for folder in (self.files, self.keys):
                folder.mkdir(mode=0o700, exist_ok=True)
            if not self.secret:
                (self.keys / "secret").write_text(secrets.token_urlsafe(50))
        except OSError as error:
            raise Refusal(f"Cannot use {self.path} as the data folder: {error.strerror}.") from None
