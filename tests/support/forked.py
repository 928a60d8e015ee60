"""A daemon that starts without importing anything, for tests that start it hundreds of times."""

import multiprocessing
import os

from monitord.drivers.daemon.service import serve
from monitord.telemetry.logs import start_logging
from tests.support.daemon import Daemon

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([__name__])


def _run(config, log_file):
    with log_file.open("ab") as log:
        os.dup2(log.fileno(), 2)
    start_logging(timestamps=True)
    serve(config)


class _Process(_FORKS.Process):
    """With the methods of a `Popen`."""

    def poll(self):
        return self.exitcode

    def wait(self, seconds=None):
        self.join(seconds)
        return self.exitcode


class ForkedDaemon(Daemon):
    def launch(self, command):
        self.log_file.touch()
        self.process = _Process(target=_run, args=(self.config, self.log_file))
        self.process.start()
