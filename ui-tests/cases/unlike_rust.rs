//! Rust that would mean something else in a system.

fds_core::system! {
    system Alternatives {
        const READ: u8 = 1;
        const WRITE: u8 = 1;
        shared a: Option<0..2> = None;
        shared b: Option<0..2> = None;
        shared x: 0..4 = 0;
        process P {
            match (a, b) { (Some(n), _) | (_, Some(n)) if n == 1 => skip, _ => skip }
            match (x, a, b) { (READ, n, _) | (WRITE, _, n) if n.is_some() => skip, _ => skip }
            await matches!(x, 0..=2 | 2 if x.swap(0, SeqCst) == 1);
            // No value fits two of these.
            match (a, b) { (Some(n), None) | (None, Some(n)) if n == 1 => skip, _ => skip }
            match (x, a, b) { (0..2, n, _) | (2, _, n) if n.is_some() => skip, _ => skip }
        }
    }

    system Fields {
        shared count: 0..2 = 0;
        fn lock(&self) { await self.inner.count == 0; self.inner.count = 1; }
        fn len(&self) -> u8 { self.tail.count - self.head.count }
        process P { self.readers.lock(); self.writers.lock(); }
        invariant same: std::ptr::eq(&count, &count);
    }

    system Lowered {
        shared word: u64 = 0;
        data pair: [0..2; 2] = [0; 2];
        fn first(copy: [u8; 2]) -> u64 { word.load(Acquire) + copy[0] }
        process P {
            word = first(pair);
            assert!(pair == [word.load(Acquire), 0]);
        }
    }
}

fn main() {}
