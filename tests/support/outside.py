"""Things outside the project that some tests need."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def shared_file(name):
    """A reference file beside the checkout, such as "samples/t17.csv". The test is skipped without it."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the reference file shared/{name} is not beside this checkout")
    return path


def require(found, what):
    """Skip for want of a program on a user's machine, but fail in CI."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return found


def adequa(*arguments, **options):
    """Run the real command in a process of its own."""
    command = [sys.executable, "-P", "-m", "adequa", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
