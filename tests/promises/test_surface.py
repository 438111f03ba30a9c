"""Whatever a release offered to programs, today's code offers too. It may offer more."""

import pytest
from promises import surface

from support.releases import RELEASES, unpack


def promised(release, start):
    lines = (release / "surface.txt").read_text(encoding="utf-8").splitlines()
    found = {line for line in lines if line.startswith(start)}
    assert found
    return found


@pytest.fixture(scope="module", params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def folder(release, tmp_path_factory):
    return unpack(release, tmp_path_factory.mktemp("release")).parent


@pytest.mark.parametrize(
    ("start", "listed"),
    [
        ("command ", surface.commands),
        ("key ", surface.file_keys),
        ("column ", surface.warehouse),
        ("api ", surface.api),
    ],
)
def test_nothing_that_was_declared_is_gone(release, start, listed):
    assert sorted(promised(release, start) - set(listed())) == []


@pytest.mark.parametrize("command", surface.JSON_COMMANDS)
def test_no_json_key_is_gone(release, folder, command):
    assert sorted(promised(release, f"json {command}: ") - surface.json_keys(folder, command)) == []
