//! Wraps an image as a static Linux executable of one segment.

use cranelift_codegen::ir::Endianness;

use super::error::Error;
use super::link::{Image, PAGE};

const BASE: u64 = 0x1000_0000;
const HEADER_SIZE: u64 = 64;
const SEGMENT_HEADER_SIZE: u64 = 56;

pub(super) fn executable(image: &Image, machine: u16) -> Result<Vec<u8>, Error> {
    let entry = BASE + PAGE as u64;
    let size = (PAGE + image.size()) as u64;
    let big_endian = image.endianness == Endianness::Big;
    let fields: [(u64, usize); 19] = [
        (2, 2), // an executable
        (machine.into(), 2),
        (1, 4), // version
        (entry, 8),
        (HEADER_SIZE, 8), // where the segment headers start
        (0, 8),           // no sections
        (0, 4),           // no flags
        (HEADER_SIZE, 2),
        (SEGMENT_HEADER_SIZE, 2),
        (1, 2),       // one segment
        (0, 6),       // no section headers
        (1, 4),       // the segment is loaded,
        (0b111, 4),   // readable, writable and executable,
        (0, 8),       // from the start of the file,
        (BASE, 8),    // at this virtual
        (BASE, 8),    // and physical address
        (size, 8),    // size in the file
        (size, 8),    // and in memory
        (1 << 16, 8), // alignment
    ];

    let mut file = b"\x7fELF".to_vec();
    file.extend([2, 1 + u8::from(big_endian), 1]); // 64 bits, byte order, version
    file.resize(16, 0);
    for (value, width) in fields {
        if big_endian {
            file.extend(&value.to_be_bytes()[8 - width..]);
        } else {
            file.extend(&value.to_le_bytes()[..width]);
        }
    }
    file.resize(PAGE, 0);
    file.extend(image.relocate(entry)?);
    Ok(file)
}
