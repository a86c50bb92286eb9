#!/usr/bin/env python3
"""Runs the mutants of `cargo mutants` from one build, where cargo-mutants itself would build once for each.

Usage: tests/mutation/sweep.py [--again] [PATTERN…]

A pattern is a regular expression that picks mutants by name; `@FILE` picks those that an earlier run printed. In a copy
of the workspace, each function gets every mutant of its body as a branch that an environment variable switches on.
A mutant then meets the tests that reach its function, likeliest first, for at most SWEEP_SECONDS (4).

`--again` keeps the last copy and its mutants, and takes only the tests from the workspace. A mutant is printed with its
number n, and SWEEP_MUTANT=n switches it on in any test program of that copy.
"""

import collections
import json
import os
import re
import resource
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COPY = ROOT / "target/sweep"
TESTS = ["actions", "all_n", "basics", "locks", "mutation", "random", "timed", "weak"]
KEPT = COPY / "mutants.json"
SECONDS = float(os.environ.get("SWEEP_SECONDS", 4))

SWITCH = """
#[allow(missing_docs)]
mod switch {
    use std::io::Write;
    use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
    static SEEN: [AtomicBool; 1 << 14] = [const { AtomicBool::new(false) }; 1 << 14];
    static CHOSEN: AtomicUsize = AtomicUsize::new(usize::MAX);
    #[inline]
    pub fn mutant(function: usize) -> usize {
        if !SEEN[function].load(SeqCst) {
            first_call(function);
        }
        CHOSEN.load(SeqCst)
    }
    #[cold]
    fn first_call(function: usize) {
        match std::env::var("SWEEP_MUTANT") {
            Ok(number) => CHOSEN.store(number.parse().unwrap(), SeqCst),
            Err(_) => std::io::stderr().write_all(format!("[reached {function}]").as_bytes()).unwrap(),
        }
        SEEN[function].store(true, SeqCst);
    }
}
"""


def offsets(text, span):
    lines = text.splitlines(keepends=True)
    return [sum(map(len, lines[: span[end]["line"] - 1])) + span[end]["column"] - 1 for end in ("start", "end")]


def picked(mutants, patterns):
    """The mutants that the patterns pick, in the order of the patterns."""
    found = {}
    for pattern in patterns or [""]:
        named = Path(pattern[1:]).read_text() if pattern.startswith("@") else None
        for position, mutant in enumerate(mutants):
            if re.search(pattern, mutant["name"]) if named is None else mutant["name"] + "\n" in named:
                found[position] = mutant
    return list(found.values())


def listed(patterns):
    """The mutants picked, each with its file's text, its own offsets and those of its function's body."""
    mutants = json.loads(subprocess.check_output("cargo mutants -p fds-core --list --json".split(), cwd=ROOT))
    mutants = picked([mutant for mutant in mutants if mutant["function"]], patterns)
    for number, mutant in enumerate(mutants):
        text = (ROOT / mutant["file"]).read_text()
        start, end = offsets(text, mutant["function"]["span"])
        body = re.compile(r"\bfn \w+[<(].*?\{\n", re.S).search(text, start).end() - 2
        mutant.update(number=number, text=text, at=offsets(text, mutant["span"]), body=(body, end))
    return mutants


def write(file, mutants):
    """Writes a file with these mutants in it. Returns who is to blame for an error, by line, innermost first."""
    text, out, done, blame = (ROOT / file).read_text(), "", 0, []
    functions = collections.defaultdict(list)
    for mutant in mutants:
        functions[mutant["body"]].append(mutant)
    line = lambda: out.count("\n") + 1
    for (start, end), own in sorted(functions.items()):
        if start < done:
            for nested in own:
                nested["outcome"] = "not built"
            continue
        is_opaque = own[0]["function"]["return_type"].startswith("-> impl Iterator")
        value = lambda body: f"Box::new({body}) as Box<dyn Iterator<Item = _>>" if is_opaque else body
        out += text[done:start]
        first = line() - text[offsets(text, own[0]["function"]["span"])[0] : start].count("\n")
        out += f"{{ match crate::switch::mutant({own[0]['number']}) {{\n"
        for mutant in own:
            (left, right), before = mutant["at"], line()
            body = f"{text[start:left]} {mutant['replacement']} {text[right:end]}"
            out += f"{mutant['number']} => return {value(body)},\n"
            mutant["key"] = own[0]["number"]
            blame.append((range(before, line()), [mutant], "unviable"))
        out += f"_ => return {value(text[start:end])} }} }}"
        blame.append((range(first, line() + 1), own, "not built"))
        done = end
    (COPY / file).write_text(out + text[done:])
    return blame


def cargo(*arguments):
    settings = ["opt-level=1", "package.fds-core.opt-level=2", "debug=false"]
    command = ["cargo", *arguments, "--message-format=json", *(f"--config=profile.dev.{each}" for each in settings)]
    done = subprocess.run(command, cwd=COPY, stdout=subprocess.PIPE, text=True)
    return done.returncode == 0, [json.loads(line) for line in done.stdout.splitlines()]


