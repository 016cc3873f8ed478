//! The verifier's own proof: it accepts backtracking's output, and rejects that
//! output after a seeded mutation of each kind.

use strata_capture::CLASSES;
use strata_fuzz::{Case, Source, oracle};
use strata_verify::ErrorKind::*;
use strata_verify::verify;
use upstream::OperandKind::{Def, Use};
use upstream::OperandPos::{Early, Late};
use upstream::{Allocation, Edit, Inst, OperandConstraint, PReg, PRegSet, ProgPoint, RegClass};

use crate::mutant::{Mutant, SAMPLES, Site, rejects};

#[test]
fn accepts_backtracking_on_its_own_generator() {
    let functions = (0..100).map(|seed| Case::new(Source::Upstream, seed).function);
    let mut accepted = 0;
    for function in functions {
        if let Some(output) = oracle::backtracking(&function) {
            assert_eq!(verify(&function, function.env(), &output), Ok(()));
            accepted += 1;
        }
    }
    assert!(accepted > 90 && SAMPLES.len() > 600, "{accepted}, {}", SAMPLES.len());
}

#[test]
fn rejects_broken_reuse() {
    rejects(&[Reuse], |mutant| {
        let site = mutant.site(Site::is_reuse)?;
        let other = mutant.register(site.operand.class())?;
        mutant.put(site, other)
    });
    rejects(&[Reuse], |mutant| {
        let insts = &mutant.function.insts;
        mutant.collide(|a, b| {
            let OperandConstraint::Reuse(input) = b.operand.constraint() else {
                return false;
            };
            a.is_plain(Use) && a.operand.vreg() != insts[b.inst.index()].operands[input].vreg()
        })
    });
}

#[test]
fn rejects_a_def_on_a_use_that_it_must_avoid() {
    // The register may also be that of another def, or reused.
    let kinds = [WrongValue, Collision, Reuse];
    rejects(&kinds, |mutant| {
        mutant.collide(|a, b| a.is_plain(Def) && a.is(Def, Early) && b.is(Use, Early))
    });
    rejects(&kinds, |mutant| {
        mutant.collide(|a, b| a.is_plain(Def) && a.is(Def, Late) && b.is(Use, Late))
    });
}

#[test]
fn rejects_a_def_on_another_def_or_a_clobber() {
    rejects(&[Collision], |mutant| {
        mutant.collide(|a, b| a.is_plain(Def) && b.operand.kind() == Def)
    });
    rejects(&[Collision], |mutant| {
        let site = mutant.site(|site| {
            site.operand.kind() == Def && site.operand.constraint() == OperandConstraint::Any
        })?;
        let register = mutant.register(site.operand.class())?;
        let clobbers = mutant.function.insts[site.inst.index()].clobbers;
        mutant.put(site, Some(register).filter(|_| clobbers.contains(register.as_reg().unwrap()))?)
    });
}

#[test]
fn rejects_garbage_moved_over_a_live_value() {
    rejects(&[WrongValue], |mutant| {
        let site = mutant.use_in_register()?;
        let garbage = mutant.new_slot(site.operand.class());
        mutant.insert(ProgPoint::before(site.inst), garbage, site.allocation)
    });
}

#[test]
fn rejects_overlapping_slots() {
    rejects(&[WrongValue], |mutant| {
        // Park a value in a slot, and store a narrower one into the middle of that.
        let sizes = mutant.function.slot_sizes;
        let site = mutant.use_in_register()?;
        let (wide, point) = (site.operand.class(), ProgPoint::before(site.inst));
        let narrow = mutant.pick(
            CLASSES.into_iter().filter(|&class| sizes[class as usize] < sizes[wide as usize]),
        )?;
        let (intruder, slot) = (mutant.register(narrow)?, mutant.new_slot(wide));
        mutant.insert(point, site.allocation, slot);
        mutant.insert(point, slot, site.allocation);
        assert_eq!(verify(mutant.function, mutant.function.env(), &mutant.output), Ok(()));

        let back = mutant.rng.usize(1..=sizes[wide as usize] / sizes[narrow as usize]);
        let inside =
            mutant.slot(mutant.output.num_spillslots - back * sizes[narrow as usize], narrow);
        mutant.insert(point, intruder, inside);
        mutant.insert(point, slot, site.allocation)
    });
}

