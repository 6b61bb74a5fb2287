"""`[watch]`: where a run shows itself to people who are away. An address is never quoted."""

import re
from typing import NamedTuple
from urllib.parse import SplitResult, unquote, urlsplit

from pydantic import ConfigDict, Field, field_validator

from drivers.settings import Section

PASSWORD_VARIABLE = "BOILRIG_MQTT_PASSWORD"
_MQTT_FORM = "mqtt://HOST:PORT/TOPIC, or mqtts://HOST:PORT/TOPIC for TLS"
_TOPIC = r"[^+#$/\x00-\x1f][^+#\x00-\x1f]*"


class Broker(NamedTuple):
    host: str
    port: int
    tls: bool
    user: str
    topic: str


class WatchSettings(Section):
    """`[watch]` in a campaign or a plan. Paths are relative to that file."""

    model_config = ConfigDict(hide_input_in_errors=True, str_strip_whitespace=True)

    ping: str = Field("", max_length=2000, repr=False)
    """A URL that is requested with GET each minute while samples arrive. A redirect is not
    followed. See `boilrig manual watch`."""
    page: str = Field("", max_length=1000)
    """An HTML file that shows the run. Its path is relative to this file."""
    mqtt: str = Field("", max_length=2000, repr=False)
    """`mqtt://USER@HOST:PORT/TOPIC`, or `mqtts://` for TLS. The user and the port are optional."""
    mqtt_ca: str = Field("", max_length=1000)
    """A PEM file with the authority that signed the broker's certificate, if the PC lacks it."""
    discovery: str = Field("homeassistant", pattern=f"^({_TOPIC})?$", max_length=200)
    """Home Assistant's discovery prefix; empty for none."""

    @field_validator("ping")
    @classmethod
    def _web_address(cls, text: str) -> str:
        if text and _split(text, ("http", "https"), "https://HOST/PATH").username is not None:
            raise ValueError("must not hold a user or a password")
        return text

    @field_validator("page")
    @classmethod
    def _html_file(cls, text: str) -> str:
        if text and ("://" in text or not text.lower().endswith((".html", ".htm"))):
            raise ValueError("must be the path of a file whose name ends in .html")
        return text

    @field_validator("mqtt")
    @classmethod
    def _broker_address(cls, text: str) -> str:
        if text:
            broker_at(text)
        return text


def broker_at(address: str) -> Broker:
    url = _split(address, ("mqtt", "mqtts"), _MQTT_FORM)
    if url.password is not None:
        raise ValueError(f"must not hold a password; put that in the variable {PASSWORD_VARIABLE}")
    topic, tls = unquote(url.path).strip("/"), url.scheme == "mqtts"
    if not re.fullmatch(_TOPIC, topic) or re.search("[#?]", address):
        raise ValueError(f"must end in a topic without + # ? or a leading $; write {_MQTT_FORM}")
    port = url.port or (8883 if tls else 1883)
    return Broker(url.hostname or "", port, tls, unquote(url.username or ""), topic)


def _split(address: str, schemes: tuple[str, ...], form: str) -> SplitResult:
    try:
        url = urlsplit(address)
        host = (url.hostname or "").encode("idna")
        if url.scheme in schemes and re.fullmatch(rb"\S+", host) and url.port != 0:
            return url
    except ValueError:  # its text may quote the address
        pass
    raise ValueError(f"write it as {form}")
