"""What Windows does to a command's arguments and output, as far as that can be brought about here."""

import io
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer.core

from adequa.cli.app import main
from adequa.cli.output import print_table, say, set_up_streams
from adequa.tasks.storage.folder import files


def printed_in_cp1252(monkeypatch):
    """The bytes that reach a file, to which Windows gives its ANSI code page."""
    written = io.BytesIO()
    stream = io.TextIOWrapper(written, "cp1252", write_through=True)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        patch.setattr(sys, "stderr", stream)
        set_up_streams()
        say("Łódź")
        print_table(["Office"], [["Łódź"]], "Łódź")
        print("Łódź", file=sys.stderr)
    return written.getvalue()


def test_output_to_a_file_is_utf_8(monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    assert printed_in_cp1252(monkeypatch).decode().count("Łódź") == 4


def test_an_encoding_that_is_asked_for_is_kept_and_a_letter_that_it_lacks_is_escaped(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert printed_in_cp1252(monkeypatch).decode("cp1252").count(r"\u0141ód\u017a") == 4


def test_a_real_command_prints_a_folder_that_its_code_page_cannot_hold(tmp_path):
    small = ["--holdings", "80", "--policies", "150"]
    done = subprocess.run(
        [sys.executable, "-P", "-m", "adequa", "init", tmp_path / "Łódź", *small],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert r"\u0141ód\u017a" in done.stdout.decode("cp1252")


def test_an_argument_is_not_expanded(monkeypatch, capsys):
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setenv("PLAN", "expanded")
    monkeypatch.setattr(sys, "argv", ["adequa", "status", "--out", "$PLAN"])
    with pytest.raises(SystemExit):
        main()
    assert "There is no run in $PLAN" in capsys.readouterr().err


def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_still_written(monkeypatch, tmp_path):
    refusals, replace = [PermissionError()] * 2, Path.replace

    def held_at_first(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", held_at_first)
    monkeypatch.setattr(files, "sys", SimpleNamespace(platform="win32"))
    files.write_whole(tmp_path / "note.txt", lambda draft: draft.write_text("kept"))
    assert (tmp_path / "note.txt").read_text() == "kept"
