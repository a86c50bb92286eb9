//! Real locks with a few random slips. A system that is nearly right tests `Holds` as no random one does.

use fastrand::Rng;

/// The shared variables and functions of each lock. `WIDE` is the type of a counter, and `SPINS` a spin count.
const LOCKS: &[(&str, &str)] = &[
    (
        "shared held: bool = false;",
        "fn lock() { while held.swap(true, Acquire) { while held.load(Relaxed) { spin_loop(); } } }
        fn unlock() { held.store(false, Release); }",
    ),
    (
        "shared held: bool = false;",
        "fn lock() { while held.compare_exchange_weak(false, true, Relaxed, Relaxed).is_err() {} fence(Acquire); }
        fn unlock() { fence(Release); held.store(false, Relaxed); }",
    ),
    (
        "shared next: WIDE = 0; shared serving: WIDE = 0;",
        "fn lock() { let ticket = next.fetch_add(1, Relaxed); while serving.load(Acquire) != ticket { spin_loop(); } }
        fn unlock() { serving.fetch_add(1, Release); }",
    ),
    (
        "shared next: WIDE = 0; shared serving: WIDE = 0;",
        "fn lock() {
            let ticket = next.fetch_add(1, AcqRel);
            loop { let now = serving.load(Acquire); if now == ticket { break; } serving.wait(now); }
        }
        fn unlock() { let now = serving.load(Relaxed); serving.store(now.wrapping_add(1), Release); serving.wake_all(); }",
    ),
    (
        "shared word: 0..3 = 0;",
        "fn lock() {
            if word.compare_exchange(0, 1, Acquire, Relaxed).is_ok() { return; }
            while word.swap(2, Acquire) != 0 { word.wait(2); }
        }
        fn unlock() { if word.swap(0, Release) == 2 { word.wake_one(); } }",
    ),
    (
        "shared word: 0..3 = 0;",
        "fn lock() {
            for _ in 0..SPINS { if word.compare_exchange_weak(0, 1, Acquire, Relaxed).is_ok() { return; } }
            while word.swap(2, Acquire) != 0 { word.wait(2); }
        }
        fn unlock() { if word.swap(0, Release) == 2 { word.wake_one(); } }",
    ),
    (
        "shared word: 0..3 = 0;",
        "fn poll() -> u32 {
            let mut left = SPINS;
            loop { let seen = word.load(Relaxed); if seen != 1 || left == 0 { return seen; } left -= 1; }
        }
        fn lock() {
            if poll() == 0 && word.compare_exchange(0, 1, Acquire, Relaxed).is_ok() { return; }
            while word.swap(2, Acquire) != 0 { word.wait(2); }
        }
        fn unlock() { if word.swap(0, Release) == 2 { word.wake_one(); } }",
    ),
    (
        "shared word: 0..3 = 0;",
        "fn lock() {
            for _ in 0..SPINS { if word.compare_exchange(0, 1, Acquire, Relaxed).is_ok() { return; } word.wait_timeout(1); }
            while word.swap(2, Acquire) != 0 { word.wait(2); }
        }
        fn unlock() { if word.swap(0, Release) == 2 { word.wake_all(); } }",
    ),
    (
        "shared held: bool = false; shared epoch: WIDE = 0;",
        "fn lock() { loop { let before = epoch.load(Acquire); if !held.swap(true, Acquire) { return; } epoch.wait(before); } }
        fn unlock() { held.store(false, Release); epoch.fetch_add(1, Release); epoch.wake_one(); }",
    ),
    (
        "shared tail: Option<0..THREADS> = None; shared next: [Option<0..THREADS>; THREADS] = [None; THREADS];
        shared waiting: [bool; THREADS] = [false; THREADS];",
        "fn lock() {
            next[i].store(None, Relaxed);
            if let Some(ahead) = tail.swap(Some(i), AcqRel) {
                waiting[i].store(true, Relaxed);
                next[ahead].store(Some(i), Release);
                while waiting[i].load(Acquire) { spin_loop(); }
            }
        }
        fn unlock() {
            if tail.compare_exchange(Some(i), None, Release, Relaxed).is_ok() { return; }
            let behind = loop { if let Some(behind) = next[i].load(Acquire) { break behind; } };
            waiting[behind].store(false, Release);
        }",
    ),
    (
        "shared owner: Option<0..THREADS> = None;",
        "fn lock() { while owner.compare_exchange(None, Some(i), Acquire, Relaxed).is_err() { await owner.load(Relaxed) == None; } }
        fn unlock() { assert!(owner.load(Relaxed) == Some(i)); owner.store(None, Release); }",
    ),
    (
        "shared flag: [bool; THREADS] = [false; THREADS]; shared turn: 0..THREADS = 0;",
        "fn lock() {
            flag[i].store(true, Relaxed);
            turn.swap(i, AcqRel);
            while flag[(i + 1) % THREADS].load(Acquire) && turn.load(Acquire) == i { spin_loop(); }
        }
        fn unlock() { flag[i].store(false, Release); }",
    ),
    (
        "shared flag: [bool; THREADS] = [false; THREADS];",
        "fn lock() {
            loop {
                flag[i].store(true, Relaxed);
                fence(SeqCst);
                if forall(0..THREADS, |j| j == i || !flag[j].load(Acquire)) { return; }
                flag[i].store(false, Release);
            }
        }
        fn unlock() { flag[i].store(false, Release); }",
    ),
    (
        "shared taken: WIDE = 0; shared freed: WIDE = 0;",
        "fn lock() {
            loop {
                let seen = freed.load(Acquire);
                if taken.compare_exchange_weak(seen, seen.wrapping_add(1), Relaxed, Relaxed).is_ok() { return; }
            }
        }
        fn unlock() { freed.fetch_add(1, Release); }",
    ),
    (
        "shared held: bool = false; shared sleepers: 0..4 = 0;",
        "fn lock() {
            while held.swap(true, Acquire) { sleepers.fetch_add(1, SeqCst); held.wait(true); sleepers.fetch_sub(1, Relaxed); }
        }
        fn unlock() { held.store(false, Release); fence(SeqCst); if sleepers.load(Relaxed) != 0 { held.wake_one(); } }",
    ),
];

