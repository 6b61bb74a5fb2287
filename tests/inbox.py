"""A server on loopback that takes Apprise's JSON notifications, and pings."""

import http.server
import json
import threading

SECRET = "hunter2token"


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.messages.append(json.loads(body))
        self.server.free.wait(30)
        self.send_response(self.server.status)
        self.end_headers()

    def do_GET(self):
        self.server.pings.append(self.path)
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        """Its log would show the secret."""


class Inbox(http.server.ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"json://127.0.0.1:{self.server_port}/{SECRET}"
        self.ping_url = f"http://127.0.0.1:{self.server_port}/{SECRET}"
        self.messages, self.pings, self.status = [], [], 200
        self.free = threading.Event()
        self.free.set()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def texts(self):
        return [message["message"] for message in self.messages]

    def __exit__(self, *_):
        self.free.set()
        self.shutdown()
        self.server_close()
