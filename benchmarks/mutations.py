"""Breaks the code in small ways, and lists the faults that the nearest tests do not notice.

`python -m benchmarks.mutations AREA [COUNT [SEED]]` tries the area's known faults, and then a
seeded sample of COUNT others. No file is changed: each fault is put into a forked process, which
runs the tests that reach the broken line, quickest first. A fault is noticed if a test fails or
hangs with it, passes without it, and fails with it again. It needs a system with fork.
"""

import ast
import gc
import os
import random
import signal
import sys
import tempfile
import time
import types
from pathlib import Path

import coverage
import pytest

ROOT = Path(__file__).parents[1]
# Each area's sources under nfb_app/, and its tests under tests/.
AREAS = {
    "engine": (
        "engine/engine.py engine/rules.py engine/difficulty.py engine/sham.py engine/training.py "
        "engine/sham_training.py engine/tasks/reward.py engine/signals/signal_chain.py "
        "engine/signals/montage.py",
        "engine/test_engine.py engine/test_thresholds.py engine/test_published_rules.py "
        "engine/test_what_counts.py engine/test_changes.py engine/test_commands.py "
        "engine/test_rules.py engine/test_training.py engine/test_sham_rules.py "
        "engine/test_montage.py engine/test_signal_chain.py engine/test_wiring.py "
        "engine/test_frames.py live/test_sham.py live/test_own_artifacts.py",
    ),
    "recorder": (
        "storage/sessions/recorder.py storage/sessions/session_files.py storage/sessions/rescue.py "
        "storage/sessions/json_lines.py storage/sessions/summary.py live/recorded_engine.py "
        "storage/sessions/sealed_stream.py",
        "live/test_faults.py live/test_recording.py live/test_recorded_engine.py live/test_sham.py "
        "storage/sessions",
    ),
    "blind": (
        "storage/sessions/blind.py storage/sessions/session.py storage/sessions/frame_table.py "
        "storage/sessions/mask.py",
        "cli/test_blind_ways.py cli/test_blind.py storage/sessions live/test_faults.py",
    ),
    "statistics": (
        "analysis/stats.py",
        "analysis/statistics/test_stats.py analysis/statistics/test_worked_examples.py",
    ),
}
# Faults that once went unnoticed: the text, and what takes its place.
KNOWN = {
    "analysis/stats.py": [
        ("(1 - 3 / (4 * df - 1))", "1"),
        ("1 + rho**2 / 2", "1"),
    ],
    "engine/training.py": [("judge(values, not artifacts)", "judge(values, True)")],
    "engine/difficulty.py": [(" if clean else None", "")],
    "engine/signals/signal_chain.py": [("montage.restart()", "pass")],
    "storage/sessions/session_files.py": [("os.fsync(self.file.fileno())", "pass")],
    "storage/sessions/recorder.py": [("os.truncate(", "print(")],
    "storage/sessions/summary.py": [("self._value / self._valued", "self._value / self._scored")],
    "storage/sessions/mask.py": [("seed=0", "seed=setup.seed")],
}
SWAPS = {
    ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult, ast.And: ast.Or,
    ast.Or: ast.And, ast.Lt: ast.GtE, ast.GtE: ast.Lt, ast.Gt: ast.LtE, ast.LtE: ast.Gt,
    ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.In: ast.NotIn, ast.NotIn: ast.In,
}  # fmt: skip


def mutated(node):
    """The text of the node with one fault in it, or None."""
    if isinstance(node, ast.BinOp) and type(node.op) in SWAPS:
        return f"({ast.unparse(ast.BinOp(node.left, SWAPS[type(node.op)](), node.right))})"
    if isinstance(node, ast.BoolOp):
        return f"({ast.unparse(ast.BoolOp(SWAPS[type(node.op)](), node.values))})"
    if isinstance(node, ast.Compare) and type(node.ops[0]) in SWAPS:
        operators = [SWAPS[type(node.ops[0])](), *node.ops[1:]]
        return f"({ast.unparse(ast.Compare(node.left, operators, node.comparators))})"
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        return f"({ast.unparse(node.operand)})"
    dropped = isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)
    return "pass" if dropped or isinstance(node, ast.AugAssign) else None


def faults(name):
    """(file, line, old text, new text, new source) for each fault that fits on one line."""
    lines = (ROOT / "nfb_app" / name).read_bytes().split(b"\n")
    functions = [n for n in ast.walk(ast.parse(b"\n".join(lines))) if type(n) is ast.FunctionDef]
    nodes = {n: None for function in functions for part in function.body for n in ast.walk(part)}
    for node in nodes:
        if (new := mutated(node)) and node.lineno == node.end_lineno:
            at, line = node.lineno - 1, lines[node.lineno - 1]
            start, stop = node.col_offset, node.end_col_offset
            changed = [*lines[:at], line[:start] + new.encode() + line[stop:], *lines[at + 1 :]]
            yield name, node.lineno, line[start:stop].decode(), new, b"\n".join(changed)


