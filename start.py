"""Set Adequa up in .venv from the lock file, then run the tests or any adequa command.

python3 start.py demo
python3 start.py test
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = str(HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
LOCK = ROOT / "requirements.lock"


def install(extra: str) -> None:
    """Install the project, unless it is already there from the same lock."""
    wanted = hashlib.sha256(LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = HOME / f"installed-{extra or 'base'}"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing Adequa into .venv ...", file=sys.stderr)
    if not Path(PYTHON).exists():
        venv.create(HOME, with_pip=True)
    project = ["--quiet", "--constraint", LOCK.name, "--editable", f".[{extra}]" if extra else "."]
    pip = [PYTHON, "-m", "pip", "--disable-pip-version-check", "install"]
    uv = [PYTHON, "-m", "uv", "pip", "install", "--python", PYTHON, "--compile-bytecode"]
    # uv is many times quicker, but ignores pip's index settings, which a company's mirror may need.
    if subprocess.call([*pip, "-qq", "uv"]) or subprocess.call([*uv, *project], cwd=ROOT):
        subprocess.check_call([*pip, *project], cwd=ROOT)
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Adequa needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("test")
        return subprocess.call(
            [PYTHON, "-m", "pytest", "-n", "2", "--dist", "loadfile", *arguments[1:]], cwd=ROOT
        )
    install("")
    # Ctrl-C reaches Adequa too, which finishes its started tasks. Were it raised here, it would kill Adequa.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call([PYTHON, "-P", "-m", "adequa", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
