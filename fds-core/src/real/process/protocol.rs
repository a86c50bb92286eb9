//! The messages between the parent and the child.
//!
//! A message is a series of sections, each a length and that many bytes. The child writes its messages without
//! allocating, since its allocator belongs to the checked code.
#![cfg_attr(not(all(target_os = "linux", target_arch = "x86_64", not(miri))), allow(dead_code))]

use serde::{Deserialize, Serialize};

use super::layout::{Area, HEAP, stack_top};
use crate::sync::call::{Call, Reply};

/// Some adjacent bytes of memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(C)]
pub(in crate::real) struct Span {
    pub(in crate::real) start: u64,
    pub(in crate::real) end: u64,
}

impl Span {
    pub(in crate::real) fn at(start: u64, len: u64) -> Self {
        Self { start, end: start.saturating_add(len) }
    }

    pub(in crate::real) fn len(self) -> usize {
        (self.end - self.start) as usize
    }

    pub(in crate::real) fn contains(self, address: u64) -> bool {
        self.start <= address && address < self.end
    }

    pub(in crate::real) fn covers(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    pub(in crate::real) fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }
}

/// The live allocations in order of address, and the heap's bytes up to the end of the last.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::real) struct Heap {
    pub(in crate::real) blocks: Vec<Span>,
    pub(in crate::real) bytes: Vec<u8>,
}

/// Bytes in another thread's stack, or outside the child's own mapping.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::real) struct Segment {
    pub(in crate::real) start: u64,
    pub(in crate::real) bytes: Vec<u8>,
}

/// The memory that one step of a thread may use.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(in crate::real) struct Image {
    pub(in crate::real) thread: usize,
    /// The live part of the thread's stack. It is empty before the thread begins and after it ends.
    pub(in crate::real) stack: Vec<u8>,
    /// `None` after a step that did not touch the heap.
    pub(in crate::real) heap: Option<Heap>,
    pub(in crate::real) segments: Vec<Segment>,
}

impl Image {
    /// The byte at an address, if the image has it.
    pub(in crate::real) fn byte(&mut self, address: u64) -> Option<&mut u8> {
        match Area::of(address) {
            Area::Heap => self.heap.as_mut()?.bytes.get_mut((address - HEAP) as usize),
            Area::Stack(thread) if thread == self.thread => {
                let position = self.stack.len().checked_sub((stack_top(thread) - address) as usize)?;
                self.stack.get_mut(position)
            }
            _ => self.segments.iter_mut().find_map(|segment| {
                let position = address.checked_sub(segment.start)?;
                segment.bytes.get_mut(position as usize)
            }),
        }
    }
}

/// What the parent asks for.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(in crate::real) enum Job {
    /// Resume the image's thread, with this result of its call.
    Step(Reply),
    /// Fill the image's segments with what the memory held when the check began.
    Peek,
}

/// Why a step ended. The child borrows its texts, and the parent owns them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(in crate::real) enum Stop<Text = String> {
    /// The thread called a stand-in, from this file, line and column.
    Call(Call, Text, u32, u32),
    /// The thread's function returned.
    Done,
    /// The code panicked with this message, at this file and line.
    Panic(Text, Text, u32),
    Abort,
    StackOverflow,
    /// The code used this address, where there is no memory that it may use so.
    WildPointer(u64),
    /// The code freed this address, where no allocation begins.
    BadFree(u64),
    /// The heap has no room for an allocation.
    HeapFull,
    /// The code changed or freed this address, which belongs to no state.
    HiddenWrite(u64),
    ThreadLocal,
    Clock,
    SystemCall(u32),
    /// The step ran for seconds without reaching a stand-in.
    Endless,
    /// The child could not prepare itself, for this reason.
    Unable(Text),
    /// Some thread was panicking when the child was forked, which would show in the checked code.
    ForkedInPanic,
}

/// What a step did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::real) struct Run {
    pub(in crate::real) stop: Stop,
    pub(in crate::real) image: Image,
    /// The allocations that it freed.
    pub(in crate::real) freed: Vec<Span>,
    /// The bytes of other threads' stacks that it may have read or written.
    pub(in crate::real) touched: Vec<Span>,
}

/// Reads the sections of a message.
#[derive(Clone, Copy)]
pub(super) struct Sections<'a>(pub(super) &'a [u8]);

impl<'a> Sections<'a> {
    pub(super) fn number(&mut self) -> Option<u64> {
        let (number, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(u64::from_ne_bytes(*number))
    }

    pub(super) fn bytes(&mut self) -> Option<&'a [u8]> {
        let len = self.number()? as usize;
        let (bytes, rest) = self.0.split_at_checked(len)?;
        self.0 = rest;
        Some(bytes)
    }

    /// The next address, with the section after it.
    pub(super) fn segment(&mut self) -> Option<(u64, &'a [u8])> {
        Some((self.number()?, self.bytes()?))
    }

    fn spans(&mut self) -> Option<Vec<Span>> {
        let mut numbers = Sections(self.bytes()?);
        Some(std::iter::from_fn(|| Some(Span { start: numbers.number()?, end: numbers.number()? })).collect())
    }
}

fn put(message: &mut Vec<u8>, bytes: &[u8]) {
    message.extend_from_slice(&(bytes.len() as u64).to_ne_bytes());
    message.extend_from_slice(bytes);
}

/// Appends a request as one section: the job, the thread, its stack, the heap's blocks and bytes, and the segments.
pub(super) fn put_request(message: &mut Vec<u8>, job: Job, image: &Image) {
    let start = message.len();
    message.extend_from_slice(&[0; 8]);
    put(message, postcard::to_slice(&job, &mut [0; 16]).expect("a job is short"));
    message.extend_from_slice(&(image.thread as u64).to_ne_bytes());
    put(message, &image.stack);
    let (blocks, bytes) = image.heap.as_ref().map_or((&[][..], &[][..]), |heap| (&heap.blocks, &heap.bytes));
    message.extend_from_slice(&(size_of_val(blocks) as u64).to_ne_bytes());
    for block in blocks {
        message.extend_from_slice(&block.start.to_ne_bytes());
        message.extend_from_slice(&block.end.to_ne_bytes());
    }
    put(message, bytes);
    for segment in &image.segments {
        message.extend_from_slice(&segment.start.to_ne_bytes());
        put(message, &segment.bytes);
    }
    let len = (message.len() - start - 8) as u64;
    message[start..start + 8].copy_from_slice(&len.to_ne_bytes());
}

/// Reads an answer: the stop, the stack, what was freed and touched, the heap if it was used, and the segments.
pub(super) fn parse_answer(message: &[u8], thread: usize) -> Option<Run> {
    let mut sections = Sections(message);
    let stop = postcard::from_bytes(sections.bytes()?).ok()?;
    let (stack, freed, touched) = (sections.bytes()?.to_vec(), sections.spans()?, sections.spans()?);
    let heap = match sections.number()? {
        0 => None,
        _ => Some(Heap { blocks: sections.spans()?, bytes: sections.bytes()?.to_vec() }),
    };
    let mut segments = Vec::new();
    while let Some((start, bytes)) = sections.segment() {
        segments.push(Segment { start, bytes: bytes.to_vec() });
    }
    let is_sane = |spans: &[Span]| spans.iter().all(|span| span.start <= span.end);
    let is_sane = is_sane(&freed) && is_sane(&touched) && heap.as_ref().is_none_or(|heap| is_sane(&heap.blocks));
    is_sane.then_some(Run { stop, image: Image { thread, stack, heap, segments }, freed, touched })
}
