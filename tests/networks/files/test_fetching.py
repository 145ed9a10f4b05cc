import gzip
import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from sweep.errors import InputError
from sweep.networks.files import FileOptions, read_network

LINKS = gzip.compress(b"a b\nb c\n")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        if self.server.content is None:
            self.send_error(404)
            return
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(self.server.length or len(self.server.content)))
        self.end_headers()
        self.wfile.write(self.server.content)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("SWEEP_CACHE", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.content, server.length = 0, LINKS, None
        server.status = 200
        server.url = f"http://127.0.0.1:{server.server_port}/my nets/net.txt.gz?raw=1"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def pinned(content):
    return FileOptions(sha256=hashlib.sha256(content).hexdigest().upper())


def test_a_download_is_cached(server):
    assert read_network(server.url).network.links == 2
    assert read_network(server.url, pinned(LINKS)).network.links == 2
    assert server.requests == 1


def test_a_cached_file_with_another_hash_is_fetched_again(server):
    read_network(server.url)
    server.content = b"x y\n"
    assert read_network(server.url, pinned(server.content)).network.links == 1


@pytest.mark.parametrize(
    ("content", "length", "options", "message"),
    [
        (None, None, FileOptions(), "404"),
        (b"a b\n", 100, FileOptions(), "broke off"),
        (b"a b\n", 10**12, FileOptions(), "over the limit"),
        (b"<!DOCTYPE html>", None, FileOptions(), "address of the raw file"),
        (b"\xef\xbb\xbf<!-- x -->\n<head>Log in</head>", None, FileOptions(), "a web page"),
        (b"", None, FileOptions(), "is empty"),
        (b"Denied\n", None, FileOptions(), "too few columns"),
        (b"a b\n", None, pinned(LINKS), "has the SHA-256"),
    ],
)
def test_a_failed_download_leaves_nothing(server, tmp_path, content, length, options, message):
    server.content, server.length = content, length
    with pytest.raises(InputError, match=message):
        read_network(server.url, options)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize("status", [202, 204])
def test_an_answer_without_the_file_is_asked_for_again(server, status):
    server.status, server.content = status, b"try later\n" * (status == 202)
    with pytest.raises(InputError, match=f"the server answered {status}"):
        read_network(server.url)
    server.status, server.content = 200, LINKS
    assert read_network(server.url).network.links == 2


def test_a_bad_cached_copy_is_named_or_replaced(server, tmp_path):
    read_network(server.url)
    (copy,) = (tmp_path / "downloads").iterdir()
    copy.write_text("Denied\n")
    with pytest.raises(InputError, match=f"the cached copy .*{copy.name}; delete it"):
        read_network(server.url)
    copy.write_text("")
    assert read_network(server.url).network.links == 2
    assert copy.read_bytes() == LINKS


def test_local_files(tmp_path, refusal):
    with pytest.raises(InputError, match="no such file"):
        read_network(tmp_path / "absent.txt")
    with pytest.raises(InputError, match="is a folder"):
        read_network(tmp_path)
    assert "has the SHA-256" in refusal("a b\n", sha256="0" * 64)
