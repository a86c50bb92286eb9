#!/usr/bin/env python3
"""Runs the mutants of `cargo mutants` from one build, where cargo-mutants itself would build once for each.

Usage: tests/mutation/sweep.py [PATTERN…]

A pattern is a regular expression that picks mutants by name; `@FILE` picks those that an earlier run printed. In a copy
of the workspace, each function gets every mutant of its body as a branch that an environment variable switches on.
A mutant then meets the tests that reach its function, likeliest first, for at most SWEEP_SECONDS (4).
"""

import collections
import json
import os
import re
import resource
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COPY = ROOT / "target/sweep"
TESTS = ["actions", "all_n", "basics", "locks", "mutation", "random", "timed", "weak"]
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


def listed(patterns):
    """The mutants picked, each with its file's text, its own offsets and those of its function's body."""
    mutants = json.loads(subprocess.check_output("cargo mutants -p fds-core --list --json".split(), cwd=ROOT))
    named = "".join(Path(pattern[1:]).read_text() for pattern in patterns if pattern[0] == "@")
    is_picked = lambda name: name + "\n" in named or any(re.search(pattern, name) for pattern in patterns or [""])
    mutants = [mutant for mutant in mutants if mutant["function"] and is_picked(mutant["name"])]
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
    settings = ["opt-level=1", "package.fds-core.opt-level=2", "debug=false", "incremental=false"]
    command = ["cargo", *arguments, "--message-format=json", *(f"--config=profile.dev.{each}" for each in settings)]
    done = subprocess.run(command, cwd=COPY, stdout=subprocess.PIPE, text=True)
    return done.returncode == 0, [json.loads(line) for line in done.stdout.splitlines()]


def build(mutants):
    """Drops the mutants that do not compile, and returns the test programs."""
    COPY.mkdir(parents=True, exist_ok=True)
    subprocess.run(f"git ls-files -co --exclude-standard | tar -cT - | tar -xC '{COPY}'", shell=True, cwd=ROOT, check=True)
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
    is_fine, messages = cargo("test", "--no-run", "--lib", *(f"--test={name}" for name in TESTS))
    assert is_fine, "the tests do not build"
    return [each["executable"] for each in messages if each.get("executable") and "macros" not in each["executable"]]


def run(test, seconds, **variables):
    """Runs one test within some CPU time. Returns whether it passed, the CPU time it took, and its standard error."""

    def confine():
        resource.setrlimit(resource.RLIMIT_CPU, (int(seconds) + 1,) * 2)
        resource.setrlimit(resource.RLIMIT_DATA, (3 << 30,) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    used = lambda: sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    before, environment = used(), dict(os.environ, RUST_BACKTRACE="0", **variables)
    try:
        command = [test[0], "--exact", test[1]]
        done = subprocess.run(command, env=environment, capture_output=True, preexec_fn=confine, timeout=20 * seconds)
        return done.returncode == 0, used() - before, done.stderr.decode(errors="replace")
    except subprocess.TimeoutExpired:
        return False, seconds, ""


def survey(programs):
    """The CPU time of each test that passes, and the tests that reach each function."""
    cost, reaching = {}, collections.defaultdict(list)
    for program in programs:
        for name in re.findall(r"^(.*): test$", subprocess.check_output([program, "--list"], text=True), re.M):
            passed, seconds, log = run((program, name), SECONDS)
            if passed:
                cost[program, name] = seconds
                for key in set(re.findall(r"\[reached (\d+)\]", log)):
                    reaching[int(key)].append((program, name))
    return cost, reaching


def main():
    mutants = listed(sys.argv[1:])
    cost, reaching = survey(build(mutants))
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
        print(f"{mutant['outcome']}: {mutant['name']}", flush=True, file=stream)
    print(dict(collections.Counter(mutant["outcome"] for mutant in mutants)))


if __name__ == "__main__":
    main()
