//! Pieces of CLIF text: random constants, and lists.

use std::fmt::Display;

use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::ir::Type;
use cranelift_codegen::ir::types::{F32, F64};
use fastrand::Rng;

/// Any value but a NaN.
pub fn random_value(rng: &mut Rng, ty: Type) -> DataValue {
    let mut bytes = Vec::new();
    for _ in 0..ty.lane_count() {
        let number = f64::from(rng.i32(..)) / 1024.0;
        match ty.lane_type() {
            F32 => bytes.extend((number as f32).to_le_bytes()),
            F64 => bytes.extend(number.to_le_bytes()),
            lane => bytes.extend(&rng.u128(..).to_le_bytes()[..lane.bytes() as usize]),
        }
    }
    DataValue::read_from_slice_le(&bytes, ty)
}

pub fn join(items: impl IntoIterator<Item = impl Display>) -> String {
    let words: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    words.join(", ")
}