#[test]
fn rejects_slots_that_are_misaligned_or_outside_the_frame() {
    rejects(&[Slot], |mutant| {
        let sizes = mutant.function.slot_sizes;
        let site = mutant
            .site(|site| site.allocation.is_stack() && sizes[site.operand.class() as usize] > 1)?;
        mutant.output.num_spillslots += 1;
        mutant.put(site, Allocation::stack(site.allocation.as_stack()?.plus(1)))
    });
    rejects(&[Slot], |mutant| {
        let site = mutant.site(|site| site.allocation.is_stack())?;
        mutant.output.num_spillslots = site.allocation.index();
        Some(())
    });
}

#[test]
fn rejects_a_register_of_another_class() {
    let stranger = |mutant: &mut Mutant<'_>, site: Site| {
        let class =
            mutant.pick(CLASSES.into_iter().filter(|&class| class != site.operand.class()))?;
        mutant.register(class)
    };
    rejects(&[Class], |mutant| {
        let site = mutant.site(|site| site.is_plain(Def))?;
        let register = stranger(mutant, site)?;
        mutant.put(site, register)
    });
    rejects(&[Class], |mutant| {
        let site = mutant.use_in_register()?;
        let register = stranger(mutant, site)?;
        mutant.insert(ProgPoint::before(site.inst), site.allocation, register)
    });
}

#[test]
fn rejects_a_register_that_is_not_allocatable() {
    let reserved = |mutant: &mut Mutant<'_>, site: Site| {
        let env = mutant.function.env();
        let mut known = PRegSet::from(env);
        (env.fixed_stack_slots.iter().chain(env.scratch_by_class.iter().flatten()))
            .for_each(|&each| known.add(each));
        let all = (0..=PReg::MAX).map(|number| PReg::new(number, site.operand.class()));
        mutant.pick(all.filter(|&register| !known.contains(register)).map(Allocation::reg))
    };
    rejects(&[Unallocatable], |mutant| {
        let site = mutant.site(|site| site.is_plain(Def))?;
        let register = reserved(mutant, site)?;
        mutant.put(site, register)
    });
    rejects(&[Unallocatable], |mutant| {
        let site = mutant.use_in_register()?;
        let register = reserved(mutant, site)?;
        mutant.insert(ProgPoint::before(site.inst), site.allocation, register)
    });
}

#[test]
fn rejects_each_broken_constraint() {
    use OperandConstraint::{FixedReg, Limit, Reg, Stack};
    let def_with = |mutant: &mut Mutant<'_>, wanted: fn(OperandConstraint) -> bool| {
        mutant.site(|site| site.operand.kind() == Def && wanted(site.operand.constraint()))
    };
    for wanted in
        [|each| each == Reg, |each| matches!(each, Limit(_)), |each| matches!(each, FixedReg(_))]
    {
        rejects(&[Constraint], |mutant| {
            let site = def_with(mutant, wanted)?;
            let slot = mutant.new_slot(site.operand.class());
            mutant.put(site, slot)
        });
    }
    rejects(&[Constraint], |mutant| {
        let site = def_with(mutant, |each| matches!(each, Stack | FixedReg(_) | Limit(_)))?;
        let register = mutant.register(site.operand.class())?;
        match site.operand.constraint() {
            Limit(limit) if register.as_reg()?.hw_enc() < limit => None,
            _ => mutant.put(site, register),
        }
    });
}

