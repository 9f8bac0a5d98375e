"""Given an installed `oaihub` command: harvest its demo into a new store, serve that, and list it in each format."""

import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

import requests
from sickle import Sickle


@contextmanager
def running(command, folder):
    with socket.create_server(("127.0.0.1", 0)) as trial:
        port = trial.getsockname()[1]
    process = subprocess.Popen([*command, "--port", str(port)], cwd=folder, stdout=subprocess.DEVNULL)
    try:
        for _ in range(600):
            assert process.poll() is None, f"{command} ended"
            with socket.socket() as trial:
                if trial.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.terminate()
        process.wait(60)


def main(oaihub, folder):
    with running([oaihub, "demo"], folder) as demo:
        subprocess.run([oaihub, "source", "add", "demo", f"{demo}/oai"], cwd=folder, check=True)
        subprocess.run([oaihub, "harvest"], cwd=folder, check=True)
        # Some libraries are imported only when they are used.
        subprocess.run([oaihub, "stats", "--xlsx", "stats.xlsx"], cwd=folder, check=True)
        sickle = Sickle(f"{demo}/oai")
        for each in sickle.ListMetadataFormats():
            assert list(sickle.ListRecords(metadataPrefix=each.metadataPrefix))
            if each.schema.startswith(demo):
                assert each.metadataNamespace in requests.get(each.schema, timeout=60).text
    with running([oaihub, "serve", "--no-schedule"], folder) as hub:
        assert list(Sickle(f"{hub}/oai").ListRecords(metadataPrefix="thesis", set="discipline:07:0701:070101"))
        browser = {"Accept": "text/html", "Accept-Language": "zh", "Upgrade-Insecure-Requests": "1"}
        for path in ("/", "/static/site.css", "/oai?verb=Identify"):
            requests.get(hub + path, headers=browser, timeout=60).raise_for_status()


with tempfile.TemporaryDirectory() as empty:
    main(sys.argv[1], empty)