/// Each slip replaces one occurrence of the first text by the second.
const SLIPS: &[(&str, &str)] = &[
    ("Acquire", "Relaxed"),
    ("Release", "Relaxed"),
    ("AcqRel", "Acquire"),
    ("AcqRel", "Release"),
    ("SeqCst", "AcqRel"),
    ("Relaxed", "SeqCst"),
    ("Acquire", "SeqCst"),
    ("Release", "SeqCst"),
    ("load(Relaxed", "load(Acquire"),
    ("wake_one()", "load(Relaxed)"),
    ("wake_all()", "wake_one()"),
    (".wait(", ".wait_timeout("),
    ("wait_timeout(", "wait("),
    ("_weak(", "("),
    ("exchange(", "exchange_weak("),
    (" != ", " < "),
    (" != ", " == "),
    (" == ", " >= "),
    (" == ", " <= "),
    (" == ", " != "),
    (" && ", " || "),
    ("(1,", "(2,"),
    ("(2", "(1"),
    ("true", "false"),
    ("while ", "if "),
    ("spin_loop();", "skip;"),
    ("; ", "; skip; "),
    ("; ", "; fence(AcqRel); "),
    ("; ", "; #[fair(none)] skip; "),
    ("while ", "#[fair(strong)] while "),
    ("await ", "#[fair(strong)] await "),
];

/// What a thread does while it holds the lock, and after it lets go.
const USES: &[(&str, &str)] = &[
    ("cs: critical;", ""),
    ("cs: critical;", "skip;"),
    ("cs: skip;", ""),
    ("cs: assert!(!busy); busy = true; busy = false;", ""),
    ("cs: let was = busy; busy = !was;", ""),
    ("cs: assert!(!inside.load(Relaxed)); inside.store(true, Relaxed); inside.store(false, Relaxed);", ""),
];

/// The text of a lock with up to two slips. Its counters have the type `WIDE`.
pub fn draw(rng: &mut Rng) -> String {
    let (variables, functions) = LOCKS[rng.usize(..LOCKS.len())];
    let mut functions = functions.to_owned();
    for _ in 0..[0, 1, 1, 1, 2, 2][rng.usize(..6)] {
        let slips = SLIPS.iter().filter(|(right, _)| functions.contains(right));
        let (right, wrong) = rng.choice(slips.collect::<Vec<_>>()).expect("every lock has a semicolon");
        let places: Vec<_> = functions.match_indices(right).map(|(at, _)| at).collect();
        let at = places[rng.usize(..places.len())];
        functions.replace_range(at..at + right.len(), wrong);
    }
    let (inside, after) = USES[rng.usize(..USES.len())];
    let pause = if rng.u8(..5) == 0 { "" } else { "noncritical;" };
    let text = format!(
        "system Lock {{
    {variables}
    data busy: bool = false; shared inside: bool = false;
    process T[i in 0..THREADS] {{
        {functions}
        GATE {{ loop {{ {pause} want: lock(); {inside} unlock(); {after} }} }}
    }}
    invariant mutex: count(0..THREADS, |j| T[j].at(cs)) <= 1;
    response access[i in 0..THREADS]: T[i].at(want) => T[i].at(cs);
    response progress: exists(0..THREADS, |j| T[j].at(want)) => exists(0..THREADS, |j| T[j].at(cs));
}}"
    );
    text.replace("THREADS", if rng.u8(..5) == 0 { "3" } else { "2" }).replace("SPINS", &rng.u8(3..7).to_string())
}
