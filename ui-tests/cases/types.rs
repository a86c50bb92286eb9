//! Values of the wrong type.

fds_core::system! {
    system Types<const N: usize> {
        enum Light { Red, Green, Amber }
        shared n: 0..3 = false;
        shared b: bool = false;
        shared owner: Option<0..N> = None;
        shared light: Light = Light::Red;
        shared pair: (bool, bool) = (false, false);
        fn get(k: u8) -> bool { k; }
        process P[i in 0..N] {
            local ticket: Stamp = 0;
            await n;
            n = b;
            owner = i;
            n = owner;
            b = light == 0;
            b = n[0];
            b = get();
            if n = 1 { skip; }
            n == 1;
            ticket = ticket + 1;
            ticket = 2;
            match light { Light::Red => {} Light::Amber => {} }
            let Some(who) = owner;
            let Some(who) = owner else { skip; };
        }
        invariant temporal: always(b);
    }

    system Sizes {
        shared a: [bool; 2] = [false; 3];
        shared n: 0..3 = 3;
        shared huge: -1..=u64::MAX = 0;
        shared part: 0..4 = any(0..2);
        process P { let k = 1; let j = k.wrapping_add(1); }
    }
}

fn main() {}
