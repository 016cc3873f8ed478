//! Gives a module's functions register pressure, and makes their work visible.
//!
//! Left alone, wasm-smith's functions keep few values alive and discard most of
//! what they compute. So each gets up to 40 more locals. Values on the operand
//! stack are mixed into those, and they are digested into a new exported global
//! now and then, and before the function ends. Exceptions are seldom thrown and
//! hardly ever caught, so a module with a tag also gets throws and guarded calls.
//! Every insertion leaves the operand stack as it was.

use anyhow::Result;
use fastrand::Rng;
use wasm_encoder::{
    BlockType, Catch, CodeSection, ConstExpr, Encode, ExportKind, GlobalType, InstructionSink,
    Module, RawSection, ValType,
};
use wasmparser::{
    BinaryReader, FuncValidator, FunctionBody, Operator, Parser, Payload, ValidPayload, Validator,
    ValidatorResources, WasmFeatures, WasmModuleResources,
};

const TYPES: [ValType; 5] = [ValType::I32, ValType::I64, ValType::F32, ValType::F64, ValType::V128];

/// The place of `ty` in [`TYPES`].
fn kind(ty: wasmparser::ValType) -> Option<usize> {
    use wasmparser::ValType::{F32, F64, I32, I64, V128};
    [I32, I64, F32, F64, V128].iter().position(|&other| other == ty)
}

/// `wasm` must have a global, an export and a function.
pub fn add(wasm: &[u8], rng: &mut Rng) -> Result<Vec<u8>> {
    let mut validator = Validator::new_with_features(WasmFeatures::all());
    let mut module = Module::new();
    let mut code = CodeSection::new();
    let (mut checksum, mut functions) = (0, 0);
    for payload in Parser::new(0).parse_all(wasm) {
        let payload = payload?;
        if let ValidPayload::Func(function, body) = validator.payload(&payload)? {
            let validator = function.into_validator(Default::default());
            code.raw(&rewrite(wasm, &body, validator, checksum, rng)?);
            if code.len() == functions {
                module.section(&code);
            }
        }
        let Some((id, range)) = payload.as_section() else {
            continue;
        };
        let mut item = Vec::new();
        match payload {
            Payload::CodeSectionStart { count, .. } => {
                functions = count;
                continue;
            }
            Payload::GlobalSection(globals) => {
                checksum = globals.count();
                GlobalType { val_type: ValType::I64, mutable: true, shared: false }
                    .encode(&mut item);
                ConstExpr::i64_const(rng.i64(..)).encode(&mut item);
            }
            Payload::ExportSection(_) => {
                "strata checksum".encode(&mut item);
                ExportKind::Global.encode(&mut item);
                checksum.encode(&mut item);
            }
            _ => {}
        }
        let mut data = wasm[range].to_vec();
        if !item.is_empty() {
            data = append(&data, 1, &item)?;
        }
        module.section(&RawSection { id, data: &data });
    }
    Ok(module.finish())
}

/// Adds `count` encoded `items` to an encoded vector.
fn append(vector: &[u8], count: u32, items: &[u8]) -> Result<Vec<u8>> {
    let mut reader = BinaryReader::new(vector, 0);
    let mut longer = Vec::new();
    (reader.read_var_u32()? + count).encode(&mut longer);
    longer.extend(&vector[reader.current_position()..]);
    longer.extend(items);
    Ok(longer)
}

fn rewrite(
    wasm: &[u8],
    body: &FunctionBody,
    mut validator: FuncValidator<ValidatorResources>,
    checksum: u32,
    rng: &mut Rng,
) -> Result<Vec<u8>> {
    validator.read_locals(&mut body.get_binary_reader())?;
    let mut operators = body.get_operators_reader()?;

    // One temporary of each type, then one piece of ballast of each, then more of two.
    let mut types = [TYPES, TYPES].concat();
    let favourites = [ValType::I64, TYPES[rng.usize(..TYPES.len())]];
    types.extend((0..rng.usize(..36)).map(|_| favourites[rng.usize(..2)]));
    let mut declarations = Vec::new();
    for ty in &types {
        1_u32.encode(&mut declarations);
        ty.encode(&mut declarations);
    }
    let locals = &wasm[body.range().start..operators.original_position()];
    let mut ballast = Ballast {
        bytes: append(locals, types.len() as u32, &declarations)?,
        locals: (validator.len_locals()..).zip(types).collect(),
        checksum,
        rng,
    };

    ballast.initialise();
    while !operators.eof() {
        let (operator, offset) = operators.read_with_offset()?;
        let reachable = validator.get_control_frame(0).is_some_and(|frame| !frame.unreachable);
        if reachable {
            ballast.insert_before(&operator, &validator);
        }
        validator.op(offset, &operator)?;
        ballast.bytes.extend(&wasm[offset..operators.original_position()]);
    }
    Ok(ballast.bytes)
}

struct Ballast<'a> {
    bytes: Vec<u8>,
    /// The new locals; the first of each type is a temporary.
    locals: Vec<(u32, ValType)>,
    checksum: u32,
    rng: &'a mut Rng,
}

