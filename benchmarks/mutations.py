"""Breaks the code in small ways, and lists the faults that the nearest tests do not notice.

`python -m benchmarks.mutations AREA [COUNT [SEED]]` tries the area's known faults, and then a
seeded sample of COUNT others. No file is changed: each fault is put into a forked process, which
runs the tests that reach the broken function, quickest first. It needs a system with fork.
"""

import ast
import gc
import os
import random
import signal
import sys
import threading
import types
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Each area's sources under nfb_app/, and its tests under tests/.
AREAS = {
    "engine": (
        "engine/engine.py engine/rules.py engine/difficulty.py engine/sham.py engine/training.py "
        "engine/tasks/reward.py engine/signals/signal_chain.py engine/signals/montage.py",
        "engine/test_engine.py engine/test_thresholds.py engine/test_published_rules.py "
        "engine/test_what_counts.py engine/test_changes.py live/test_sham.py",
    ),
    "recorder": (
        "storage/sessions/recorder.py storage/sessions/session_files.py storage/sessions/rescue.py "
        "storage/sessions/json_lines.py storage/sessions/summary.py live/recorded_engine.py",
        "live/test_faults.py live/test_recording.py live/test_sham.py storage/sessions",
    ),
    "blind": (
        "storage/sessions/blind.py storage/sessions/session.py storage/sessions/frame_table.py",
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
    "engine/tasks/reward.py": [("judge(now.values, now.clean)", "judge(now.values, True)")],
    "engine/difficulty.py": [(" if clean else None", "")],
    "engine/signals/signal_chain.py": [("montage.restart()", "pass")],
    "storage/sessions/session_files.py": [("os.fsync(self.file.fileno())", "pass")],
    "storage/sessions/recorder.py": [("os.truncate(", "print(")],
    "storage/sessions/summary.py": [("self._value / self._valued", "self._value / self._scored")],
    "storage/sessions/session.py": [("seed=0", "seed=header.setup.seed")],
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


class Reach:
    """A pytest plug-in that notes which tests run which functions, and how long they take."""

    def __init__(self):
        self.tests, self.seconds, self.now = defaultdict(set), defaultdict(float), None

    def trace(self, frame, *_):
        self.tests[frame.f_code].add(self.now)

    def pytest_runtest_logstart(self, nodeid):
        self.now = nodeid
        sys.settrace(self.trace)
        threading.settrace(self.trace)

    def pytest_runtest_logreport(self, report):
        self.seconds[report.nodeid] += report.duration

    def pytest_sessionfinish(self):
        sys.settrace(None)
        threading.settrace(None)

    def of(self, path, line):
        """The tests of the innermost function that holds this line."""
        spans = {
            code: [n for *_, n in code.co_lines() if n]
            for code in self.tests
            if code.co_filename == str(path) and code.co_name.isidentifier()
        }
        inside = [code for code, lines in spans.items() if min(lines) <= line <= max(lines)]
        found = self.tests[max(inside, key=lambda code: code.co_firstlineno)] if inside else ()
        return sorted(found, key=self.seconds.get)


def is_noticed(path, source, tests, patience):
    if child := os.fork():
        return os.waitpid(child, 0)[1] != 0
    try:
        signal.alarm(patience)  # a fault that hangs the tests is noticed too
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        os.dup2(1, 2)
        new = {(c.co_qualname, c.co_firstlineno): c for c in codes(compile(source, path, "exec"))}
        for function in gc.get_objects():
            if type(function) is types.FunctionType and function.__code__.co_filename == str(path):
                old = function.__code__
                if (code := new.get((old.co_qualname, old.co_firstlineno))) is not None:
                    function.__code__ = code if code.co_freevars == old.co_freevars else old
        os._exit(pytest.main(["-x", "--tb=no", "--timeout=0", "-p", "no:cacheprovider", *tests]))
    finally:
        os._exit(1)


def main(area, count="25", seed="1"):
    sources, tests = (part.split() for part in AREAS[area])
    reach = Reach()
    if pytest.main(["-q", "-p", "no:cacheprovider", *(f"tests/{t}" for t in tests)], [reach]):
        sys.exit("The tests fail with no fault put in.")
    every = [fault for name in sources for fault in faults(name)]
    groups = {
        "known faults": [fault for name in sources for fault in known_faults(name)],
        f"sampled from {len(every)}": random.Random(int(seed)).sample(every, int(count)),
    }
    for title, group in groups.items():
        noticed = 0
        for name, line, old, new, source in group:
            path = ROOT / "nfb_app" / name
            nearest = reach.of(path, line)
            patience = round(15 + 2 * sum(map(reach.seconds.get, nearest)))
            if nearest and is_noticed(path, source, nearest, patience):
                noticed += 1
            else:
                print(f"{name}:{line}: {old} -> {new}{'' if nearest else ' (not reached)'}")
        print(f"{area}, {title}: {noticed} of {len(group)} noticed", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
