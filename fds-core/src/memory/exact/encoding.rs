//! A memory as bytes. Equal memories have equal bytes, so these are what states are compared by.

use super::buffering::Watch;
use super::state::{Exact, Message, UNREAD};
use crate::util::Value;
use crate::util::varint::{next_number, push_number};

impl Exact {
    /// Appends the memory, less each atomic's newest value, which the front end has.
    pub(super) fn write_bytes(&self, bytes: &mut Vec<u8>) {
        let mut x = 0;
        while x < self.layout.atomics {
            bytes.push(self.oldest(x));
            let mut at = self.starts[x] + 1;
            while at < self.starts[x + 1] {
                let (value, is_attached) = (self.messages[at].value, self.messages[at - 1].is_attached);
                let code = if value == UNREAD { 2 } else { value << 2 };
                push_number(bytes, code | is_attached as Value);
                at += 1;
            }
            x += 1;
        }
        if self.layout.watches {
            bytes.push(self.watch.map_or(0, |watch| 1 | u8::from(watch.acquires) << 1));
        }
        if let Some(Watch { site, atomic, value, .. }) = self.watch {
            let numbers = [site as Value, atomic as Value, value.map_or(1, |value| value << 1)];
            numbers.into_iter().for_each(|number| push_number(bytes, number));
        }
        bytes.extend_from_slice(&self.rows);
    }

    /// Reads back what [`Exact::write_bytes`] wrote, and returns the bytes after it.
    pub(super) fn read_bytes<'b>(&mut self, mut bytes: &'b [u8]) -> &'b [u8] {
        let next_byte = |bytes: &mut &[u8]| *bytes.split_off_first().expect("the encoding is whole");
        self.messages.clear();
        self.starts.clear();
        while self.starts.len() < self.layout.atomics {
            self.starts.push(self.messages.len());
            let mut value = 0;
            for _ in 0..next_byte(&mut bytes) {
                let code = next_number(&mut bytes);
                self.messages.push(Message { value, is_attached: code & 1 == 1, is_pending: false, step: 0 });
                value = if code & 2 == 2 { UNREAD } else { code >> 2 };
            }
            self.messages.push(Message { value, is_attached: false, is_pending: false, step: 0 });
        }
        self.starts.push(self.messages.len());
        let flags = if self.layout.watches { next_byte(&mut bytes) } else { 0 };
        self.watch = (flags != 0).then(|| {
            let [site, atomic, code] = [(); 3].map(|()| next_number(&mut bytes));
            let value = (code & 1 == 0).then_some(code >> 1);
            Watch { site: site as usize, atomic: atomic as usize, acquires: flags & 2 != 0, value }
        });
        let (rows, rest) = bytes.split_at((self.layout.fixed_rows() + self.messages.len()) * self.width);
        rows.clone_into(&mut self.rows);
        rest
    }
}
