"""TLS as plants set it up. Run it on the newest Python at hand too, whose defaults are stricter."""

import socket
import ssl
import subprocess
import sys
from contextlib import closing

import pytest

from monitord.mqtt.link import Link
from monitord.settings.mqtt import Mqtt
from tests.support.mqtt import Mosquitto
from tests.support.processes import free_port, program, wait_for


@pytest.fixture(autouse=True)
def defaults_of_python_3_13(monkeypatch):
    create = ssl.create_default_context

    def strict(**arguments):
        context = create(**arguments)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    if sys.version_info < (3, 13):
        monkeypatch.setattr(ssl, "create_default_context", strict)


@pytest.fixture
def folder(tmp_path):
    """Certificates made the way of Mosquitto's manual, which gives the authority no key usage."""
    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    (tmp_path / "names").write_text("subjectAltName = IP:127.0.0.1\n")
    for command in (
        f"req -new -x509 -extensions v3_ca {key} -keyout ca.key -out ca.crt -subj /CN=plant",
        f"req -new -x509 -extensions v3_ca {key} -keyout other.key -out other.crt -subj /CN=plant",
        f"req -new {key} -keyout server.key -out server.csr -subj /CN=broker",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -extfile names -out server.crt",
    ):
        arguments = [program("openssl"), *command.split()]
        subprocess.run(arguments, cwd=tmp_path, check=True, capture_output=True)
    return tmp_path


def test_a_plants_own_authority_is_trusted_and_no_other(folder):
    port = free_port()
    listener = (
        f"listener {port} 127.0.0.1\nallow_anonymous true\n"
        f"certfile {folder}/server.crt\nkeyfile {folder}/server.key"
    )

    def problem(authority):
        settings = Mqtt(url=f"mqtts://127.0.0.1:{port}", tls={"ca_file": folder / authority})
        with closing(Link(settings, ["x"])) as link:
            at_first = link.problem
            wait_for(lambda: (link.poll(0.02), link.problem)[1] != at_first)
            return link.problem

    with Mosquitto(folder / "broker", listener):
        strict = ssl.create_default_context(cafile=folder / "ca.crt")
        with (
            socket.create_connection(("127.0.0.1", port)) as plain,
            pytest.raises(ssl.SSLCertVerificationError, match="key usage"),
        ):
            strict.wrap_socket(plain, server_hostname="127.0.0.1")
        assert problem("ca.crt") is None
        assert "certificate is not trusted" in problem("other.crt")


def test_the_protocol_name_for_a_shared_port_is_offered(folder):
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(folder / "server.crt", folder / "server.key")
    server.set_alpn_protocols(["x-amzn-mqtt-ca"])
    tls = {"ca_file": folder / "ca.crt", "alpn": "x-amzn-mqtt-ca"}
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(30)
        url = f"mqtts://127.0.0.1:{listener.getsockname()[1]}"
        with closing(Link(Mqtt(url=url, tls=tls))) as link:
            link.poll(0)
            with server.wrap_socket(listener.accept()[0], server_side=True) as secured:
                assert secured.selected_alpn_protocol() == "x-amzn-mqtt-ca"