impl Ballast<'_> {
    fn initialise(&mut self) {
        for &(local, ty) in &self.locals[TYPES.len()..] {
            let mut sink = InstructionSink::new(&mut self.bytes);
            sink.global_get(self.checksum).i64_const(self.rng.i32(..).into()).i64_add();
            match ty {
                ValType::I32 => sink.i32_wrap_i64(),
                ValType::F32 => sink.f32_convert_i64_s(),
                ValType::F64 => sink.f64_convert_i64_s(),
                ValType::V128 => sink.i64x2_splat(),
                _ => &mut sink,
            }
            .local_set(local);
        }
    }

    fn insert_before(
        &mut self,
        operator: &Operator,
        validator: &FuncValidator<ValidatorResources>,
    ) {
        let depth = validator.control_stack_height();
        let frame_height = validator.get_control_frame(0).map_or(0, |frame| frame.height);
        if validator.operand_stack_height() as usize > frame_height && self.rng.u8(..4) == 0 {
            self.absorb(validator.get_operand_type(0).flatten());
        }
        let resources = validator.resources();
        if let Some(tag) = resources.tag_at(0) {
            match self.rng.u8(..64) {
                0 => self.throw(tag.params()),
                // Calling only earlier functions adds no recursion.
                1..4 if validator.index() > 0 => {
                    let callee = self.rng.u32(..validator.index());
                    let ty = resources
                        .type_index_of_function(callee)
                        .and_then(|ty| resources.sub_type_at(ty));
                    self.guarded_call(callee, ty.expect("the module is valid").unwrap_func());
                }
                _ => {}
            }
        }
        let leaves = match operator {
            Operator::End => depth == 1,
            Operator::Br { relative_depth } => relative_depth + 1 == depth,
            _ => matches!(
                operator,
                Operator::Return
                    | Operator::ReturnCall { .. }
                    | Operator::ReturnCallIndirect { .. }
                    | Operator::ReturnCallRef { .. }
                    | Operator::Throw { .. }
            ),
        };
        if leaves {
            self.digest(TYPES.len()..self.locals.len());
        } else if self.rng.u8(..12) == 0 {
            let index = self.rng.usize(TYPES.len()..self.locals.len());
            self.digest(index..index + 1);
        }
    }

    /// A piece of ballast of the type `TYPES[kind]`.
    fn pick(&mut self, kind: usize) -> u32 {
        let candidates: Vec<_> =
            self.locals[TYPES.len()..].iter().filter(|local| local.1 == TYPES[kind]).collect();
        candidates[self.rng.usize(..candidates.len())].0
    }

    /// Ballast to serve as operands; `None` if one must be a reference.
    fn operands(&mut self, types: &[wasmparser::ValType]) -> Option<Vec<u32>> {
        types.iter().map(|&ty| Some(self.pick(kind(ty)?))).collect()
    }

    /// Throws tag 0, one time in four.
    fn throw(&mut self, payload: &[wasmparser::ValType]) {
        let Some(operands) = self.operands(payload) else {
            return;
        };
        let mut sink = InstructionSink::new(&mut self.bytes);
        sink.global_get(self.checksum).i64_const(3).i64_and().i64_eqz().if_(BlockType::Empty);
        for local in operands {
            sink.local_get(local);
        }
        sink.throw(0).end();
    }

    fn guarded_call(&mut self, callee: u32, ty: &wasmparser::FuncType) {
        let Some(operands) = self.operands(ty.params()) else {
            return;
        };
        let mut sink = InstructionSink::new(&mut self.bytes);
        sink.block(BlockType::Empty).try_table(BlockType::Empty, [Catch::All { label: 0 }]);
        for local in operands {
            sink.local_get(local);
        }
        sink.call(callee);
        for &result in ty.results().iter().rev() {
            self.absorb(Some(result));
            InstructionSink::new(&mut self.bytes).drop();
        }
        InstructionSink::new(&mut self.bytes).end().end();
    }

    /// Mixes the top of the operand stack into a piece of ballast, unless it is a reference.
    fn absorb(&mut self, top: Option<wasmparser::ValType>) {
        let Some(kind) = top.and_then(kind) else {
            return;
        };
        let ((temporary, ty), local) = (self.locals[kind], self.pick(kind));
        let mut sink = InstructionSink::new(&mut self.bytes);
        sink.local_tee(temporary).local_get(temporary).local_get(local);
        match ty {
            ValType::I32 => sink.i32_sub(),
            ValType::I64 => sink.i64_sub(),
            // Arithmetic would let one NaN hide all that follows.
            ValType::F32 => sink.f32_copysign(),
            ValType::F64 => sink.f64_copysign(),
            _ => sink.i64x2_sub(),
        }
        .local_set(local);
    }

    fn digest(&mut self, locals: std::ops::Range<usize>) {
        let mut sink = InstructionSink::new(&mut self.bytes);
        sink.global_get(self.checksum).i64_const(7).i64_rotl();
        for &(local, ty) in &self.locals[locals] {
            sink.local_get(local);
            match ty {
                ValType::I32 => sink.i64_extend_i32_u(),
                ValType::F32 => sink.i32_reinterpret_f32().i64_extend_i32_u(),
                ValType::F64 => sink.i64_reinterpret_f64(),
                ValType::V128 => sink.i64x2_extract_lane(self.rng.u8(..2)),
                _ => &mut sink,
            };
            match self.rng.bool() {
                true => sink.i64_add(),
                false => sink.i64_xor(),
            };
        }
        sink.global_set(self.checksum);
    }
}
