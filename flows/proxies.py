"""Keeps proxies out of the way to a Prefect server that needs none."""

import ipaddress
import os
from urllib.parse import urlsplit
from urllib.request import proxy_bypass


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def direct_route(url: str) -> dict[str, str]:
    """The variables that send Prefect's requests straight to a server on loopback or in NO_PROXY.

    Naming the host is not enough. Prefect's client, httpx, sets up every proxy in the environment before it
    looks at the host, and fails on a SOCKS one. A * among the hosts stops that. Urllib and requests heed a *
    only when it stands alone, so a database driver that is built on them keeps its proxy.
    """
    host = urlsplit(url).hostname or ""
    listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if listed == "*" or not (is_loopback(url) or (listed and proxy_bypass(host))):
        return {}
    hosts = dict.fromkeys(filter(None, [*listed.split(","), host, "*"]))
    return dict.fromkeys(("NO_PROXY", "no_proxy"), ",".join(hosts))
