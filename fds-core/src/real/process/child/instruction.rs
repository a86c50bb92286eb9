//! The little that the signal handlers need to know about an x86-64 instruction.

/// What an instruction that has faulted does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Instruction {
    /// It accesses at most this many bytes, from the address of the fault on.
    Access(u64),
    /// It is a string instruction, which accesses at most this many bytes at each of `rsi` and `rdi` in one turn.
    Pair(u64),
    /// It reads the time-stamp counter.
    Clock,
}

/// Decodes the instruction whose bytes `next` gives. An unknown one gets the largest size that its kind can have.
pub(super) fn decode(mut next: impl FnMut() -> u8) -> Instruction {
    let (mut size, mut opcode) = (4, next());
    while let 0x26 | 0x2e | 0x36 | 0x3e | 0x40..=0x4f | 0x64..=0x67 | 0xf0 | 0xf2 | 0xf3 = opcode {
        size = match opcode {
            0x48..=0x4f => 8,
            0x66 => 2,
            _ => size,
        };
        opcode = next();
    }
    Instruction::Access(match opcode {
        // EVEX and the two forms of VEX carry the length of their vectors.
        0x62 => 16 << ([next(), next(), next()][2] >> 5 & 3).min(2),
        0xc4 => 16 << ([next(), next()][1] >> 2 & 1),
        0xc5 => 16 << (next() >> 2 & 1),
        0x0f => match next() {
            0x31 => return Instruction::Clock,
            0x01 if next() == 0xf9 => return Instruction::Clock,
            0xb0 | 0xb6 | 0xbe | 0xc0 | 0x90..=0x9f => 1,
            0xb7 | 0xbf => 2,
            0x40..=0x4f | 0xaf | 0xb1 | 0xc1 => size,
            _ => 16,
        },
        0xa4..=0xa7 => return Instruction::Pair(size),
        0x00..=0x3b if opcode & 1 == 0 => 1,
        0x80 | 0x84 | 0x86 | 0x88 | 0x8a | 0xc6 | 0xf6 | 0xfe => 1,
        0x00..=0x3b | 0x81 | 0x83 | 0x85 | 0x87 | 0x89 | 0x8b | 0xc7 | 0xf7 => size,
        0xd8..=0xdf => 16,
        _ => 8,
    })
}

#[cfg(test)]
mod tests {
    use super::Instruction::{Access, Clock, Pair};

    #[test]
    fn sizes_are_those_of_the_operands() {
        let cases: [(&[u8], _); 9] = [
            (&[0x8a, 0x07], Access(1)),
            (&[0x66, 0x89, 0x07], Access(2)),
            (&[0x8b, 0x07], Access(4)),
            (&[0xf0, 0x48, 0x0f, 0xb1, 0x0f], Access(8)),
            (&[0x0f, 0x10, 0x07], Access(16)),
            (&[0xc5, 0xfe, 0x6f, 0x07], Access(32)),
            (&[0x62, 0xe1, 0xfe, 0x48, 0x6f, 0x07], Access(64)),
            (&[0xf3, 0x48, 0xa5], Pair(8)),
            (&[0x0f, 0x01, 0xf9], Clock),
        ];
        for (bytes, expected) in cases {
            let mut rest = bytes.iter();
            assert_eq!(super::decode(|| *rest.next().unwrap()), expected, "{bytes:x?}");
        }
    }
}
