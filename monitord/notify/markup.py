"""Fits a message to a service, so that users' text stays text there.

Told that a body is plain text, Apprise escapes it for services that take HTML or Markdown. That
leaves titles, mentions such as @everyone, and chats that read Markdown in what Apprise calls text.
"""

import re

from apprise import NotifyBase, NotifyFormat
from apprise.conversion import convert_between

from monitord.notify.message import Message

LEAST_ROOM, MOST_ROOM = 450, 6000  # letters; the least is three SMS

# By the name of Apprise's class, without its "Notify".
_WITHOUT_MENTIONS = {"Email", "JSON", "XML", "Form", "MQTT", "Syslog", "RSyslog"}
_MARKDOWN_IN_TEXT = {"Discord", "Fluxer", "Guilded", "Mattermost", "NextcloudTalk", "Revolt"}
_MARKDOWN_IN_TEXT |= {"Ryver", "Zoom", "Zulip"}

_MARKDOWN = re.compile(r"[\\`*_~\[\]<>|#]")
_MENTION = re.compile(r"@(?=\S)|<(?=[!#]|at\b|users/)")
_ZERO_WIDTH_SPACE = "\u200b"


def title_and_body(message: Message, service: NotifyBase) -> tuple[str, str]:
    name = type(service).__name__.removeprefix("Notify")
    target = service.resolve_format(NotifyFormat.TEXT)
    unescaped_markdown = target == NotifyFormat.TEXT and name in _MARKDOWN_IN_TEXT

    def escape(text: str) -> str:
        if name not in _WITHOUT_MENTIONS:
            text = _MENTION.sub(rf"\g<0>{_ZERO_WIDTH_SPACE}", text)
        return _MARKDOWN.sub(r"\\\g<0>", text) if unescaped_markdown else text

    title = message.title.replace("=?", "= ?")  # which would start an encoded word in a header
    if unescaped_markdown or target == NotifyFormat.MARKDOWN:
        # Only some of these read Markdown in a title, and the others would show the backslashes.
        title = _MARKDOWN.sub(" ", title)
    title = escape(title)
    room = min(max(service.body_maxlen, LEAST_ROOM), MOST_ROOM)

    def fits(body: str) -> bool:
        whole = f"{title}\n\n{body}"  # some services count the title too
        if service.body_maxlen < 4 * MOST_ROOM:  # where the escapes could take it past the limit
            whole = convert_between(NotifyFormat.TEXT, target, whole)  # type: ignore[no-untyped-call]
        return len(whole) <= room

    return title, message.body(fits, escape)
