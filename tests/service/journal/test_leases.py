"""One writer among machines whose locks are separate."""

import errno
import fcntl
import os
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from threading import Barrier

import pytest

import modco
from modco.service._common import (
    ConflictError,
    Home,
    LeaseLostError,
    Lock,
    Owner,
    StorageError,
    lease,
    owners,
    snapshots,
)
from modco.service._journal import Writer, database
from tests.service.jobs import short_form
from tests.service.nodes import Nodes

SHORT = 0.2


@pytest.fixture
def nodes(tmp_path):
    return Nodes(tmp_path)


@pytest.fixture
def folder():
    folder = Home().draft()
    database.create(folder.journal)
    return folder


def write(writer, name):
    writer.put(name, "1")
    writer.commit()


def names(folder):
    with database.reading(folder.journal) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        return {name for (name,) in connection.execute("SELECT name FROM documents")}


@pytest.fixture
def silent(nodes, folder):
    """A writer on `a` that has committed, and whose heart does not beat during the test."""
    with nodes.on("a", 1e5):
        lock = folder.lock()
        writer = Writer(folder.journal, lock)
        write(writer, "first")
    yield writer
    writer.close()
    lock.close()


def test_a_live_owner_keeps_the_run_and_is_named(nodes, folder):
    with nodes.on("a", 1):
        lock = folder.lock()
        with closing(lock), nodes.on("b", 5):
            assert folder.locked
            with pytest.raises(ConflictError, match="running on a"):
                folder.lock()
            lock.confirm()


def test_two_writers_with_separate_locks_cannot_both_commit(nodes, folder, silent):
    with nodes.on("b", SHORT), closing(folder.lock()) as lock, closing(Writer(folder.journal, lock)) as new:
        write(new, "second")
        with pytest.raises(LeaseLostError):
            write(silent, "late")
        silent.close()
        write(new, "third")
        assert names(folder) == {"first", "second", "third"}


def test_a_writer_suspended_just_after_its_check_reaches_nothing(nodes, folder, silent, monkeypatch):
    confirm = silent._lease.confirm
    checks = iter([lambda: None, confirm, confirm, confirm])
    monkeypatch.setattr(silent._lease, "confirm", lambda: next(checks)())
    with nodes.on("b", SHORT), closing(folder.lock()):
        with pytest.raises(LeaseLostError):
            write(silent, "late")
        assert names(folder) == {"first"}


def test_a_writer_that_closes_during_the_takeover_leaves_the_log_alone(nodes, folder, silent, monkeypatch):
    def close_first(journal, copies):
        before = [path.read_bytes() for path in files]
        silent.close()
        assert [path.read_bytes() for path in files] == before
        return snapshot(journal, copies)

    snapshot, files = snapshots.snapshot, [folder.journal, folder.path / "journal.sqlite-wal"]
    monkeypatch.setattr(snapshots, "snapshot", close_first)
    with nodes.on("b", SHORT), closing(folder.lock()):
        assert names(folder) == {"first"}


def test_of_those_who_take_a_stale_lease_at_once_one_wins(nodes, folder, silent, monkeypatch):
    def is_alive(owner):
        if owner.host == "a":
            together.wait(60)
        return owner.host != "a"

    def take(_):
        with suppress(ConflictError):
            return folder.lock()
        return None

    together = Barrier(6)
    monkeypatch.setattr(Owner, "is_alive", is_alive)
    monkeypatch.setattr(Owner, "is_here", False)
    with nodes.on("b"), ThreadPoolExecutor(6) as pool, monkeypatch.context() as patches:
        patches.setattr(fcntl, "flock", lambda *_: None)
        (winner,) = filter(None, pool.map(take, range(6)))
        winner.confirm()
        winner.close()


