"""A real RabbitMQ with its MQTT plugin, which listens on loopback ports of its own only."""

import base64
import hashlib
import json
import os
import signal

from tests.support.mqtt import Peer
from tests.support.processes import Background, free_port, is_listening, program, wait_for

PASSWORD = "only-for-this-test"


def _user(name):
    salt = b"salt"
    digest = salt + hashlib.sha256(salt + PASSWORD.encode()).digest()
    return {"name": name, "password_hash": base64.b64encode(digest).decode(), "tags": []}


class RabbitMQ(Background):
    """Anyone may do anything, except that `reader` may not publish, nor read `secret/#`."""

    def __init__(self, folder):
        # Debian's /usr/sbin/rabbitmq-server would switch to the service's user and folders.
        server = program("/usr/lib/rabbitmq/bin/rabbitmq-server")
        super().__init__(folder / "rabbitmq.log")
        self.port, self._peers = free_port(), []
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._configure(folder)
        names_port = free_port()
        environment = os.environ | {
            "HOME": str(folder),
            "ERL_EPMD_PORT": str(names_port),
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_CRASH_DUMP": str(folder / "crash.dump"),
            "RABBITMQ_NODENAME": "test@localhost",
            "RABBITMQ_DIST_PORT": str(free_port()),
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "-start_epmd false "
            "-kernel inet_dist_use_interface {127,0,0,1}",
            "RABBITMQ_CONF_ENV_FILE": str(folder / "none"),
            "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
            "RABBITMQ_ADVANCED_CONFIG_FILE": str(folder / "advanced.config"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
            "RABBITMQ_MNESIA_BASE": str(folder / "data"),
            "RABBITMQ_LOG_BASE": str(folder),
            "RABBITMQ_LOGS": "-",
        }
        # Erlang's name server, which would otherwise be started as a daemon and stay.
        self._epmd = Background(folder / "epmd.log").launch([program("epmd")], env=environment)
        try:
            wait_for(lambda: is_listening(names_port))
            self.launch([server], env=environment, cwd=folder, start_new_session=True)
            wait_for(lambda: self.process.poll() is not None or "startup complete" in self.log, 240)
            assert self.process.poll() is None, self.log
        except BaseException:
            self.stop()
            raise

    def _configure(self, folder):
        everything = {"vhost": "/", "configure": ".*", "write": ".*", "read": ".*"}
        reader = {"user": "reader", "vhost": "/", "exchange": "amq.topic"}
        definitions = {
            "vhosts": [{"name": "/"}],
            "users": [_user("plant"), _user("reader")],
            "permissions": [everything | {"user": name} for name in ("plant", "reader")],
            "topic_permissions": [reader | {"write": "^$", "read": "^(?!secret)"}],
        }
        (folder / "definitions.json").write_text(json.dumps(definitions))
        (folder / "plugins").write_text("[rabbitmq_mqtt].")
        (folder / "rabbitmq.conf").write_text(
            f"listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{self.port}\n"
            f"mqtt.default_user = plant\nmqtt.default_pass = {PASSWORD}\n"
            f"load_definitions = {folder}/definitions.json\n"
        )

    def peer(self, listen_to=None, client_id=""):
        self._peers.append(Peer(self.port, listen_to, client_id))
        return self._peers[-1]

    def stop(self):
        for peer in self._peers:
            peer.close()
        if self.process is not None and self.process.poll() is None:
            os.killpg(
                self.process.pid, signal.SIGKILL
            )  # the group that we started; no data is kept
            self.process.wait()
        self._epmd.stop()
