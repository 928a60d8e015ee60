"""The engine on Kafka: a bridge from MQTT, and workers under Quix Streams."""

import warnings

from monitord.common.errors import InputError

try:
    # One of its dependencies forces a deprecation warning past every filter, and into our log.
    with warnings.catch_warnings(record=True):
        import quixstreams  # noqa: F401
except ModuleNotFoundError:
    raise InputError(
        "bridge and worker need the extra `cluster`; in monitord's folder, run "
        "`pip install '.[cluster]'` or `uv sync --extra cluster`"
    ) from None