def known_faults(name):
    source = (ROOT / "nfb_app" / name).read_text("utf-8")
    for old, new in KNOWN.get(name, ()):
        line = source[: source.index(old)].count("\n") + 1
        yield name, line, old, new, source.replace(old, new, 1)


def codes(code):
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield inner
            yield from codes(inner)


def put_in(path, source):
    """Gives every function of that file, in this process, its code from `source`."""
    new = {(c.co_qualname, c.co_firstlineno): c for c in codes(compile(source, path, "exec"))}
    for function in gc.get_objects():
        if type(function) is types.FunctionType and function.__code__.co_filename == str(path):
            old = function.__code__
            if (code := new.get((old.co_qualname, old.co_firstlineno))) is not None:
                function.__code__ = code if code.co_freevars == old.co_freevars else old


class Trial:
    """A pytest plug-in that runs the tests once to see which lines each reaches, and then tries
    the faults. The tests are collected only once."""

    def __init__(self, area, groups, paths):
        self.area, self.groups = area, groups
        self.coverage = coverage.Coverage(None, config_file=False, include=[*map(str, paths)])
        self.seconds, self.failed = {}, []

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.failed.append(report.nodeid)

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            pytest.exit("The tests cannot be collected.", 1)
        with self.coverage.collect():
            for test, following in zip(session.items, [*session.items[1:], None], strict=True):
                self.coverage.switch_context(test.nodeid)
                began = time.monotonic()
                test.ihook.pytest_runtest_protocol(item=test, nextitem=following)
                self.seconds[test] = time.monotonic() - began
        if self.failed:
            pytest.exit("The tests fail with no fault put in.", 1)
        for title, group in self.groups.items():
            noticed = sum(map(self.is_noticed, group))
            print(f"\n{self.area}, {title}: {noticed} of {len(group)} noticed", flush=True)
        return True

    def is_noticed(self, fault):
        name, line, old, new, source = fault
        path = ROOT / "nfb_app" / name
        reaching = set(self.coverage.get_data().contexts_by_lineno(str(path)).get(line, ()))
        tests = sorted((t for t in self.seconds if t.nodeid in reaching), key=self.seconds.get)
        verdict = "MISSED" if tests else "MISSED (not reached)"
        sound, broken = (path, path.read_bytes()), (path, source)
        while (failure := self.first_failure(tests, broken)) is not None:
            test, tests = tests[failure], tests[failure + 1 :]
            # Neither a flaky test nor a busy computer may pass for a fault that was noticed.
            if [self.first_failure([test], code) for code in (sound, broken)] == [None, 0]:
                verdict = f"noticed by {test.name}"
                break
        print(f"\n{name}:{line}: {old} -> {new}: {verdict}", end="", flush=True)
        return verdict.startswith("noticed")

    def first_failure(self, tests, code):
        """Runs the tests in a forked process. Gives the place of the first that fails or hangs."""
        reading, writing = os.pipe()
        if child := os.fork():
            os.close(writing)
            os.waitpid(child, 0)
            with open(reading, "rb") as pipe:  # noqa: PTH123
                passed = len(pipe.read())
            return passed if passed < len(tests) else None
        try:
            put_in(*code)
            for test, following in zip(tests, [*tests[1:], None], strict=False):
                test.config.pluginmanager.set_blocked("terminalreporter")
                signal.alarm(round(20 + 10 * self.seconds[test]))
                test.ihook.pytest_runtest_protocol(item=test, nextitem=following)
                if self.failed:
                    break
                os.write(writing, b".")
        finally:
            os._exit(0)


def main(area, count="40", seed="1"):
    sources, tests = (part.split() for part in AREAS[area])
    every = [fault for name in sources for fault in faults(name)]
    sample = random.Random(int(seed)).sample(every, int(count))
    groups = {
        "known faults": [fault for name in sources for fault in known_faults(name)],
        f"sampled from {len(every)} with seed {seed}": sample,
    }
    trial = Trial(area, groups, [ROOT / "nfb_app" / name for name in sources])
    with tempfile.TemporaryDirectory() as scratch:
        options = [
            "-q",
            "--tb=line",
            "--timeout=0",
            "-p",
            "no:cacheprovider",
            "--basetemp",
            scratch,
        ]
        return pytest.main([*options, *(f"tests/{test}" for test in tests)], [trial])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
