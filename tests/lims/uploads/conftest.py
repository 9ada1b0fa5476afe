import threading

import pytest
from django.core.servers.basehttp import ThreadedWSGIServer, WSGIRequestHandler
from django.core.wsgi import get_wsgi_application


@pytest.fixture(scope="session")
def server(database):
    with ThreadedWSGIServer(("127.0.0.1", 0), WSGIRequestHandler) as web:
        web.set_app(get_wsgi_application())
        threading.Thread(target=web.serve_forever, args=[0.05], daemon=True).start()
        yield f"http://localhost:{web.server_port}"
        web.shutdown()
