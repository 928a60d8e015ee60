"""Who may read and who may change: the token, and the checks that keep other web sites out."""

import base64
import hmac
import ipaddress
import socket
from typing import NamedTuple, get_args
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException

from monitord.settings.addresses import is_loopback
from monitord.settings.http import Http, Role

_PROBES = ("/-/healthy", "/-/ready")
_ROLES = get_args(Role)


class Caller(NamedTuple):
    """Who sent a request. The name is empty unless `http.users` or the proxy gives one."""

    name: str
    role: Role

    def require(self, role: Role) -> None:
        if _ROLES.index(self.role) < _ROLES.index(role):
            raise HTTPException(
                403, f"this needs the role {role}, and {self.name} has the role {self.role}"
            )


class Access:
    def __init__(self, http: Http) -> None:
        token = http.token()
        self._token = None if token is None else token.strip().encode()
        self._protect_reads = http.protect_reads
        self._listed = {host.lower() for host in http.hosts}
        machine = socket.gethostname().lower()
        short = machine.partition(".")[0]
        own = {"localhost", machine, short, f"{short}.local", http.address[0].lower()}
        self._names = own | {_name(host) for host in self._listed}
        local = is_loopback(http.address[0])
        self.changes = "token" if token is not None else "open" if local else "off"

    def check(self, method: str, path: str, headers: Headers) -> None:
        """Raises `HTTPException` with the cause and the fix."""
        if path in _PROBES:
            return
        trusted = self.has_token(headers)
        # A scraper knows the daemon by any service name, and no web site can steer it.
        scraper = path == "/metrics" and not headers.get("user-agent", "").startswith("Mozilla/")
        if not (trusted or scraper):
            self._check_host(headers.get("host", "localhost"))
        if method in ("GET", "HEAD"):
            if self._protect_reads and not trusted:
                raise HTTPException(
                    401,
                    "reading needs the token: send `Authorization: Bearer TOKEN`, or in a browser "
                    "give it as the password, with any user name",
                    {"WWW-Authenticate": 'Basic realm="monitord", charset="UTF-8"'},
                )
            return
        self._check_origin(headers)
        if self.changes == "off":
            raise HTTPException(
                403, "changes are off, as http.listen is not loopback; set http.token_file"
            )
        if self.changes == "token" and not trusted:
            raise HTTPException(
                401,
                "changes need the token: send `Authorization: Bearer TOKEN`",
                {"WWW-Authenticate": "Bearer"},
            )

    def has_token(self, headers: Headers) -> bool:
        scheme, _, text = headers.get("authorization", "").partition(" ")
        given = text.strip().encode("latin-1")
        if scheme.lower() == "basic":
            try:
                given = base64.b64decode(given).partition(b":")[2]
            except ValueError:
                return False
        elif scheme.lower() != "bearer":
            return False
        return bool(self._token and hmac.compare_digest(given, self._token))

    def _check_host(self, host: str) -> None:
        """Another site can point its own name at this machine, but it cannot use ours."""
        name = _name(host)
        if name not in self._names and not _is_address(name):
            raise HTTPException(
                403, f"the host name {name[:100]!r} is unknown; add it to http.hosts and restart"
            )

    def _check_origin(self, headers: Headers) -> None:
        """Browsers name the site behind every change. Scripts name none."""
        origin = headers.get("origin")
        if origin is None:
            return
        site = origin.lower().partition("://")[2]
        if not site or (site != headers.get("host", "").lower() and site not in self._listed):
            raise HTTPException(
                403,
                f"a page from {origin[:100]!r} may not change anything; if that is your own "
                "proxy, add its name, with any port, to http.hosts and restart",
            )


def _name(host: str) -> str:
    try:
        return (urlsplit(f"//{host}").hostname or "").rstrip(".")
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
