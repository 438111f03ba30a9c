"""What earlier releases stored and printed, as tests/promises/record_release.py recorded it."""

import ctypes
import json
import lzma
import os
import shutil
import stat
import tarfile
import tempfile
import zipfile
from functools import partial
from pathlib import Path

import duckdb
import pyarrow.parquet as pq

from adequa.tasks.storage.folder.checksums import file_hash
from support.commands import Command
from support.outside import ROOT

RELEASES = sorted((ROOT / "tests" / "promises" / "releases").glob("[0-9]*"))
FIRST = RELEASES[0]


def unpack(release, folder):
    """Put the release's company and its results in a folder. Gives the results folder."""
    shutil.copytree(release / "company", folder, dirs_exist_ok=True)
    with tarfile.open(release / "results.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "results"


def recorded(release):
    return json.loads(lzma.decompress((release / "figures.json.xz").read_bytes()))


def files_of(folder):
    return {path: file_hash(path) for path in folder.rglob("*") if path.is_file()}


def contents_of(path):
    """All that a file holds, with its compression undone."""
    raw = path.read_bytes()
    if path.suffix == ".parquet":
        raw += repr(pq.read_table(path).to_pydict()).encode()
    elif zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            raw += b"".join(map(archive.read, archive.namelist()))
    elif path.suffix == ".duckdb":
        with duckdb.connect(str(path), read_only=True) as connection:
            for (name,) in connection.execute("SELECT table_name FROM duckdb_tables()").fetchall():
                raw += repr(connection.execute(f'FROM "{name}"').fetchall()).encode()
    return raw


def command_in(folder, *arguments, faults=(), server=None):
    """A real process that works in the folder, and keeps its temporary files there."""
    return Command(*arguments, server=server, faults=[partial(_work_in, folder), *faults])


def make_read_only(folder):
    for path in (folder, *folder.rglob("*")):
        path.chmod(stat.S_IMODE(path.stat().st_mode) & ~0o222)


def obey_permissions():
    """Have this process give up root's right to write in a read-only folder."""
    if os.geteuid() == 0:
        header, none = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        assert ctypes.CDLL(None).capset(header, none) == 0


def _work_in(folder):
    os.chdir(folder)
    Path("temporary").mkdir(exist_ok=True)
    tempfile.tempdir = str(Path("temporary").absolute())
