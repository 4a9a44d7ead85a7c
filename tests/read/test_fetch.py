"""Downloads from a loopback server that holds made-up files."""

import gzip
import os
import signal
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from spixr._io.fetch import RELEASES
from spixr._io.read import read_inputs

FILES = RELEASES["wpp2024"].files


def made_up(name):
    year = 2024 if "2024-2100" in name else 1950
    columns, values = "PopMale,PopFemale", "1.5,2.5"
    if "Life_Table" in name:
        columns, values = "Sex,mx", f"{name.split('_')[5]},0.02"
    elif "Fertility" in name:
        columns, values = "ASFR", "50"
    rows = [f"4,Atlantis,Medium,{year},{age},{values}" for age in ("20,1", "21,-1")]
    header = f"LocID,Location,Variant,Time,AgeGrpStart,AgeGrpSpan,{columns}"
    return gzip.compress("\n".join([header, *rows]).encode())


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        fault = self.server.faults.pop(0) if self.server.faults else None
        if isinstance(fault, int):
            return self.send_error(fault)
        body = b"<html>We have moved</html>" if fault == "html" else made_up(self.path[1:])
        self.send_response(200)
        if fault in ("called encoded", "encoded again"):
            self.send_header("Content-Encoding", "gzip")
            body = gzip.compress(body) if fault == "encoded again" else body
        if fault != "cut, no length":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:-20] if str(fault).startswith(("cut", "stall")) else body)
        if fault == "stall":
            self.rfile.read()  # until the client is gone

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.faults = [], []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def fetch(cli, server, tmp_path):
    address = f"http://127.0.0.1:{server.server_port}"
    return lambda *flags: cli("fetch", "wpp2024", "--base-url", address, "--to", tmp_path, *flags)


def test_the_folder_is_ready_to_read_and_is_not_fetched_twice(fetch, server):
    inputs = read_inputs(fetch().stdout.strip())
    assert inputs.population.sel(region="Atlantis", time=2024, age=20).values.tolist() == [
        2500,
        1500,
    ]
    assert inputs.mortality.mx.shape == (1, 3, 2, 2)
    assert inputs.fertility.max() == 0.05
    assert fetch().exit_code == 0
    assert len(server.asked) == len(FILES)


@pytest.mark.parametrize("fault", ["cut", "cut, no length", 503])
def test_a_passing_fault_is_retried(fetch, server, tmp_path, fault):
    server.faults = [fault, fault]
    assert fetch().exit_code == 0
    assert len(server.asked) == len(FILES) + 2
    assert gzip.decompress((tmp_path / FILES[0]).read_bytes()) == gzip.decompress(made_up(FILES[0]))


@pytest.mark.parametrize(
    ("fault", "message", "tries"),
    [("cut", "failed", 2), (404, "404", 1), ("html", "a web page", 1)],
)
def test_a_lasting_fault_leaves_only_whole_files(fetch, server, tmp_path, fault, message, tries):
    server.faults = [None] + [fault] * 9
    result = fetch("--retries", "1")
    assert result.exit_code == 2
    assert message in result.stderr
    assert len(server.asked) == 1 + tries
    assert [path.name for path in tmp_path.iterdir()] == [FILES[0]]


@pytest.mark.parametrize("way", ["called encoded", "encoded again"])
def test_content_encoding(fetch, server, tmp_path, way):
    server.faults = [way]
    assert fetch().exit_code == 0
    assert len(server.asked) == len(FILES)
    assert gzip.decompress((tmp_path / FILES[0]).read_bytes()) == gzip.decompress(made_up(FILES[0]))


def test_files_follow_the_umask(fetch, tmp_path):
    before = os.umask(0o027)
    try:
        fetch()
    finally:
        os.umask(before)
    assert {path.stat().st_mode & 0o777 for path in tmp_path.iterdir()} == {0o640}


@pytest.mark.slow
def test_a_stopped_download_leaves_only_whole_files(server, tmp_path):
    server.faults = [None, "stall"]
    flags = ["--base-url", f"http://127.0.0.1:{server.server_port}", "--to", tmp_path]
    with subprocess.Popen([sys.executable, "-m", "spixr", "fetch", "wpp2024", *flags]) as process:
        while len(server.asked) < 2:
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.02)
        assert any(tmp_path.glob(".*.partial"))
        process.terminate()
    assert process.returncode == 128 + signal.SIGTERM
    assert [path.name for path in tmp_path.iterdir()] == [FILES[0]]


def test_the_progress_bar(server, tmp_path, capsys):
    from spixr._io.fetch import fetch

    fetch("wpp2024", tmp_path, base_url=f"http://127.0.0.1:{server.server_port}", progress=True)
    assert "100%" in capsys.readouterr().err
