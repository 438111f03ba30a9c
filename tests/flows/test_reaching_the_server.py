"""What stands between a command and its Prefect server: proxies, and the file of the secret."""

import os
import stat
import subprocess
import sys
from urllib.request import proxy_bypass_environment

import httpx
import pytest

from adequa.engine.errors import InputError
from adequa.flows import server
from adequa.flows.proxies import direct_route
from adequa.flows.secret import keep_secret, new_secret
from support.commands import unused_port


@pytest.fixture
def port(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with unused_port() as port:
        yield port


@pytest.mark.parametrize("scheme", ["socks5", "socks5h", "socks4", "socks"])
@pytest.mark.parametrize("name", ["ALL_PROXY", "https_proxy"])
def test_no_kind_of_proxy_stops_a_client_for_loopback(monkeypatch, port, name, scheme):
    monkeypatch.setenv(name, f"{scheme}://127.0.0.1:{port}")
    for variable, value in direct_route(f"http://localhost:{port}/api").items():
        monkeypatch.setenv(variable, value)
    httpx.Client().close()
    assert proxy_bypass_environment("localhost")
    assert not proxy_bypass_environment("database.example")  # only the setting is read: nothing is called


def test_the_users_own_exceptions_are_kept_and_another_server_keeps_its_proxy(monkeypatch, port):
    assert direct_route("http://127.example/api") == {}
    monkeypatch.setenv("NO_PROXY", ".inside.example")
    assert direct_route("http://prefect.example/api") == {}
    assert direct_route("http://p.inside.example/api")["no_proxy"] == ".inside.example,p.inside.example,*"
    monkeypatch.setenv("NO_PROXY", "*")
    assert direct_route("http://[::1]/api") == {}


def test_a_proxy_that_cannot_be_used_is_named_with_the_way_round_it(monkeypatch, port):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    url = f"http://127.0.0.1:{port}/api"
    monkeypatch.setenv("ALL_PROXY", f"socks4://127.0.0.1:{port}")
    with temporary_settings({PREFECT_API_URL: url}), pytest.raises(InputError, match=r"socks4.* NO_PROXY"):
        server.Server(url).wait()


def test_a_secret_is_new_each_time_and_replaces_a_file_that_others_could_read(tmp_path):
    path, secret = tmp_path / "4200", new_secret()
    path.write_text("left by a power cut")
    path.chmod(0o644)
    assert secret != new_secret() and keep_secret(secret, path)
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == (secret, 0o600)


def test_a_secret_is_kept_in_a_prefect_home_that_is_not_there_yet(tmp_path):
    assert keep_secret("user:password", path := tmp_path / "new" / "secrets" / "4200")
    assert (path.read_text(), stat.S_IMODE(path.parent.stat().st_mode)) == ("user:password", 0o700)


def test_no_secret_is_written_on_a_drive_that_ignores_modes(tmp_path, monkeypatch):
    opening = os.open

    def open_to_all(name, how, _mode):
        os.fchmod(handle := opening(name, how), 0o755)
        return handle

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", open_to_all)
        assert not keep_secret(new_secret(), tmp_path / "4200")
    assert not any(tmp_path.iterdir())


def test_on_windows_the_server_gets_a_process_group_which_ctrl_c_does_not_reach(monkeypatch):
    """Popen ignores start_new_session there."""
    asked = {}

    def record(_command, **options):
        asked.update(options)
        raise InterruptedError

    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.setenv("PREFECT_HOME", "unused")
    with monkeypatch.context() as patch, pytest.raises(InterruptedError):
        patch.setattr(sys, "platform", "win32")
        patch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
        patch.setattr(subprocess, "Popen", record)
        server.prefect_server().__enter__()
    assert (asked["creationflags"], asked["stdin"], asked["encoding"]) == (0x200, subprocess.DEVNULL, "utf-8")
