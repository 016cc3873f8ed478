//! The table of calls that a test program makes, and the trampolines that make them.
//!
//! A call's record has a header and one slot for each argument or result, whichever
//! are more. The trampoline loads the arguments and stores the results over them.
//! The program writes out each record as its call returns, so the output is a
//! prefix of the table, and its length tells which call did not return.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    AbiParam, Endianness, Function, InstBuilder, MemFlagsData, Signature, Type, UserFuncName,
};
use cranelift_codegen::isa::CallConv;

use super::link::{PAGE, Symbol};

/// Must agree with `%__main` in runtime.clif.
const HEADER_BYTES: usize = 32;
const SLOT_BYTES: usize = 16;

pub(crate) struct Call<'a> {
    /// An index into the program's functions.
    pub function: usize,
    pub signature: &'a Signature,
    pub arguments: &'a [DataValue],
}

impl Call<'_> {
    fn record_bytes(&self) -> usize {
        HEADER_BYTES + SLOT_BYTES * self.arguments.len().max(self.signature.returns.len())
    }
}

/// The table for `calls`. `names` gives the symbols of a call's trampoline and callee.
pub(super) fn table(
    calls: &[Call],
    endianness: Endianness,
    mut names: impl FnMut(&Call) -> [String; 2],
) -> Symbol {
    // An emulator slows down when a page of code is written to.
    let mut table = Symbol { alignment: PAGE, ..Symbol::default() };
    for call in calls {
        let start = table.bytes.len();
        table.push_word(call.record_bytes() as u64, endianness);
        for name in names(call) {
            table.push_address(&name, 0);
        }
        table.bytes.resize(start + call.record_bytes(), 0);
        let slots = table.bytes[start + HEADER_BYTES..].chunks_mut(SLOT_BYTES);
        for (argument, slot) in call.arguments.iter().zip(slots) {
            match byte_order(argument.ty(), endianness) {
                Endianness::Little => argument.write_to_slice_le(slot),
                Endianness::Big => argument.write_to_slice_be(slot),
            }
        }
    }
    table.push_word(0, endianness);
    table.bytes.resize(table.bytes.len().next_multiple_of(PAGE), 0);
    table
}

/// The results of the calls that returned, given the program's output.
pub(super) fn results(
    calls: &[Call],
    mut output: &[u8],
    endianness: Endianness,
) -> Vec<Vec<DataValue>> {
    let read = |(result, slot): (&AbiParam, &[u8])| match byte_order(result.value_type, endianness)
    {
        Endianness::Little => DataValue::read_from_slice_le(slot, result.value_type),
        Endianness::Big => DataValue::read_from_slice_be(slot, result.value_type),
    };
    calls
        .iter()
        .map_while(|call| {
            let record = output.split_off(..call.record_bytes())?;
            let slots = record[HEADER_BYTES..].chunks(SLOT_BYTES);
            Some(call.signature.returns.iter().zip(slots).map(read).collect())
        })
        .collect()
}

/// A function of a callee and the address of a record's slots.
pub(super) fn trampoline(callee_signature: &Signature, endianness: Endianness) -> Function {
    let mut signature = Signature::new(CallConv::SystemV);
    signature.params = vec![AbiParam::new(I64); 2];
    let mut function =
        Function::with_name_signature(UserFuncName::testcase("trampoline"), signature);
    let imported = function.import_signature(callee_signature.clone());
    let block = function.dfg.make_block();
    let [callee, slots] = [(); 2].map(|()| function.dfg.append_block_param(block, I64));
    let mut cursor = FuncCursor::new(&mut function);
    cursor.insert_block(block);

    let flags = |ty| MemFlagsData::trusted().with_endianness(byte_order(ty, endianness));
    let offsets = (0_i32..).step_by(SLOT_BYTES);
    let mut arguments = Vec::new();
    for (parameter, offset) in callee_signature.params.iter().zip(offsets.clone()) {
        let ty = parameter.value_type;
        arguments.push(cursor.ins().load(ty, flags(ty), slots, offset));
    }
    let call = cursor.ins().call_indirect(imported, callee, &arguments);
    for (result, offset) in cursor.func.dfg.inst_results(call).to_vec().into_iter().zip(offsets) {
        let ty = cursor.func.dfg.value_type(result);
        // Pulley ignores the offset in a store of an i128.
        let slot = cursor.ins().iadd_imm_u(slots, i64::from(offset));
        cursor.ins().store(flags(ty), result, slot, 0);
    }
    cursor.ins().return_(&[]);
    function
}

/// A vector `DataValue` is little-endian on every target.
fn byte_order(ty: Type, native: Endianness) -> Endianness {
    if ty.is_vector() { Endianness::Little } else { native }
}
