//! A memory as bytes. Equal memories have equal bytes, so these are what states are compared by.

use super::memory::{Memory, Message};
use super::plan::Plan;
use crate::program::ir::Value;

impl Memory {
    /// Writes the memory out, less each location's newest value, which the cells have.
    pub(super) fn encode(&self, plan: &Plan<'_>, bytes: &mut Vec<u8>) {
        bytes.clear();
        for (x, location) in plan.locations.iter().enumerate() {
            bytes.push(self.oldest(x));
            for pair in self.log(x).windows(2) {
                push_number(bytes, location.domain.encode(pair[1].value) << 1 | u128::from(pair[0].attached));
            }
        }
        push_number(bytes, self.stamps.len() as u128);
        self.stamps.iter().for_each(|&stamp| push_number(bytes, stamp as u128));
        bytes.extend_from_slice(&self.rows);
    }

    /// Reads back what [`Memory::encode`] wrote.
    pub(super) fn decode(&mut self, plan: &Plan<'_>, cells: &[Value], bytes: &[u8]) {
        (self.shape, self.width) = (plan.shape, plan.shape.row_width());
        let mut bytes = bytes.iter();
        self.messages.clear();
        self.starts.clear();
        for location in &plan.locations {
            self.starts.push(self.messages.len());
            let mut value = cells[location.cell.0];
            for _ in 0..*bytes.next().expect("each location has a length") {
                let code = next_number(&mut bytes);
                self.messages.push(Message { value, attached: code & 1 == 1, ..Message::default() });
                value = location.domain.decode(code >> 1);
            }
            self.messages.push(Message { value, ..Message::default() });
        }
        self.starts.push(self.messages.len());
        self.stamps = (0..next_number(&mut bytes)).map(|_| next_number(&mut bytes) as Value).collect();
        self.rows.clear();
        self.rows.extend_from_slice(bytes.as_slice());
    }
}

/// Seven bits to a byte, the lowest first; the top bit says that more follow.
fn push_number(bytes: &mut Vec<u8>, mut number: u128) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

fn next_number(bytes: &mut std::slice::Iter<'_, u8>) -> u128 {
    let mut number = 0;
    for (shift, byte) in (0..).step_by(7).zip(bytes) {
        number |= u128::from(byte & 0x7f) << shift;
        if byte & 0x80 == 0 {
            break;
        }
    }
    number
}
