//! Names, comments, commas and tokens from other macros.

use fds_core::prelude::*;

use crate::{plainly, states, steps};

#[test]
fn the_languages_words_are_free_as_names() {
    let report = check! {
        shared state: 0..2 = 0; shared next: 0..2 = 0; shared at: 0..2 = 0; shared rule: 0..2 = 0;
        shared request: 0..2 = 1; shared count: 0..3 = 0; shared shared: bool = false; shared skip: bool = false;
        shared atomic: bool = true; shared r#type: 0..2 = 0; shared 状態: 0..2 = 0; shared within: bool = true;
        process process {
            local local: 0..2 = 0;
            local goto: 0..2 = 0;
            state = 1; next = state; at = next; rule = at; request request; request = rule; local = request;
            rule: count = count(0..2, |any| any < 5);
            if atomic { skip = true; skip; }
            goto = local; goto at;
            at: (r#type, 状態, shared) = (goto, goto, skip);
        }
        process R { locations at, when; rule at at at when at == 1 { goto when; } }
        reachable end: process.done() && R.at(when) && shared && count == 2 && r#type + 状態 == 2 && within;
    };
    assert_eq!(steps(report), 14);
}

system! {
    /// Doc comments and trailing commas go where Rust allows them.
    #[allow(deadlock)]
    pub(crate) system Decorated<const N: usize = 2,> {
        //! Inside too.
        /// An enum.
        #[derive(Clone, Copy)]
        enum Kind { /** One. */ One = 0, Two = 1, }
        /// A variable.
        shared kinds: [Kind; 2] = [Kind::One, Kind::Two,]; // A comment.
        /// A function.
        fn is(/** Which. */ j: usize, kind: Kind,) -> bool { kinds[j] == kind }
        /// A process.
        process P[i in 0..N,] {
            /// A statement.
            stuck: await is(i, Kind::One,);;
        }
        /// A property.
        invariant second[j in 1..N,]: P[j].at(stuck,);
    }

    #[cfg(any())]
    system Absent { shared x: 0..UNDEFINED = 0; }

    system Loop { process P { skip; } }
}

#[test]
fn comments_commas_and_attributes_change_nothing() {
    assert_eq!(states(plainly::<Decorated>()), 2);
    assert_eq!(states(plainly::<Loop>()), 2);
}

macro_rules! counter {
    (
        $vis:vis $name:ident, $ty:ty, $range:expr, $sum:expr, $order:path,
        $body:block, $last:stmt, $zero:pat, $one:literal
    ) => {
        system! {
            $vis system $name {
                shared x: $ty = 0;
                process P[i in $range] {
                    x.store($sum * 2, $order);
                    if matches!(x, $zero) { unreachable!() } else $body
                    $last;
                }
                reachable end: P[0].done() && x == 5 + $one;
            }
        }
    };
}

counter!(
    Assembled,
    u8,
    0..1,
    1 + 2,
    Ordering::SeqCst,
    {
        skip;
    },
    assert!(true),
    0,
    1
);

#[test]
fn fragments_of_other_macros_keep_their_grouping() {
    assert_eq!(steps(plainly::<Assembled>()), 4);
}

#[test]
fn steps_quote_their_source() {
    let line = line!() + 5;
    system! {
        system Quoted {
            shared x: 0..3 = 0;
            process P {
                set: x /* twice */
                    .fetch_add(1+1,
                               SeqCst);
            }
            reachable end: P.done();
        }
    }
    let report = plainly::<Quoted>();
    let step = &report.trace("end").expect("a witness").steps()[0];
    assert_eq!((step.label.as_deref(), step.text.as_str()), (Some("set"), "x.fetch_add(1+1, SeqCst)"));
    assert_eq!((step.file.as_str(), step.line), (file!(), line));
}
