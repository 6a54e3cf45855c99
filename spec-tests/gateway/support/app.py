"""An application that knows nothing of SAML. It shows what it was told, as a page or as JSON.

usage: app.py PORT
"""

import html
import itertools
import json
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

ANSWERS = itertools.count(1)


class Handler(BaseHTTPRequestHandler):
    def answer(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length", "0"))).decode()
        if "text/html" in self.headers.get("Accept", ""):
            name = html.escape(unquote(self.headers.get("Remote-Name", "")) or "stranger")
            kind = "text/html; charset=utf-8"
            text = f'<h1>Hello, {name}</h1><form method="post" action="/saml/logout"><button>Log out</button></form>'
            text += f"<p>Answer {next(ANSWERS)}.</p>"
        else:
            kind = "application/json"
            # `self.path` has lost any doubled slash at its start.
            target = self.requestline.split()[1]
            text = json.dumps({"target": target, "headers": self.headers.items(), "body": body})
        self.send_response(401 if self.path == "/own-401" else 200)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(text.encode())))
        # Like a file server's answer, which a browser may keep for a tenth of its age without asking again.
        self.send_header("Last-Modified", "Mon, 01 Jan 2001 00:00:00 GMT")
        if self.path.endswith("?cache"):
            self.send_header("Cache-Control", "public, max-age=3600")
        self.end_headers()
        self.wfile.write(text.encode())

    do_GET = do_POST = do_DELETE = answer


ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Handler).serve_forever()
