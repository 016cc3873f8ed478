//! All that execution needs to know about an instruction set: the few routines
//! that CLIF cannot express, and how to ask an emulator what it implements.

use cranelift_codegen::binemit::Reloc;
use pulley_interpreter::{ExtendedOpcode, Opcode};
use target_lexicon::Architecture;

/// Machine code, one instruction an item.
pub(super) type Instructions = &'static [&'static [u8]];

pub(super) struct Platform {
    /// The architecture as qemu spells it.
    pub name: &'static str,
    pub elf_machine: u16,
    /// Calls `%__main`.
    pub start: Instructions,
    /// The offset, kind and addend of the reference to `%__main` in `start`.
    pub start_relocation: (u32, Reloc, i64),
    /// Ends the process with status 0.
    pub exit: Instructions,
    /// `(address, length)`: writes to standard output.
    pub write: Instructions,
    /// `(pc, sp, fp, payload, payload)`: enters an exception handler.
    pub resume: Instructions,
    /// Where a frame keeps its return address, from its frame pointer.
    pub return_address_offset: u64,
    /// Values of qemu's `-cpu`, best first. Releases differ in which they know.
    pub processors: &'static [&'static str],
    /// For the Cranelift settings with a given prefix, code that is illegal without
    /// the extension. Every qemu since 7.2 has the extensions that are not listed.
    pub probes: &'static [(&'static str, Instructions)],
}

impl Platform {
    pub fn of(architecture: Architecture) -> Option<&'static Self> {
        match architecture {
            Architecture::X86_64 | Architecture::X86_64h => Some(&X86_64),
            Architecture::Aarch64(_) => Some(&AARCH64),
            Architecture::Riscv64(_) => Some(&RISCV64),
            Architecture::S390x => Some(&S390X),
            Architecture::Pulley64 => Some(&PULLEY64),
            _ => None,
        }
    }
}

static X86_64: Platform = Platform {
    name: "x86_64",
    elf_machine: 62,
    start: &[b"\xe8\0\0\0\0"], // call
    start_relocation: (1, Reloc::X86CallPCRel4, -4),
    exit: &[
        b"\x31\xff",       // xor edi, edi
        b"\xb8\x3c\0\0\0", // mov eax, 60
        b"\x0f\x05",       // syscall
    ],
    write: &[
        b"\x48\x89\xf2",   // mov rdx, rsi
        b"\x48\x89\xfe",   // mov rsi, rdi
        b"\xbf\x01\0\0\0", // mov edi, 1
        b"\x89\xf8",       // mov eax, edi
        b"\x0f\x05",       // syscall
        b"\xc3",           // ret
    ],
    resume: &[
        b"\x48\x89\xf4", // mov rsp, rsi
        b"\x48\x89\xd5", // mov rbp, rdx
        b"\x48\x89\xc8", // mov rax, rcx
        b"\x4c\x89\xc2", // mov rdx, r8
        b"\xff\xe7",     // jmp rdi
    ],
    return_address_offset: 8,
    processors: &["max"],
    probes: &[
        ("has_avx512", &[b"\x62\xf1\x7d\x48\xef\xc0"]), // vpxord
        ("has_avx_vnni", &[b"\xc4\xe2\x79\x50\xc0"]),   // vpdpbusd
    ],
};

static AARCH64: Platform = Platform {
    name: "aarch64",
    elf_machine: 183,
    start: &[b"\0\0\0\x94"], // bl
    start_relocation: (0, Reloc::Arm64Call, 0),
    exit: &[
        b"\x00\x00\x80\xd2", // mov x0, 0
        b"\xa8\x0b\x80\xd2", // mov x8, 93
        b"\x01\x00\x00\xd4", // svc 0
    ],
    write: &[
        b"\xe2\x03\x01\xaa", // mov x2, x1
        b"\xe1\x03\x00\xaa", // mov x1, x0
        b"\x20\x00\x80\xd2", // mov x0, 1
        b"\x08\x08\x80\xd2", // mov x8, 64
        b"\x01\x00\x00\xd4", // svc 0
        b"\xc0\x03\x5f\xd6", // ret
    ],
    resume: &[
        b"\xf0\x03\x00\xaa", // mov x16, x0
        b"\x3f\x00\x00\x91", // mov sp, x1
        b"\xfd\x03\x02\xaa", // mov x29, x2
        b"\xe0\x03\x03\xaa", // mov x0, x3
        b"\xe1\x03\x04\xaa", // mov x1, x4
        b"\x00\x02\x1f\xd6", // br x16
    ],
    return_address_offset: 8,
    // The architected pointer signature is very slow to emulate.
    processors: &["max,pauth-impdef=on", "max"],
    probes: &[],
};

