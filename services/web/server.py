"""The HTTP server, in a thread of its own."""

import mimetypes
import os
import shutil
import socket
import threading

import uvicorn

from daq.errors import InputError
from services.web.app import create_app
from services.web.context import Context

_CONNECTIONS = 500


class Server:
    """Serves the board and the API from the moment that it is made, until it is closed."""

    def __init__(self, context: Context) -> None:
        mimetypes.add_type("text/javascript", ".js")  # Windows's registry may say otherwise
        shutil.rmtree(context.run_config.folder.scratch, ignore_errors=True)
        web, port = context.site.web, context.run_config.port
        try:
            family = socket.AF_INET6 if ":" in web.host else socket.AF_INET
            listener = socket.create_server((web.host, port), family=family)
        except OSError as error:
            raise InputError(
                f"cannot use port {port} of {web.host}: {os.strerror(error.errno or 0)}."
            ) from None
        self.app, self._closing = create_app(context), context.closing
        self.url = web.url(port)
        settings = uvicorn.Config(
            self.app,
            log_config=None,
            log_level="warning",
            timeout_graceful_shutdown=2,
            limit_concurrency=_CONNECTIONS,
            server_header=False,
            # Or anyone could claim another address, and with it more attempts to log in.
            proxy_headers=False,
            ssl_certfile=web.cert_file,
            ssl_keyfile=web.key_file,
        )
        self._server = uvicorn.Server(settings)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()

    @property
    def is_up(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        """Stops serving. Requests that are under way get two seconds."""
        self._closing.set()
        self._server.should_exit = True
        self._thread.join(4)
