//! Unknown and repeated names and labels.

fds_core::system! {
    system Unknown<const N: usize> {
        enum Light { Red, Green }
        shared flag: [bool; N] = [false; N];
        shared light: Ligth = Light::Red;
        shared next: Light = Light::Gren;
        fn lock() { skip; }
        process P[i in 0..N] {
            local mine: bool = false;
            enter: flga[i] = true;
            next = Red;
            lokc();
            critcal;
            flag[i].stor(false, Release);
            flag[i].store(false, Relase);
            goto entre;
            break;
        }
        invariant label: P[0].at(enetr);
        invariant process: Q[0].at(enter);
        invariant family: P.at(enter);
        invariant local: mine || P[0].mien;
    }

    system Repeated {
        enum Light { Red, Red }
        shared x: bool = false;
        shared x: bool = true;
        fn f(a: u8, a: u8) {}
        fn f() {}
        process P { here: skip; here: skip; }
        process P { locations a, a; }
        invariant p: P[0].done();
        invariant p: true;
        invariant deadlock: true;
    }
}

fn main() {}