def copy(pattern):
    """Copies the files of the workspace whose paths match."""
    COPY.mkdir(parents=True, exist_ok=True)
    command = f"git ls-files -co --exclude-standard | grep '{pattern}' | tar -cT - | tar -xC '{COPY}'"
    subprocess.run(command, shell=True, cwd=ROOT, check=True)


def plant(mutants):
    """Makes a fresh copy with the mutants in it, less those that do not compile."""
    copy("")
    library = COPY / "fds-core/src/lib.rs"
    library.write_text("#![allow(warnings, unconditional_panic, arithmetic_overflow)]\n" + library.read_text() + SWITCH)
    while True:
        alive = [mutant for mutant in mutants if "outcome" not in mutant]
        blame = {file: write(file, [m for m in alive if m["file"] == file]) for file in {m["file"] for m in mutants}}
        is_fine, messages = cargo("check", "-p", "fds-core", "--all-features")
        if is_fine:
            break
        errors = [each["message"] for each in messages if each.get("message", {}).get("level") == "error"]
        for span in (span for error in errors for span in error["spans"] if span["is_primary"]):
            while span["expansion"]:
                span = span["expansion"]["span"]
            places = (each for each in blame.get(span["file_name"], []) if span["line_start"] in each[0])
            _, culprits, outcome = next(places, (None, [], None))
            for mutant in culprits:
                mutant.setdefault("outcome", outcome)
        if not any("outcome" in mutant for mutant in alive):
            sys.exit("".join(error["rendered"] for error in errors))
    KEPT.write_text(json.dumps([{k: m[k] for k in ("name", "file", "number", "key", "outcome") if k in m} for m in mutants]))


def build():
    """Returns the test programs."""
    is_fine, messages = cargo("test", "--no-run", "--lib", *(f"--test={name}" for name in TESTS))
    if not is_fine:
        sys.exit("".join(each["message"]["rendered"] for each in messages if "message" in each))
    return [each["executable"] for each in messages if each.get("executable") and "macros" not in each["executable"]]


def run(test, seconds, **variables):
    """Runs one test within some CPU time. Returns whether it passed, the CPU time it took, and its standard error."""

    def confine():
        resource.setrlimit(resource.RLIMIT_CPU, (int(seconds) + 1,) * 2)
        resource.setrlimit(resource.RLIMIT_DATA, (3 << 30,) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    used = lambda: sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command, environment = [test[0], "--exact", test[1]], dict(os.environ, RUST_BACKTRACE="0", **variables)
    for _ in range(2):
        before, start = used(), time.monotonic()
        try:
            done = subprocess.run(command, env=environment, capture_output=True, preexec_fn=confine, timeout=20 * seconds)
            passed, log = done.returncode == 0, done.stderr.decode(errors="replace")
        except subprocess.TimeoutExpired:
            passed, log = False, ""
        # A test that was kept waiting may have failed for that alone, so it gets a second try.
        if passed or time.monotonic() - start < 5 + 4 * (used() - before):
            break
    return passed, used() - before, log


def survey(programs):
    """The CPU time of each test that passes, and the tests that reach each function."""
    cost, reaching = {}, collections.defaultdict(list)
    for program in map(Path, programs):
        notes = program.with_suffix(".survey")
        if not notes.exists() or notes.stat().st_mtime < program.stat().st_mtime:
            names = re.findall(r"^(.*): test$", subprocess.check_output([program, "--list"], text=True), re.M)
            notes.write_text(json.dumps({name: run((program, name), SECONDS) for name in names}))
        for name, (passed, seconds, log) in json.loads(notes.read_text()).items():
            if passed:
                cost[program, name] = seconds
                for key in set(re.findall(r"\[reached (\d+)\]", log)):
                    reaching[int(key)].append((program, name))
    return cost, reaching


def main():
    if sys.argv[1:2] == ["--again"]:
        mutants = picked(json.loads(KEPT.read_text()), sys.argv[2:])
        copy(r"\btests/")
    else:
        mutants = listed(sys.argv[1:])
        plant(mutants)
    cost, reaching = survey(build())
    catches = collections.Counter()
    for mutant in (mutant for mutant in mutants if "outcome" not in mutant):
        promise = lambda test: (0.2 + catches[mutant["file"], test]) / (cost[test] + 0.01)
        spent, mutant["outcome"] = 0, "missed" if reaching[mutant["key"]] else "not reached"
        for test in sorted(reaching[mutant["key"]], key=promise, reverse=True):
            if spent + cost[test] > SECONDS:
                continue
            passed, seconds, _ = run(test, 4 * cost[test] + 0.5, SWEEP_MUTANT=str(mutant["number"]))
            spent += seconds
            if not passed:
                catches[mutant["file"], test] += 1
                mutant["outcome"] = "caught"
                break
        stream = sys.stderr if mutant["outcome"] == "caught" else sys.stdout
        print(f"{mutant['outcome']} {mutant['number']}: {mutant['name']}", flush=True, file=stream)
    print(dict(collections.Counter(mutant["outcome"] for mutant in mutants)))


if __name__ == "__main__":
    main()
