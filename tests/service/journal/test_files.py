"""The journal's files beside readers that linger, and on a disk that cannot be written."""

import asyncio
import json
import sqlite3
import subprocess
from contextlib import closing

import pytest
from starlette.requests import ClientDisconnect

import modco
from modco.service._common import Home
from modco.service._journal import Writer, database
from modco.service._journal.writer import WAL_BYTES
from modco.service._queries import Archive
from modco.service._rest.results import export
from tests.service.processes import MODCO

ZDT1 = {"problem": "zdt1", "seed": 1, "budget": {"generations": 2}}


def test_the_log_is_cut_back_once_a_reader_has_gone(tmp_path):
    database.create(path := tmp_path / "journal.sqlite")
    log = tmp_path / "journal.sqlite-wal"

    def write(writer, megabytes):
        for number in range(megabytes):
            writer.put("filler", str(number) * (1 << 20))
            writer.commit()

    with closing(Writer(path)) as writer:
        with database.reading(path) as reader:
            database.text_of(reader, "filler")
            write(writer, 12)
        assert log.stat().st_size > WAL_BYTES
        write(writer, 3)
        assert log.stat().st_size <= WAL_BYTES


def test_an_export_lets_go_of_the_journal_when_its_client_leaves():
    run = modco.run(ZDT1, workers=0).id
    path, texts = Home().find(run).journal, iter("12")

    async def send(message):
        if message["type"] == "http.response.body":
            raise OSError

    with closing(Writer(path)) as writer, closing(sqlite3.connect(path, timeout=0)) as other:

        def is_held():
            writer.put("filler", next(texts))
            writer.commit()
            return other.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]

        response = export(run, Archive(Home()), "trials", "csv")
        assert is_held()
        with pytest.raises(ClientDisconnect):
            asyncio.run(response({"type": "http", "asgi": {"spec_version": "2.4"}}, None, send))
        assert not is_held()


@pytest.mark.slow
def test_a_backup_opens_on_a_read_only_disk(tmp_path):
    result = modco.run(ZDT1, workers=0, id="a")
    (folder := tmp_path / "disk/runs/a").mkdir(parents=True)
    with (
        closing(sqlite3.connect(Home().find("a").journal)) as journal,
        closing(sqlite3.connect(folder / "journal.sqlite")) as copy,
    ):
        journal.backup(copy)
    private, disk = ["unshare", "--mount", "--map-root-user", "sh", "-c"], tmp_path / "disk"
    mount = f"mount --bind {disk} {disk} && mount -o remount,bind,ro {disk}"
    if subprocess.run(["sh", "-c", '"$@"', "-", *private, mount], capture_output=True).returncode:
        pytest.skip("needs unshare and the right to mount a folder")
    script = f'{mount} && MODCO_HOME={disk} "$@"'
    shown = subprocess.run(
        [*private, script, "-", *MODCO, "result", "a", "--json"], capture_output=True, text=True
    )
    assert shown.stderr == ""
    assert [each["trial"] for each in json.loads(shown.stdout)["candidates"]] == [
        design.trial for design in result.candidates
    ]
