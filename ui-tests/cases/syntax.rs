//! Mistakes of grammar, all reported in one run.

fds_core::system! {
    system Keywords {
        shard x: 0..2 = 0;
        local y: bool = false;
        proces Q { skip; }
        process P {
            locl z: bool = false;
            awiat x == 1;
            whle x == 0 { skip; }
            atomc { x = 1; }
            shared w: bool = true;
        }
        invarient small: x < 2;
    }

    system Operators {
        shared x: 0..2 := 0;
        shared y = 0;
        shared z: bool;
        process P {
            x := 1;
            x++;
            await 0 < x < 2;
            x = 1
            println!("{x}");
            end:
        }
        invariant x < 2;
        invariant arrow: x == 0 => x < 1;
        response half: x == 0;
        compassion single: x == 0;
    }

    system Attributes {
        #[fair(none)]
        shared x: bool = false;
        process P {
            #[fair(week)] skip;
            #[withn(0..=1)] skip;
            #[within(0..1)] skip;
        }
        process Q { locations a; skip; }
    }

    sytem Misspelt {}
}

fn main() {}
