"""Talks to a running service."""

import os
import ssl
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self, TypeVar
from urllib.parse import quote

import httpx

from modco.service._common import (
    Answer,
    ConflictError,
    Explanation,
    Home,
    Inheritance,
    ListedState,
    ModcoError,
    NotFoundError,
    Page,
    Progress,
    Result,
    RunComparison,
    Status,
    Trial,
    TrialDetail,
    UnreachableError,
    Worker,
    unzip,
    with_exporter,
)
from modco.service._queries import Contents, Format, ShortlistRequest, Where
from modco.simulators._common import READING, Fault, JobError

if TYPE_CHECKING:
    from modco.service._job import Job, Settings
    from modco.service._queries import Failures
    from modco.service._runs.api import JobLike

Model = TypeVar("Model", bound=Answer)
READING_HEADER = "Modco-Reading"
"""It comes with a run's job, and says by which rules that run reads its tables."""
_Workers = list[Worker]
_Paths = list[Path]
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


class Client:
    """The REST interface as methods.

        with Client("http://127.0.0.1:8765", token) as client:
            run = client.submit("job.toml").id
            client.wait(run)
            print(client.result(run).candidates)

    The address defaults to MODCO_URL or the service of this home, the token to MODCO_TOKEN or the home's.
    """

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        home = Home()
        url = url or os.environ.get("MODCO_URL") or home.service_url()
        if not url and (host := home.service_host()):
            raise UnreachableError(
                f"The service of this home is on {host}, and listens only there. Use it from {host}, or set MODCO_URL."
            )
        if not url:
            raise UnreachableError("No service is running. Start one with `modco serve`, or set MODCO_URL.")
        self.url = url.rstrip("/") if "://" in url else f"http://{url}"
        self._token = token = token or home.token()
        try:
            self._http = httpx.Client(
                base_url=self.url,
                headers={b"Authorization": f"Bearer {token}".encode()} if token else {},
                timeout=httpx.Timeout(300, connect=5),
                trust_env=httpx.URL(self.url).host not in _LOOPBACK,
                # Loading the system's certificates takes a while, so only where they are needed.
                verify=ssl.create_default_context()
                if self.url.startswith("https")
                else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
            )
        except httpx.InvalidURL as error:
            raise ModcoError(f"{url!r} is not an address such as http://127.0.0.1:8765: {error}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def submit(self, job: "JobLike", *, id: str | None = None, idempotency_key: str | None = None) -> Status:
        """Send a job with its files. Sent again with the same key, it starts no second run."""
        headers = _idempotent(idempotency_key)
        return self._ask(Status, "POST", "runs", query={"id": id}, json=_sendable(job), headers=headers)

    def fork(
        self,
        run: str,
        job: "JobLike | None" = None,
        settings: "Settings" = (),
        *,
        id: str | None = None,
        idempotency_key: str | None = None,
        base: str | os.PathLike[str] | None = None,
    ) -> Status:
        """Start a run that knows all that this one simulated. Without a `job` it has this one's, with `settings`.

        Files that the settings name are read from the folder `base`, if one is given.
        """
        body, headers = self._forked(run, job, settings, base), _idempotent(idempotency_key)
        return self._ask(Status, "POST", "runs", run, "fork", query={"id": id}, json=body, headers=headers)

    def preview_fork(
        self,
        run: str,
        job: "JobLike | None" = None,
        settings: "Settings" = (),
        base: str | os.PathLike[str] | None = None,
    ) -> Inheritance:
        """What that fork would take over. It starts nothing."""
        body = self._forked(run, job, settings, base)
        return self._ask(Inheritance, "POST", "runs", run, "fork", "preview", json=body)

    def list(self, cursor: str | None = None, limit: int = 100) -> Page[Status]:
        return self._ask(Page[Status], "GET", "runs", query={"cursor": cursor, "limit": limit})

    def status(self, run: str) -> Status:
        return self._ask(Status, "GET", "runs", run)

    def wait(self, run: str, seconds: float = float("inf")) -> Status:
        """The status once the run has stopped, or when the time is up."""
        deadline = time.monotonic() + seconds
        while (status := self.status(run)).state == "running" and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, 0.25))
        return status

    def result(
        self,
        run: str,
        *,
        where: Where = None,
        count: int | None = None,
        weights: Mapping[str, float] | None = None,
        include: Iterable[int] = (),
    ) -> Result:
        """With any option it has another shortlist, as for `modco.result`."""
        request = ShortlistRequest.of(where, count, weights, include)
        query = {
            "where": request.where,
            "count": request.count,
            "weight": [f"{name}={weight}" for name, weight in request.weights.items()],
            "include": request.include,
        }
        result = self._ask(Result, "GET", "runs", run, "result", query=query)
        return with_exporter(result, partial(self._json_export, run))

    def explain(self, run: str) -> Explanation:
        return self._ask(Explanation, "GET", "runs", run, "explanation")

    def job(self, run: str) -> "Job":
        """With its files. `modco.write_job` writes it out."""
        return self._job(run)

    def compare(self, runs: Sequence[str]) -> RunComparison:
        return self._ask(RunComparison, "GET", "comparison", query={"run": runs})

    def files(
        self, run: str, trial: int, folder: str | os.PathLike[str], *, simulate: bool = False
    ) -> _Paths:
        """As for `modco.files`. With `simulate` it waits for as long as the simulations take."""
        path = "runs", run, "trials", str(trial), "files"
        patience = httpx.Timeout(None, connect=5) if simulate else self._http.timeout
        response = self._send("POST" if simulate else "GET", *path, stream=True, timeout=patience)
        with closing(response):
            return unzip(self._pieces(response), folder)

    def progress(self, run: str) -> Progress:
        return self._ask(Progress, "GET", "runs", run, "progress")

    def failures(self, run: str) -> "Failures":
        """Attempts that gave no result, grouped by their cause."""
        from modco.service._queries import Failures

        return self._ask(Failures, "GET", "runs", run, "failures")

    def trials(
        self, run: str, state: ListedState | None = None, cursor: str | None = None, limit: int = 100
    ) -> Page[Trial]:
        query = {"state": state, "cursor": cursor, "limit": limit}
        return self._ask(Page[Trial], "GET", "runs", run, "trials", query=query)

    def trial(self, run: str, trial: int) -> TrialDetail:
        return self._ask(TrialDetail, "GET", "runs", run, "trials", str(trial))

    def export(self, run: str, what: Contents = "candidates", format: Format = "csv") -> Iterator[bytes]:
        """The file in pieces, as for `open("front.csv", "wb").writelines(client.export(run, "front"))`."""
        query = {"what": what, "format": format}
        return self._pieces(self._send("GET", "runs", run, "export", query=query, stream=True))

    def report(self, run: str) -> str:
        """One HTML page that needs no network."""
        return self._send("GET", "runs", run, "report").text

    def pause(self, run: str) -> Status:
        return self._ask(Status, "POST", "runs", run, "pause")

    def resume(self, run: str) -> Status:
        return self._ask(Status, "POST", "runs", run, "resume")

    def measure_yield(
        self,
        run: str,
        samples: int | None = None,
        trials: Sequence[int] = (),
        tolerances: Mapping[str, str | float] | None = None,
    ) -> Status:
        """Of a finished run's candidates, or these trials. `wait`, and then ask for the `result` or a `trial`."""
        given = [f"{name}={tolerance}" for name, tolerance in (tolerances or {}).items()]
        query = {"samples": samples, "trial": [*trials], "tolerance": given}
        return self._ask(Status, "POST", "runs", run, "yield", query=query)

    def cancel(self, run: str) -> Status:
        return self._ask(Status, "POST", "runs", run, "cancel")

    def change(self, run: str, changes: Mapping[str, Any]) -> Status:
        """`{"budget": {"generations": 800}, "concurrency": 4}`, or part of it. A stopped run stays stopped."""
        return self._ask(Status, "PATCH", "runs", run, json=dict(changes))

    def delete(self, run: str) -> None:
        self._send("DELETE", "runs", run).close()

    def workers(self) -> _Workers:
        return self._ask(Page[Worker], "GET", "workers").items

    def _json_export(self, run: str, what: Contents) -> Iterator[bytes]:
        """On a connection of its own, as a result may outlive this one."""
        with Client(self.url, self._token) as client:
            yield from client.export(run, what, "json")

    def _pieces(self, response: httpx.Response) -> Iterator[bytes]:
        try:
            with closing(response):
                yield from response.iter_bytes()
        except httpx.TransportError as error:
            raise UnreachableError(f"The answer from {self.url} broke off: {error}. Try again.") from None

    def _ask(self, kind: type[Model], method: str, *path: str, **request: Any) -> Model:
        try:
            return kind.model_validate_json(self._send(method, *path, **request).content)
        except JobError:
            raise
        except ValueError as error:
            raise self._stranger() from error

    def _stranger(self) -> ModcoError:
        return ModcoError(f"{self.url} does not answer like a modco service. Check the address.")

    def _job(self, run: str, **query: bool) -> "Job":
        from modco.service._job import stored_job

        response = self._send("GET", "runs", run, "job", query=query)
        try:
            data = response.json()
        except ValueError as error:
            raise self._stranger() from error
        return stored_job(data, 1 if response.headers.get(READING_HEADER) == "1" else READING)

    def _forked(
        self, run: str, job: "JobLike | None", settings: "Settings", base: str | os.PathLike[str] | None
    ) -> dict[str, Any]:
        """The service reads no files, so settings that may name some are applied here."""
        from modco.service._job import parse_settings, plain_job
        from modco.service._runs.api import as_job

        changes, given = parse_settings(settings), None if job is None else as_job(job)
        if changes and base is not None:
            parent = self._job(run, given=True)
            changed = parent.for_fork(run, given, changes, base)
            if changed.attachments != (given or parent).attachments:
                return {"job": _sendable(changed)}
        return {"job": given and _sendable(given), "set": plain_job(changes)}

    def _send(
        self,
        method: str,
        *path: str,
        query: Mapping[str, Any] | None = None,
        stream: bool = False,
        **request: Any,
    ) -> httpx.Response:
        # Dots are quoted too, or a run named `..` would reach another route.
        route = "/".join(quote(part, safe="", errors="replace").replace(".", "%2E") or "%20" for part in path)
        parameters = {name: value for name, value in (query or {}).items() if value is not None}
        try:
            prepared = self._http.build_request(method, f"/v1/{route}", params=parameters, **request)
            response = self._http.send(prepared, stream=stream)
            if not response.is_success:
                response.read()
                raise _refusal(response)
        except httpx.TransportError as error:
            raise UnreachableError(
                f"Cannot reach the service at {self.url}: {error}. Start it with `modco serve`, or correct MODCO_URL."
            ) from None
        return response


def _sendable(job: "JobLike") -> dict[str, Any]:
    from modco.service._runs.api import as_job

    job = as_job(job)
    for place, stage in enumerate(job.stages):
        if stage.kind.holds_function_object:
            fix = 'a function object cannot be sent. Put it in a file and name it as "model.py:function".'
            raise JobError.at(f"stages.{place}.python", fix)
    return job.to_data()


def _idempotent(key: str | None) -> dict[str, bytes]:
    return {"Idempotency-Key": key.encode()} if key else {}


def _refusal(response: httpx.Response) -> Exception:
    if response.headers.get("content-type") != "application/problem+json":
        return ModcoError(f"{response.url} answered {response.status_code} {response.reason_phrase}.")
    problem = response.json()
    if response.status_code in (413, 422):
        faults = [Fault(**fault) for fault in problem.get("errors", ())]
        return JobError(*faults or [Fault("", problem["detail"])])
    return {404: NotFoundError, 409: ConflictError}.get(response.status_code, ModcoError)(problem["detail"])
