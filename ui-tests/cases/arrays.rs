//! Iterators, aliases and imports that a system cannot have.

fds_core::system! {
    system Iterators {
        type Loop = Option<Loop>;
        use Missing::*;
        shared rows: [[0..3; 2]; 2] = [[0; 2]; 2];
        shared current: 0..2 = 0;
        shared odd: Loop = None;
        process P {
            for cell in rows[current].iter() { *cell = 1; }
            for pair in rows[0].iter().enumerate() { skip; }
            for k in (0..4).step_by(2) { skip; }
            await rows[0].contains(&current.load(SeqCst));
            await rows[current].iter().any(|cell| cell.load(SeqCst) == 1);
            await (current.load(SeqCst)..2).contains(&1);
            let pair = (current == 0).then(|| (1, 2));
            let old = std::mem::replace(&mut rows[0][0], current.load(SeqCst));
        }
        invariant total: rows[0].iter().map(|v| v + 1).sum::<u8>() == 2;
    }
}

fn main() {}
