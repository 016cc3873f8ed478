//! The text format. `version-1.capture` is frozen: every release must read it.

use strata_capture::{Capture, Listing, is_capture, parse_all};
use upstream::{
    Allocation, Block, Edit, Function, Inst, Operand, OperandConstraint, Output, PReg, ProgPoint,
    RegClass, SpillSlot, VReg,
};

const VERSION_1: &str = include_str!("version-1.capture");

fn print(captures: &[Capture]) -> String {
    captures.iter().map(Capture::to_string).collect()
}

fn int(index: usize) -> VReg {
    VReg::new(index, RegClass::Int)
}

fn register(number: usize) -> PReg {
    PReg::new(number, RegClass::Int)
}

#[test]
fn version_1_keeps_its_meaning() {
    let function = &parse_all(VERSION_1).unwrap()[0];
    assert_eq!(function.name(), "every \"part\" of the format\n\\ é");
    assert_eq!((function.num_insts(), function.num_vregs()), (7, 12));
    assert_eq!(function.block_preds(Block(1)), [Block(0), Block(2)]);
    assert_eq!(function.branch_blockparams(Block(1), Inst(4), 1), [int(7)]);
    assert_eq!(function.inst_clobbers(Inst(4)).len(), 6);
    assert!(function.is_branch(Inst(4)) && function.is_ret(Inst(6)));
    assert!(function.is_block_cold(Block(3)) && !function.is_block_cold(Block(2)));
    assert_eq!(function.spillslot_size(RegClass::Float), 2);
    assert!(function.multi_spillslot_named_by_last_slot() && function.allow_multiple_vreg_defs());
    assert_eq!(function.labels[1], (int(6), Inst(4), Inst(6), 9));

    let [limited, early, reserved] = function.inst_operands(Inst(1)) else {
        panic!("three operands");
    };
    assert_eq!(limited.constraint(), OperandConstraint::Limit(4));
    assert_eq!(*early, Operand::reg_def_at_start(int(3)));
    assert_eq!(*reserved, Operand::fixed_nonallocatable(register(63)));

    let env = function.env();
    let preferred = [0, 1, 2, 3, 6].map(register).into_iter().collect();
    assert_eq!(env.preferred_regs_by_class[0], preferred);
    assert!(env.non_preferred_regs_by_class[0].contains(register(5)));
    assert_eq!(env.scratch_by_class, [Some(register(7)), None, None]);
    assert_eq!(env.fixed_stack_slots.len(), 3);
}

#[test]
fn valid_and_invalid_functions_survive_capture_and_printing() {
    let copy = |each: &Capture| Capture::new(each, each.env()).with_name(each.name());
    let copies: Vec<_> = parse_all(VERSION_1).unwrap().iter().map(copy).collect();
    assert_eq!(print(&copies), VERSION_1);
}

#[test]
fn marks_line_ends_and_comments_change_nothing() {
    let saved = format!("\u{feff}; a report\r\n\r\n{VERSION_1}").replace('\n', " \t; note\r\n");
    assert!(is_capture(&saved) && !is_capture("(module)"));
    assert_eq!(print(&parse_all(&saved).unwrap()), VERSION_1);
}

#[test]
fn no_break_spaces_are_blanks_outside_a_name() {
    let pasted = |line: &str| line.replace(' ', if line.contains('"') { " " } else { "\u{a0}" });
    let pasted: String = VERSION_1.split_inclusive('\n').map(pasted).collect();
    assert!(is_capture(&pasted));
    assert_eq!(print(&parse_all(&pasted).unwrap()), VERSION_1);
}

#[test]
fn errors_give_the_line_and_the_cause() {
    for (from, to, line, cause) in [
        ("capture 1", "capture 2", 1, "version 2"),
        ("strata-", "", 1, "expected `strata-capture 1`"),
        ("\\u{a}", "\\n", 2, "escapes"),
        ("p0i-p3i", "p3i-p0i", 4, "must ascend"),
        ("p7i", "p64i", 4, "at most p63"),
        ("fixed(p0i)", "fixed(p0f)", 10, "differ in class"),
        ("limit(4)", "limit(3)", 11, "power of two"),
        ("reuse(1)", "reuse(32)", 15, "at most 31"),
        ("v4i reg", "v4 reg", 15, "letter of a class"),
        ("v4i reg", "v99999999999999999999i reg", 15, "at most v"),
        ("v4i reg,", "v4i reg", 15, "found `late`"),
        ("block2\n", "block4\n", 18, "expected block2"),
        ("1..40", "40..1", 33, "ends before it starts"),
    ] {
        let error = parse_all(&VERSION_1.replacen(from, to, 1)).unwrap_err();
        assert_eq!(error.line(), line, "{error}");
        assert!(error.cause().contains(cause), "{error}");
    }
}

#[test]
fn a_function_cut_short_is_refused() {
    let (start, end) = (VERSION_1.find("function"), VERSION_1.find("end\n"));
    for length in start.unwrap() + 1..end.unwrap() + "end".len() {
        if let Some(text) = VERSION_1.get(..length) {
            assert!(parse_all(text).is_err(), "{text}");
        }
    }
}

#[test]
fn a_listing_shows_locations_and_edits() {
    let text = "strata-capture 1\nfunction \"\"\nblock0\nop def v0i any\nreturn use v0i reg\nend";
    let function: Capture = text.parse().unwrap();
    assert_eq!(function.num_vregs(), 1);
    let from = Allocation::stack(SpillSlot::new(0));
    let to = Allocation::reg(register(2));
    let output = Output {
        allocs: vec![from, to],
        inst_alloc_offsets: vec![0, 1],
        edits: vec![(ProgPoint::before(Inst(1)), Edit::Move { from, to })],
        ..Output::default()
    };
    let names = |register: PReg| format!("r{}", register.hw_enc());
    let listing = Listing::new(&function, &output).with_register_names(&names);
    assert_eq!(
        listing.to_string(),
        "block0\n  0: op def v0i any @stack0\n     load stack0 -> r2\n  1: return use v0i reg @r2\n"
    );
}
