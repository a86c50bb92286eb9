//! References that would silently become copies, and writes through references.

fds_core::system! {
    system Pattern {
        process P { local slot: Option<0..3> = None; if let Some(ref mut n) = slot { *n += 1; } }
    }

    system Kept {
        shared x: 0..3 = 0;
        data y: 0..3 = 0;
        fn deref() -> &u8 { &y }
        fn bump(n: &mut u8) { *n += 1; }
        process P {
            local slot: Option<0..3> = None;
            let either = if x == 0 { &x } else { &y };
            let (one, other) = (&x, 1);
            let lent = deref();
            let found = loop { skip; break &x; };
            let pointer = y.get();
            bump(match x { 0 => &mut x, _ => &mut y });
            if let Some(n) = &slot { skip; }
        }
    }

    system Written {
        process P {
            let theirs = &mut Q.own;
            *theirs = true;
        }
        process Q { local own: bool = false; }
    }
}

fn main() {}
