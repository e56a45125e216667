"""The certificates of an output folder. Each is a file that is named by its content."""

import hashlib
import re
from pathlib import Path

from gsp.errors import InputError
from gsp.files import write_output
from gsp.verification.certificates import read_certificate


def save(folder: Path, content: bytes) -> str:
    """Store a certificate, and return its path within the folder."""
    name = f"certificates/{hashlib.sha256(content).hexdigest()[:16]}.txt"
    write_output(folder / name, content)
    return name


def load(folder: Path, name: str) -> bytes:
    """Return the certificate that a row names."""
    if not re.fullmatch(r"certificates/\w+\.txt", name) or not (folder / name).is_file():
        raise InputError(f"The folder lacks the certificate {name[:60]!r}.")
    return read_certificate(folder / name)
