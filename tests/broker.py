"""Mosquitto on loopback, and a client that notes what it publishes. The benchmark uses it too."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.emulated import wait_for

MOSQUITTO = shutil.which("mosquitto", path=f"{os.getenv('PATH')}{os.pathsep}/usr/sbin")


class Broker:
    """Retained messages and a `Subscriber`'s session outlive its restart."""

    def __init__(self, folder, *lines):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.log, self._file = folder / "mosquitto.log", folder / "mosquitto.conf"
        usual = [f"user {getpass.getuser()}", "persistence true", f"persistence_location {folder}/"]
        usual += [f"log_dest file {self.log}", "log_type all", "max_queued_messages 0"]
        listener = [f"listener {self.port} 127.0.0.1", *(lines or ["allow_anonymous true"])]
        self._file.write_text("\n".join([*usual, *listener, ""]))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def url(self, topic="lab/rig"):
        return f"mqtt://127.0.0.1:{self.port}/{topic}"

    def start(self):
        self.log.write_text("")
        self.process = subprocess.Popen([MOSQUITTO, "-c", self._file], stderr=subprocess.DEVNULL)
        wait_for(lambda: " running" in self.log.read_text(), 20)

    def stop(self):
        self.process.terminate()
        self.process.wait()


class Subscriber:
    def __init__(self, broker, name="dashboard"):
        self.messages, subscribed = [], threading.Event()
        client = self._client = Client(CallbackAPIVersion.VERSION2, name, clean_session=False)
        client.on_message = lambda _, __, message: self.messages.append(message)
        client.on_subscribe = lambda *_: subscribed.set()
        client.reconnect_delay_set(0.1, 0.1)
        client.connect("127.0.0.1", broker.port)
        client.subscribe("#", 1)
        client.loop_start()
        assert subscribed.wait(20)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def texts(self, leaf, topic="lab/rig"):
        return [m.payload.decode() for m in self.messages if m.topic == f"{topic}/{leaf}"]

    def last(self, leaf, topic="lab/rig"):
        return next(reversed(self.texts(leaf, topic)), "")

    def points(self):
        return [json.loads(text) for text in self.texts("point")]
