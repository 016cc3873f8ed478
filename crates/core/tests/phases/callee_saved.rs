//! Which registers cost a save, on each of Cranelift's back ends and elsewhere.

use strata_adapter::Allocator;
use upstream::Output;

const X86_64: &str = "class int preferred p0i-p2i p6i-p11i other p3i p12i-p15i
    class float preferred p0f-p7f other p8f-p15f";
const AARCH64: &str = "class int preferred p0i-p15i other p19i-p28i
    class float preferred p0f-p7f p16f-p31f other p8f-p15f";
const RISCV64: &str = "class int preferred p10i-p15i other p5i-p7i p9i p16i-p29i
    class float preferred p10f-p15f other p0f-p9f p16f-p31f";
const S390X: &str = "class int preferred p2i-p5i other p6i-p14i
    class float preferred p0f-p7f p16f-p31f other p8f-p15f";
const S390X_TAIL: &str = "class int preferred p2i-p7i other p8i-p14i
    class float preferred p0f-p7f p16f-p31f other p8f-p15f";
const PULLEY: &str = "class int preferred p0i-p15i other p16i-p29i
    class float preferred p0f-p31f";
const UNKNOWN: &str = "class int preferred p0i-p3i other p4i-p7i
    class float preferred p0f other p1f";

/// The callee-saved integers and floats of a function with these `arguments`, and a call with these `clobbers`.
fn callee_saved(machine: &str, arguments: &str, clobbers: &str) -> Vec<Vec<usize>> {
    let text = format!(
        "strata-capture 1\n function \"f\"\n {machine}\n block0\n 0: op {arguments}\n 1: op {clobbers}
        2: op def v8i reg, def v9f reg\n 3: return\n end"
    );
    let function = &strata_capture::parse_all(&text).unwrap()[0];
    let mut allocator = Allocator::default();
    let inspection = allocator.inspect(function, function.env(), &mut Output::default()).unwrap();
    let sets = inspection.classes().map(|(_, class)| class.code.file.callee_saved);
    sets.map(|set| set.iter().map(|register| register.number()).collect()).collect()
}

fn run(first: usize, last: usize) -> Vec<usize> {
    (first..=last).collect()
}

#[test]
fn each_back_end_has_its_own_set() {
    let leaf = |machine: &str| callee_saved(machine, "", "");
    assert_eq!(leaf(X86_64), [vec![3, 12, 13, 14, 15], vec![]]);
    assert_eq!(leaf(AARCH64), [run(19, 28), run(8, 15)]);
    assert_eq!(leaf(RISCV64), [[vec![9], run(18, 27)].concat(), [vec![8], run(18, 27)].concat()]);
    assert_eq!(leaf(S390X), [run(6, 14), run(8, 15)]);
    assert_eq!(leaf(S390X_TAIL), [run(8, 14), run(8, 15)]);
    assert_eq!(leaf(PULLEY), [run(16, 29), vec![]]);
}

#[test]
fn elsewhere_it_is_what_is_neither_preferred_nor_clobbered() {
    assert_eq!(callee_saved(UNKNOWN, "", "clobbers p0i-p5i"), [vec![6, 7], vec![1]]);
}

#[test]
fn half_saved_vectors_cost_a_save_unless_a_call_clobbers_everything() {
    assert_eq!(callee_saved(AARCH64, "", "clobbers p0i-p17i p0f-p31f"), [run(19, 28), run(8, 15)]);
    assert_eq!(callee_saved(AARCH64, "", "clobbers p0i-p28i p0f-p31f"), [[0; 0]; 2]);
}

#[test]
fn fastcall_shows_in_its_arguments_or_its_calls() {
    let fastcall = [vec![3, 6, 7, 12, 13, 14, 15], run(6, 15)];
    assert_eq!(callee_saved(X86_64, "def v0i fixed(p1i), def v1i fixed(p2i)", ""), fastcall);
    assert_eq!(callee_saved(X86_64, "", "clobbers p0i-p2i p8i-p11i p0f-p5f"), fastcall);
    // System V's third and fourth arguments.
    assert_eq!(callee_saved(X86_64, "def v0i fixed(p2i), def v1i fixed(p1i)", "")[1], [0; 0]);
}
