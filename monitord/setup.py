"""All that can go wrong with a configuration, found before it replaces the running one."""

from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from msgspec import Struct

from monitord.engine.context import Histories
from monitord.engine.planning import Failure, Job, Plan
from monitord.errors import InputError
from monitord.history import read_histories
from monitord.mqtt.client import tls_context
from monitord.settings import Settings, load_settings


class Setup(Struct, frozen=True):
    settings: Settings
    histories: Histories


def require_topics(settings: Settings) -> None:
    for index, monitor in enumerate(settings.monitors):
        if monitor.topic is None:
            raise InputError(
                f"monitors[{index}].topic: {monitor.name} needs one to read from a broker; add "
                "it, such as `topic: plant/{line}/bore`"
            )


def check_files(settings: Settings) -> Histories:
    """Read every file and secret that the settings name."""
    settings.mqtt.password(), settings.http.token(), tls_context(settings.mqtt)
    for webhook in settings.webhooks:
        webhook.token()
    return read_histories(settings)


def read_setup(path: Path) -> Setup:
    settings = load_settings(path)
    require_topics(settings)
    return Setup(settings, check_files(settings))


def known_plans(
    settings: Settings,
    existing: Callable[[str], Plan | Failure | None],
    submit: Callable[[Job], Future[Plan | Failure]],
) -> dict[str, Plan]:
    """Design for the known baselines, whose failure is a mistake in the file."""
    plans = {}
    for monitor in settings.monitors:
        if monitor.known is not None and (job := Job.of(monitor)).key not in plans:
            outcome = existing(job.key) or submit(job).result()
            if isinstance(outcome, Failure):
                raise InputError(f"monitor {monitor.name}: {outcome.problem}")
            plans[job.key] = outcome
    return plans
