"""Passwords and tokens, which the file only points to."""

import os
from pathlib import Path

from monitord.common.errors import InputError


def read_secret(key: str, file: Path | None, variable: str | None) -> str | None:
    """The secret that `<key>_file` or `<key>_env` points to. It is never part of the settings."""
    if file is not None:
        try:
            secret = file.read_text(encoding="utf-8-sig").strip("\r\n")
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", "it is not UTF-8 text")
            raise InputError(f"{key}_file: cannot read {file}: {cause}") from None
        if not secret:
            raise InputError(f"{key}_file: {file} is empty; put the secret on its first line")
        return secret
    if variable is not None and not os.environ.get(variable):
        raise InputError(f"{key}_env: the environment variable {variable} is not set; export it")
    return None if variable is None else os.environ[variable]
