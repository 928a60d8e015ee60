"""Checks on the URLs and hosts that the file names."""

import ipaddress
from urllib.parse import SplitResult, urlsplit


def split_url(url: str, schemes: tuple[str, ...], example: str) -> SplitResult:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in schemes and parts.hostname and parts.port != 0
        (parts.hostname or "").encode("idna")
    except ValueError:
        valid = False
    if not valid or not url.isprintable() or " " in url:
        raise ValueError(f"write it like {example}, starting with {' or '.join(schemes)}")
    if parts.username is not None:
        raise ValueError("keep the login out of the URL, where it would be logged")
    return parts


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
