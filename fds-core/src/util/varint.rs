//! Signed numbers in as few bytes as they need: seven bits to a byte, the lowest first, with the sign in the lowest bit.

use super::Value;

pub(crate) fn push_number(bytes: &mut Vec<u8>, number: Value) {
    let mut code = ((number << 1) ^ (number >> 127)) as u128;
    while code >= 0x80 {
        bytes.push(code as u8 | 0x80);
        code >>= 7;
    }
    bytes.push(code as u8);
}

/// Takes a number off the front of the bytes.
pub(crate) fn next_number(bytes: &mut &[u8]) -> Value {
    let (mut code, mut len) = (u128::from(bytes[0] & 0x7f), 1);
    while bytes[len - 1] >= 0x80 {
        code |= ((bytes[len] & 0x7f) as u128) << (7 * len);
        len += 1;
    }
    *bytes = &bytes[len..];
    (code >> 1) as Value ^ -((code & 1) as Value)
}