def full(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_the_run_of_another_machine_can_be_deleted_on_a_full_disk(nodes, folder, silent, monkeypatch):
    monkeypatch.setattr(snapshots, "_copy", full)
    with nodes.on("b", SHORT), folder.removing():
        assert folder.journal.exists()
    assert not [*folder.path.parent.iterdir()]


def test_a_takeover_that_fails_is_made_again(nodes, folder, silent, monkeypatch):
    inode = folder.journal.stat().st_ino
    with nodes.on("b", SHORT):
        with monkeypatch.context() as patches, pytest.raises(StorageError, match="No space"):
            patches.setattr(snapshots, "_copy", full)
            folder.lock()
        folder.lock().close()
        assert folder.journal.stat().st_ino != inode
        assert names(folder) == {"first"}


@pytest.mark.parametrize("skew", [-7200, 7200])
def test_a_wrong_clock_does_not_make_a_live_owner_dead(skew, nodes, folder, monkeypatch):
    now = time.time
    monkeypatch.setattr(time, "time", lambda: now() + skew)
    with nodes.on("a", 1), closing(folder.lock()):
        time.sleep(0.01)
        with nodes.on("b", 5):
            assert folder.locked


@pytest.mark.parametrize("how", ["killed", "rebooted", "let go elsewhere"])
def test_nobody_waits_for_an_owner_who_is_known_to_be_gone(how, nodes, folder, monkeypatch):
    with nodes.on("a"):
        with monkeypatch.context() as patches:
            if how != "let go elsewhere":
                patches.setattr(lease.Lease, "_release", lambda _: None)
            folder.lock().close()
        inode = folder.journal.stat().st_ino
        with monkeypatch.context() as patches:
            patches.setattr(Owner, "_beats_within", lambda *_: pytest.fail("waited"))
            if how == "rebooted":
                os.utime(folder.path / Owner.of(folder.path).name, (1, 1))
            if how != "killed":
                patches.setattr(owners, "_machine", lambda: ("a" if how == "rebooted" else "b", "0"))
            assert not folder.locked
            folder.lock().close()
    assert (folder.journal.stat().st_ino == inode) == (how == "killed")


def test_another_machine_reads_without_opening_the_journal(nodes, folder, silent, monkeypatch):
    connect, opened = sqlite3.connect, []
    monkeypatch.setattr(sqlite3, "connect", lambda name, **keys: opened.append(name) or connect(name, **keys))
    with nodes.on("b"):
        assert names(folder) == {"first"}
    assert opened
    assert not any(folder.path.name in uri for uri in opened)


def test_a_copy_during_which_the_log_starts_over_is_made_again(nodes, folder, silent, monkeypatch):
    def copy_then_checkpoint(source, target):
        monkeypatch.setattr(snapshots, "_copy", copy)
        copy(source, target)
        silent._connection.execute("PRAGMA wal_checkpoint(RESTART)")
        silent._connection.execute("INSERT INTO asked VALUES (NULL, '')")

    copy = snapshots._copy
    monkeypatch.setattr(snapshots, "_copy", copy_then_checkpoint)
    with nodes.on("b"):
        assert names(folder) == {"first"}


def test_reading_a_stopped_run_that_is_resumed_elsewhere_meanwhile_is_refused(nodes, folder):
    with nodes.on("a"):
        folder.lock().close()
    os.utime(folder.journal, (1, 1))
    with nodes.on("b"), pytest.raises(ConflictError, match="changed on a"), database.reading(folder.journal):
        assert not (folder.path / "journal.sqlite-shm").exists()
        with nodes.on("a"), closing(folder.lock()) as lock, closing(Writer(folder.journal, lock)) as writer:
            write(writer, "more")


def test_a_holder_of_the_flock_alone_is_respected(folder):
    with closing(Lock(folder.path / "lock", "")):
        assert folder.locked
        with pytest.raises(ConflictError, match="another process"):
            folder.lock()


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_flock_the_mount_options_are_named(number, folder, monkeypatch):
    def missing(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", missing)
    for attempt in (folder.lock, lambda: folder.locked, Home().claim):
        with pytest.raises(StorageError, match="localflock"):
            attempt()
    with pytest.raises(StorageError, match="localflock"):
        modco.run(short_form(), workers=0)
    assert [*folder.path.parent.iterdir()] == [folder.path]


@pytest.mark.parametrize(("url", "is_usable"), [("http://127.0.0.1:1", False), ("https://a:1", True)])
def test_the_service_of_another_machine_is_not_sought_on_loopback(url, is_usable, nodes):
    with nodes.on("a", 1), closing(Home().claim()):
        Home().announce(url)
        assert Home().service_url() == url
        with nodes.on("b", 5):
            assert (Home().service_url(), Home().service_host()) == (url if is_usable else None, "a")
            with pytest.raises(ConflictError, match=r"already serves .* on a"):
                Home().claim()
