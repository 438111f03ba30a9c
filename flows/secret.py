"""The secret that a local Prefect server asks of every request, and the file in which its user finds it."""

import os
import secrets
import sys
from pathlib import Path

SERVER_VARIABLE = "PREFECT_SERVER_API_AUTH_STRING"
CLIENT_VARIABLE = "PREFECT_API_AUTH_STRING"


def new_secret() -> str:
    """A user and a password. Each server has its own, so one that a browser gives away later is worthless."""
    return f"adequa:{secrets.token_urlsafe(32)}"


def secret_file(port: int) -> Path:
    return Path(os.environ["PREFECT_HOME"], "secrets", str(port))


def keep_secret(secret: str, path: Path) -> bool:
    """Write the secret for this user alone. False, with nothing written, where that cannot be done."""
    try:
        # Windows ignores a file's mode, but from Python 3.11.10 it makes a folder of this mode private.
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        with open(path, "x", encoding="utf-8", opener=lambda name, how: os.open(name, how, 0o600)) as file:
            # Some network drives ignore modes too.
            if sys.platform == "win32" or not os.fstat(file.fileno()).st_mode & 0o077:
                file.write(secret)
                return True
        path.unlink()
    except OSError:
        pass
    return False
