"""In the driver's process: starts Ray on this machine, or attaches to a cluster.

Ray reads its settings from the environment when it is imported, so it is imported late.
"""

import logging
import os
import secrets
import socket
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from modco.workers._pool import PoolError
from modco.workers._ray.messages import Command, Connect, Event, Failed

_SETTINGS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Else, under `uv run`, Ray uploads the working folder and builds a second environment.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
_EMBEDDED_SETTINGS = {
    # Despite its name, this is what makes Ray bind to loopback and not look for an outside address.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_AUTH_MODE": "token",
    "RAY_worker_niceness": "0",
    # Ray would kill the actor of an innocent simulation. The kernel picks the one that is too large.
    "RAY_memory_monitor_refresh_ms": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_enable_metrics_collection": "0",
    # Its only node is never cut off, but may be starved or suspended. We watch its processes instead.
    "RAY_health_check_failure_threshold": "1000000",
}
_ATTACH_SETTINGS = {"RAY_NUM_REDIS_GET_RETRIES": "3"}
_AGENT_PORTS = (
    "metrics_agent_port",
    "metrics_export_port",
    "dashboard_agent_listen_port",
    "runtime_env_agent_port",
)
_OBJECT_STORE_BYTES = 100 * 2**20
_CONNECT_SECONDS = 5
_NOT_A_NODE = (
    "This machine is not one of its nodes. Run modco on the head, or first join with "
    "`ray start --address=ADDRESS --num-cpus=0`."
)


def drive(channel: int, folder: Path) -> None:
    connection: Connection[Event, Command] = Connection(channel)
    connect = connection.recv()
    assert isinstance(connect, Connect)
    if token := os.environ.get("RAY_AUTH_TOKEN_PATH"):
        os.environ["RAY_AUTH_TOKEN_PATH"] = str(Path(token).absolute())
    os.chdir("/")  # Ray puts the driver's working folder first on its actors' import path, on every node.
    os.environ.update(_SETTINGS)
    try:
        if connect.address:
            _attach(connect.address)
        else:
            _embed(folder)
    except PoolError as error:
        connection.send(Failed(str(error)))
        return
    from modco.workers._ray.driver import Driver

    driver = Driver(connection, connect.address)
    if not connect.address:
        threading.Thread(target=_watch_processes, args=[driver.fail], daemon=True).start()
    driver.serve()


def _embed(folder: Path) -> None:
    for name in [name for name in os.environ if name.startswith("RAY_")]:
        del os.environ[name]  # The user's settings are for the user's own cluster.
    token = folder / "token"
    token.write_text(secrets.token_hex(32))
    os.environ.update(_SETTINGS | _EMBEDDED_SETTINGS, RAY_AUTH_TOKEN_PATH=str(token))

    import ray
    from ray._private.node import Node

    # The API server asks cloud metadata addresses who it is, whatever the settings. The others are idle.
    for service in ("start_api_server", "start_monitor", "start_log_monitor"):
        setattr(Node, service, lambda *arguments, **options: None)
    _do_without_agents(Node)
    try:
        ray.init(
            address="local",
            num_cpus=0,  # The coordinator shares out the cores, and Ray starts no spare workers.
            object_store_memory=_OBJECT_STORE_BYTES,
            include_dashboard=False,
            log_to_driver=False,
            logging_level=logging.ERROR,
            _node_ip_address="127.0.0.1",
            _temp_dir=str(folder),
        )
    except Exception as error:
        raise PoolError(f"Ray did not start: {error}\n`--workers 0` runs without it.") from error


def _do_without_agents(node_class: Any) -> None:
    """The raylet aborts unless two Python agents, which we never use, have written down their ports in 15 s.

    Fixed ports do not help, as Ray passes only three of the four on. So say first that there are none.
    """
    from ray._raylet import persist_port  # type: ignore[attr-defined]

    start_raylet = node_class.start_raylet

    def start(node: Any, *arguments: Any, **options: Any) -> None:
        for name in _AGENT_PORTS:
            persist_port(node.get_session_dir_path(), node.node_id, name, -1)
        start_raylet(node, *arguments, **options)

    node_class.start_raylet = start


def _watch_processes(fail: Callable[[str], None]) -> None:
    """Our only children are Ray's GCS and raylet. Ray itself takes a minute to miss them."""
    process, _ = os.wait()
    fail(f"Ray has stopped: its process {process} ended.")


def _attach(address: str) -> None:
    endpoint = None if address == "auto" else _parse(address)
    os.environ.update(_ATTACH_SETTINGS | dict(os.environ))

    import ray

    if endpoint:
        _check_reachable(address, *endpoint)
    try:
        ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
    except Exception as error:
        raise PoolError(f"The Ray cluster at {address} cannot be used. {_explain(error)}") from error


def _parse(address: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if "://" in address or not host or not port:
        raise PoolError(
            f"{address!r} is not the address of a Ray head. Give HOST:PORT as `ray start --head` printed it "
            "(the port is usually 6379), or `auto`. The addresses ray:// and http:// do not work."
        )
    return host, port


def _check_reachable(address: str, host: str, port: int) -> None:
    """Ray would take a minute or more to find the two commonest mistakes."""
    from ray._private.services import find_node_ids, resolve_ip_for_localhost

    try:
        with socket.create_connection((resolve_ip_for_localhost(host), port), _CONNECT_SECONDS) as line:
            head_is_here = line.getsockname()[0] == line.getpeername()[0]
    except (OSError, UnicodeError) as error:
        raise PoolError(
            f"No Ray head answers at {address}: {error}. Check the address, and that the head is running. "
            "Without --ray and RAY_ADDRESS, simulations run on this machine."
        ) from error
    # A head that has just started answers before its raylet is there, and Ray waits for that.
    if not head_is_here and not find_node_ids():  # type: ignore[no-untyped-call]
        raise PoolError(f"The Ray cluster at {address} cannot be used. {_NOT_A_NODE}")


def _explain(error: Exception) -> str:
    from ray.exceptions import AuthenticationError

    text = str(error.__cause__ or error).strip()
    if isinstance(error, AuthenticationError):
        return (
            "Its token is missing or wrong. Set RAY_AUTH_TOKEN, or RAY_AUTH_TOKEN_PATH, to the cluster's; "
            "if it has none, set RAY_AUTH_MODE=disabled."
        )
    if "Version mismatch" in text:
        return f"{text}\nInstall the same versions of Ray and Python here and on every node."
    return _NOT_A_NODE if "No node info found" in text else text
