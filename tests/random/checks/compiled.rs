//! The systems that the build script wrote, and that the real macro and rustc compiled.

use fds_core::Checker;
use fds_core::prelude::*;

use crate::Subject;
use crate::systems::Flavour;

type Row = (Flavour, u64, fn() -> Checker);

include!(concat!(env!("OUT_DIR"), "/compiled.rs"));

/// With `FDS_AUDIT`, each batch of native code is also compared with the interpreter, edge by edge.
#[test]
fn native_code_agrees_with_the_interpreter() {
    assert!(std::env::var_os("FDS_AUDIT").is_some(), "run this through cargo, or set FDS_AUDIT=1");
    for &(flavour, seed, compiled) in COMPILED {
        let subject = Subject::draw(flavour, seed);
        println!("FDS_RANDOM_SEED={seed}\n{}", subject.tree);
        let compiled = compiled().memory(Memory::SeqCst).reduce(false);
        for (native, interpreted) in
            [(compiled.clone(), subject.checker()), (compiled.rounds(1), subject.checker().rounds(1))]
        {
            let (native, interpreted) = (native.run(), interpreted.run());
            let digest = |report: &Report| {
                let steps = |name: &str| report.trace(name).map(Trace::len);
                let names = report.findings().iter().map(|finding| &finding.name);
                (
                    report.states(),
                    names.map(|name| (report.holds(name), report.violated(name), steps(name))).collect::<Vec<_>>(),
                )
            };
            assert!(digest(&native) == digest(&interpreted), "\n{native}\n{interpreted}");
        }
    }
}