#[test]
fn rejects_a_wrong_layout() {
    rejects(&[Layout], |mutant| mutant.output.allocs.pop().map(drop));
    rejects(&[Layout], |mutant| mutant.output.inst_alloc_offsets.pop().map(drop));
    rejects(&[Layout], |mutant| {
        let site = mutant.site(|site| site.is_plain(Def))?;
        mutant.put(site, Allocation::none())
    });
    rejects(&[Layout], |mutant| {
        // Padding that `Output::inst_allocs` would hide.
        let inst = mutant.pick(0..mutant.function.insts.len())?;
        let offsets = &mut mutant.output.inst_alloc_offsets[inst..];
        mutant.output.allocs.insert(offsets[0] as usize, Allocation::none());
        offsets.iter_mut().for_each(|offset| *offset += 1);
        Some(())
    });
}

#[test]
fn rejects_edits_out_of_order_or_out_of_place() {
    rejects(&[EditOrder], |mutant| {
        let index = mutant.pick(1..mutant.output.edits.len())?;
        let edits = &mut mutant.output.edits;
        (edits[index - 1].0 != edits[index].0).then(|| edits.swap(index - 1, index))
    });
    rejects(&[EditPlacement], |mutant| {
        let block = mutant.pick(&mutant.function.blocks)?;
        mutant.insert_store(ProgPoint::after(Inst::new(block.insts.end - 1)))
    });
    rejects(&[EditPlacement], |mutant| mutant.insert_store(ProgPoint::before(Inst(0))));
    rejects(&[EditPlacement], |mutant| {
        mutant.insert_store(ProgPoint::before(Inst::new(mutant.function.insts.len())))
    });
}

#[test]
fn rejects_a_move_from_memory_to_memory() {
    rejects(&[StackToStack], |mutant| {
        let site = mutant.use_in_register()?;
        let from = mutant.new_slot(site.operand.class());
        let fixed = mutant.pick(&mutant.function.env().fixed_stack_slots);
        let to = fixed.map_or(from, |&fixed| Allocation::reg(fixed));
        mutant.insert(ProgPoint::before(site.inst), from, to)
    });
}

#[test]
fn rejects_wrong_debug_locations() {
    rejects(&[DebugLocation], |mutant| {
        let index = mutant.debug_location()?;
        mutant.output.debug_locations[index].3 = mutant.new_slot(RegClass::Int);
        Some(())
    });
    rejects(&[DebugLocation], |mutant| {
        mutant.output.debug_locations.last_mut()?.3 = Allocation::none();
        Some(())
    });
    rejects(&[DebugLocation], |mutant| {
        let past_end = ProgPoint::after(Inst::new(mutant.function.insts.len()));
        mutant.output.debug_locations.last_mut()?.2 = past_end;
        Some(())
    });
    rejects(&[DebugLocation], |mutant| {
        let index = mutant.debug_location()?;
        let entries = &mut mutant.output.debug_locations;
        entries.push((u32::MAX, entries[index].1, entries[index].2, entries[index].3));
        Some(())
    });
    rejects(&[DebugLocation], |mutant| {
        let entries = &mut mutant.output.debug_locations;
        (entries.first()?.1 != entries.last()?.1).then(|| entries.reverse())
    });
}

/// Blind changes to edits test the dataflow across blocks, where regalloc2's checker is right.
#[test]
fn rejects_whatever_the_checker_of_regalloc2_rejects() {
    enum Change {
        Drop,
        Reverse,
        Displace,
    }
    for change in [Change::Drop, Change::Reverse, Change::Displace] {
        rejects(&[WrongValue], |mutant| {
            let index = mutant.pick(0..mutant.output.edits.len())?;
            let (point, Edit::Move { from, to }) = mutant.output.edits.remove(index);
            match change {
                Change::Drop => {}
                Change::Reverse => mutant.insert(point, to, from)?,
                Change::Displace => {
                    let inst = mutant.pick(1..mutant.function.insts.len())?;
                    mutant.insert(ProgPoint::before(Inst::new(inst)), from, to)?;
                }
            }
            // Without debug locations the verifier places its merges in another way.
            mutant.output.debug_locations.clear();
            if mutant.rng.bool() {
                let (start, anywhere) = (ProgPoint::before(Inst(0)), from);
                mutant.output.debug_locations.push((0, start, start, anywhere));
            }
            oracle::checker(mutant.function, &mutant.output).err().map(drop)
        });
    }
}