/// `vsetivli zero, 1, e16, m1, ta, ma`
const RISCV_SET_VECTOR_TYPE: &[u8] = b"\x57\xf0\x80\xcc";

static RISCV64: Platform = Platform {
    name: "riscv64",
    elf_machine: 243,
    start: &[
        b"\x97\x00\x00\x00", // auipc ra
        b"\xe7\x80\x00\x00", // jalr ra
    ],
    start_relocation: (0, Reloc::RiscvCallPlt, 0),
    exit: &[
        b"\x13\x05\x00\x00", // li a0, 0
        b"\x93\x08\xd0\x05", // li a7, 93
        b"\x73\x00\x00\x00", // ecall
    ],
    write: &[
        b"\x13\x86\x05\x00", // mv a2, a1
        b"\x93\x05\x05\x00", // mv a1, a0
        b"\x13\x05\x10\x00", // li a0, 1
        b"\x93\x08\x00\x04", // li a7, 64
        b"\x73\x00\x00\x00", // ecall
        b"\x67\x80\x00\x00", // ret
    ],
    resume: &[
        b"\x13\x03\x05\x00", // mv t1, a0
        b"\x13\x81\x05\x00", // mv sp, a1
        b"\x13\x04\x06\x00", // mv s0, a2
        b"\x13\x85\x06\x00", // mv a0, a3
        b"\x93\x05\x07\x00", // mv a1, a4
        b"\x67\x00\x03\x00", // jr t1
    ],
    return_address_offset: 8,
    processors: &["max", "rv64,v=true,vext_spec=v1.0,Zfh=true,Zfhmin=true,zbkb=true"],
    probes: &[
        ("has_zcb", &[b"\x61\x9c"]),                                 // c.zext.b
        ("has_zfa", &[b"\x53\x00\x10\xf0"]),                         // fli.s
        ("has_zicond", &[b"\x33\x55\x00\x0e"]),                      // czero.eqz
        ("has_zvbb", &[RISCV_SET_VECTOR_TYPE, b"\xd7\x20\x26\x4a"]), // vclz.v
        ("has_zvfh", &[RISCV_SET_VECTOR_TYPE, b"\xd7\x90\x21\x02"]), // vfadd.vv
    ],
};

static S390X: Platform = Platform {
    name: "s390x",
    elf_machine: 22,
    start: &[
        b"\xa7\xfb\xff\x60", // aghi r15, -160
        b"\xc0\xe5\0\0\0\0", // brasl r14
    ],
    start_relocation: (6, Reloc::S390xPLTRel32Dbl, 2),
    exit: &[
        b"\xa7\x29\x00\x00", // lghi r2, 0
        b"\x0a\x01",         // svc 1
    ],
    write: &[
        b"\xb9\x04\x00\x43", // lgr r4, r3
        b"\xb9\x04\x00\x32", // lgr r3, r2
        b"\xa7\x29\x00\x01", // lghi r2, 1
        b"\x0a\x04",         // svc 4
        b"\x07\xfe",         // br r14
    ],
    resume: &[
        b"\xb9\x04\x00\xf3", // lgr r15, r3
        b"\xb9\x04\x00\x76", // lgr r7, r6
        b"\xb9\x04\x00\x65", // lgr r6, r5
        b"\x07\xf2",         // br r2
    ],
    return_address_offset: 112,
    processors: &["max"],
    probes: &[
        ("has_mie4", &[b"\xb9\x68\x00\x1a"]),              // clzg
        ("has_vxrs_ext3", &[b"\xe7\x00\x00\x00\x00\x89"]), // vblendb
    ],
};

/// The numbers by which Pulley code calls the interpreter's host.
pub(super) const HOST_WRITE: u8 = 0;
pub(super) const HOST_RESUME: u8 = 1;

const fn call_host(number: u8) -> [u8; 4] {
    let [low, high] = (ExtendedOpcode::CallIndirectHost as u16).to_le_bytes();
    [Opcode::ExtendedOp as u8, low, high, number]
}

static PULLEY64: Platform = Platform {
    name: "pulley64",
    elf_machine: 0,
    // A jump, so that `%__main` returns to the host.
    start: &[&[Opcode::Jump as u8, 0, 0, 0, 0]],
    start_relocation: (1, Reloc::PulleyPcRel, 1),
    exit: &[],
    write: &[&call_host(HOST_WRITE), &[Opcode::Ret as u8]],
    resume: &[&call_host(HOST_RESUME)],
    return_address_offset: 8,
    processors: &[],
    probes: &[],
};
