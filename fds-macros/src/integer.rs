//! Rust's integer types, up to 64 bits.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Integer {
    pub signed: bool,
    pub bits: u32,
}

impl Integer {
    pub const I8: Self = Self { signed: true, bits: 8 };
    pub const U8: Self = Self { signed: false, bits: 8 };
    pub const I32: Self = Self { signed: true, bits: 32 };
    pub const I64: Self = Self { signed: true, bits: 64 };
    pub const U32: Self = Self { signed: false, bits: 32 };
    pub const U64: Self = Self { signed: false, bits: 64 };

    /// The type of this name. `usize` and `isize` have 64 bits on every target, so that a verdict does not depend on
    /// the machine.
    pub fn named(name: &str) -> Option<Self> {
        let bits = match name.strip_prefix(['i', 'u'])? {
            "8" => 8,
            "16" => 16,
            "32" => 32,
            "64" | "size" => 64,
            _ => return None,
        };
        Some(Self { signed: name.starts_with('i'), bits })
    }

    pub fn unsigned(self) -> Self {
        Self { signed: false, ..self }
    }

    pub fn least(self) -> i128 {
        if self.signed { -(1 << (self.bits - 1)) } else { 0 }
    }

    pub fn greatest(self) -> i128 {
        self.least() + (1 << self.bits) - 1
    }
}

impl std::fmt::Display for Integer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", if self.signed { 'i' } else { 'u' }, self.bits)
    }
}
