"""Input past each limit. Run as a program, it refuses each under a memory cap and prints how that went."""

import io
import json
import os
import resource
import sys
import time
from pathlib import Path

import openpyxl

from modco.service._job import Job, parse_json
from modco.simulators._common import JobError, limits
from tests.simulators.problem.making import UNIT, attached, job_data

SPARE_MEMORY = 400 * limits.MIB


def data(**keys):
    return lambda: Job.from_data(job_data(**keys))


def file(path, text="", size=None):
    path.write_text(text)
    if size:
        os.truncate(path, size)
    return path


def job_file(path, text="", size=None):
    file(path, text, size)
    return lambda: Job.from_file(path)


def many(entry, count):
    return {f"x{number}": entry for number in range(count)}


def catalog(content):
    return data(variables={"x": {"catalog": "c"}}, attachments={"c": attached(content)})


def far_cell():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "x", 1
    book.save(content := io.BytesIO())
    return content.getvalue()


def aliases(form):
    lines = [f"a{n + 1}: &a{n + 1} " + form.format(", ".join([f"*a{n}"] * 9)) for n in range(12)]
    return "\n".join(["a0: &a0 {k: 1}", *lines])


def cases(folder):
    """What the refusal says, and what provokes it."""
    body = b"[" + b"[]," * (limits.REQUEST_BYTES // 3)
    yield "200,000 values", lambda: parse_json(body)
    body = b"[" * 100_000
    yield "nested", lambda: parse_json(body)
    yield "150 MiB", job_file(folder / "large.json", size=10**11)
    yield "1 MiB", job_file(folder / "large.toml", size=limits.JOB_FILE_BYTES + 1)
    yield "nested", job_file(folder / "deep.yaml", "a: " + "[" * 500_000)
    yield "nested", job_file(folder / "deep.toml", "a = " + "[" * 500_000)
    yield "nested", job_file(folder / "dotted.toml", "a." * 400_000 + "a = 1")
    yield "nested", job_file(folder / "inline.toml", "a = { " + "a." * 400_000 + "a = 1 }")
    yield "with its aliases", job_file(folder / "aliases.yaml", aliases("[{}]"))
    yield "with its aliases", job_file(folder / "merges.yaml", aliases("{{<<: [{}]}}"))
    yield "200,000 values", data(variables={"x": {"values": list(range(limits.JOB_VALUES + 1))}})
    yield "1,000,000 characters", data(constants={"c": "x" * limits.JOB_CHARACTERS})
    yield "limit is 2,000", data(variables=many(UNIT, 30_000))
    yield "limit is 2,000", data(constraints=many("x <= 1", limits.CONSTRAINTS + 1))
    yield "limit is 50", data(objectives=many("x", limits.OBJECTIVES + 1))
    yield "limit is 50", data(stages=[{"formulas": {"a": "1"}}] * (limits.STAGES + 1))
    yield "20,000 values in all", data(constants=many(1, limits.NAMED_VALUES))
    yield "5,000,000 values in all", data(variables=many({"series": "E192", "min": 1e-99, "max": 1e99}, 500))
    yield "1e+12 steps", data(variables={"x": UNIT | {"step": 1e-13}})
    yield "at most 10000", data(algorithm={"population": limits.POPULATION + 1})
    yield "at most 100", data(candidates={"count": limits.CANDIDATES + 1})
    yield "100 deep", data(objectives={"f": "(" * 4000 + "x" + ")" * 4000})
    yield "10,000 characters", data(objectives={"f": "x+" * 400_000 + "x"})
    yield "limit is 5,000", data(attachments=many("", limits.ATTACHMENTS + 1))
    yield "100 MiB together", data(attachments={"a": "x" * (limits.ATTACHMENT_BYTES + 1)})
    stage = {"command": ["solver"], "outputs": ["y"], "files": [file(folder / "mesh", size=10**11).name]}
    yield "100 MiB together", lambda: Job.from_data(job_data(stages=[stage]), folder)
    yield "500,000 cells", catalog("x\n" + "1\n" * 5_000_000)
    yield "500,000 cells", catalog(far_cell())
    yield "limit is 10,000", data(run={"start": [{"x": 0}] * (limits.START_DESIGNS + 1)})
    yield "at most 10,000 designs", data(run={"start": "s"}, attachments={"s": "x\n" + "0\n" * 10_001})


def refuse(action):
    """The message and the CPU seconds."""
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (in_use + SPARE_MEMORY, hard))
    started = time.process_time()
    try:
        action()
    except JobError as error:
        return str(error), time.process_time() - started
    finally:
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))
    return "accepted", 0


if __name__ == "__main__":
    for expected, action in cases(Path(sys.argv[1])):
        print(json.dumps([expected, *refuse(action)]), flush=True)
