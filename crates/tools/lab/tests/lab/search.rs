//! The cheapest allocation of a tiny function, by Dijkstra's search over all edits and operands.
//!
//! It shares nothing with the lab's model. A location holds the set of values that it
//! equals. The first edge to reach a join promises any part of what it brings, and the other
//! edges must keep that promise.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use strata_capture::{Capture, InstData};
use strata_lab::whole::Prices;
use upstream::{
    Operand, OperandConstraint, OperandKind, OperandPos, PReg, PRegSet, RegClass, VReg,
};

/// The registers, and then slots.
const LOCATIONS: usize = 4;
/// The search gives up after so many states.
const MAX_STATES: usize = 4_000;

/// For each location, a bit for each value.
type Contents = [u32; LOCATIONS];

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct State {
    /// The instructions that have been reached but not passed. The last is next.
    open: Vec<(usize, Contents)>,
    /// What each join that has been reached begins with.
    promises: Vec<(usize, Contents)>,
    /// A bit for each callee-saved register that has been written.
    saved: u8,
}

/// The least cost of any allocation with the slots that [`LOCATIONS`] leaves, if it is found in time.
pub fn optimum(function: &Capture, prices: &Prices) -> Option<u64> {
    let registers = PRegSet::from(function.env()).into_iter().count();
    let wanted = (0..function.insts.len()).map(|index| wanted(function, index)).collect();
    let search = Search { function, prices, registers, wanted };
    let start = State { open: vec![(0, Contents::default())], ..State::default() };
    let (mut queue, mut seen) = (BinaryHeap::from([(Reverse(0), start)]), HashSet::new());
    while let Some((Reverse(cost), state)) = queue.pop().filter(|_| seen.len() < MAX_STATES) {
        if state.open.is_empty() {
            return Some(cost);
        }
        if seen.insert(state.clone()) {
            for (edits, next) in search.successors(&state) {
                let saves =
                    2 * prices.weights[0] * u64::from((next.saved ^ state.saved).count_ones());
                queue.push((Reverse(cost + edits + saves), next));
            }
        }
    }
    None
}

struct Search<'a> {
    function: &'a Capture,
    prices: &'a Prices,
    registers: usize,
    /// Forgetting the other values makes more states alike.
    wanted: Vec<u32>,
}

impl Search<'_> {
    fn successors(&self, state: &State) -> Vec<(u64, State)> {
        let mut rest = state.clone();
        let (index, contents) = rest.open.pop().unwrap();
        let block = self.function.blocks.iter().position(|it| it.insts.contains(&index)).unwrap();
        let mut all = Vec::new();
        for (from, to) in (0..LOCATIONS * LOCATIONS).map(|it| (it / LOCATIONS, it % LOCATIONS)) {
            if from.min(to) < self.registers && contents[from] & !contents[to] != 0 {
                let (mut next, mut edited) = (rest.clone(), contents);
                edited[to] = contents[from];
                next.saved |= self.save(to);
                self.reach(&mut next, index, edited);
                all.push((self.prices.weights[block], next));
            }
        }

        let inst = &self.function.insts[index];
        let choices = |operand: &Operand| {
            (0..LOCATIONS).filter(|&it| self.admits(operand, it, &contents)).collect()
        };
        for places in product(inst.operands.iter().map(choices)) {
            let Some((after, saved)) = self.execute(inst, &places, contents) else { continue };
            let mut next = State { saved: rest.saved | saved, ..rest.clone() };
            if !inst.is_branch && !inst.is_ret {
                self.reach(&mut next, index + 1, after);
            }
            let mut states = vec![next];
            for edge in (0..self.function.blocks[block].succs.len()).filter(|_| inst.is_branch) {
                states = states.iter().flat_map(|it| self.follow(it, block, edge, after)).collect();
            }
            all.extend(states.into_iter().map(|state| (0, state)));
        }
        all
    }

    fn admits(&self, operand: &Operand, place: usize, contents: &Contents) -> bool {
        let fits = match operand.constraint() {
            OperandConstraint::Any => true,
            OperandConstraint::FixedReg(register) => register.hw_enc() == place,
            _ => place < self.registers,
        };
        fits && (operand.kind() == OperandKind::Def || contents[place] & bit(operand.vreg()) != 0)
    }

    /// The contents afterwards and the callee-saved registers written, if the operands can be in `places`.
    fn execute(
        &self,
        inst: &InstData,
        places: &[usize],
        mut contents: Contents,
    ) -> Option<(Contents, u8)> {
        let operands = || inst.operands.iter().zip(places.iter().copied());
        let mut written: Vec<usize> = inst.clobbers.into_iter().map(|it| it.hw_enc()).collect();
        for phase in [OperandPos::Early, OperandPos::Late] {
            for (operand, place) in
                operands().filter(|it| it.0.kind() == OperandKind::Def && it.0.pos() == phase)
            {
                if let OperandConstraint::Reuse(input) = operand.constraint() {
                    let reused = inst.operands[input].vreg();
                    let is_other =
                        |it: &Operand| it.kind() == OperandKind::Use && it.vreg() != reused;
                    if places[input] != place
                        || operands().any(|it| it.1 == place && is_other(it.0))
                    {
                        return None;
                    }
                }
                if written.contains(&place) {
                    return None;
                }
                written.push(place);
                contents[place] = bit(operand.vreg());
            }
            let mut reads =
                operands().filter(|it| it.0.kind() == OperandKind::Use && it.0.pos() == phase);
            if reads.any(|(operand, place)| contents[place] & bit(operand.vreg()) == 0) {
                return None;
            }
            inst.clobbers.into_iter().for_each(|register| contents[register.hw_enc()] = 0);
        }
        Some((contents, written.into_iter().fold(0, |all, place| all | self.save(place))))
    }

    fn follow(&self, state: &State, block: usize, edge: usize, contents: Contents) -> Vec<State> {
        let from = &self.function.blocks[block];
        let to = &self.function.blocks[from.succs[edge].index()];
        let (start, pairs) = (to.insts.start, to.params.iter().zip(&from.args[edge]));
        let brought = contents.map(|old| {
            let rename = |new: u32, (&parameter, &argument): (&VReg, &VReg)| {
                new & !bit(parameter) | if old & bit(argument) != 0 { bit(parameter) } else { 0 }
            };
            pairs.clone().fold(old, rename) & self.wanted[start]
        });
        if let Some((_, promise)) = state.promises.iter().find(|promise| promise.0 == start) {
            let is_kept = promise.iter().zip(brought).all(|(promised, has)| promised & !has == 0);
            return Vec::from_iter(is_kept.then(|| state.clone()));
        }
        let is_join = to.preds.len() > 1;
        let parts = |all: u32| match is_join {
            true => {
                std::iter::successors(Some(all), |part| Some(part.checked_sub(1)? & all)).collect()
            }
            false => vec![all],
        };
        let enter = |part: Vec<u32>| {
            let (mut next, part) = (state.clone(), Contents::try_from(part).unwrap());
            next.promises.extend(is_join.then_some((start, part)));
            self.reach(&mut next, start, part);
            next
        };
        product(brought.into_iter().map(parts)).into_iter().map(enter).collect()
    }

    fn reach(&self, state: &mut State, index: usize, contents: Contents) {
        state.open.push((index, contents.map(|values| values & self.wanted[index])));
    }

    fn save(&self, place: usize) -> u8 {
        u8::from(self.prices.callee_saved.contains(PReg::new(place, RegClass::Int))) << place
    }
}

/// The values that some path from an instruction reads or passes on before it defines them.
fn wanted(function: &Capture, index: usize) -> u32 {
    let (mut wanted, mut seen, mut pending) = (0, Vec::new(), vec![(index, 0)]);
    while let Some((index, mut defined)) = pending.pop() {
        let block = function.blocks.iter().find(|it| it.insts.contains(&index)).unwrap();
        for operand in function.insts[index..block.insts.end].iter().flat_map(|it| &it.operands) {
            match operand.kind() {
                OperandKind::Use => wanted |= bit(operand.vreg()) & !defined,
                OperandKind::Def => defined |= bit(operand.vreg()),
            }
        }
        wanted |= block.args.iter().flatten().fold(0, |all, &it| all | bit(it)) & !defined;
        for next in block.succs.iter().map(|it| &function.blocks[it.index()]) {
            let entry =
                (next.insts.start, next.params.iter().fold(defined, |all, &it| all | bit(it)));
            if !seen.contains(&entry) {
                seen.push(entry);
                pending.push(entry);
            }
        }
    }
    wanted
}

fn bit(value: VReg) -> u32 {
    1 << value.vreg()
}

/// Every way to take one item of each list.
fn product<T: Copy>(lists: impl Iterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    lists.fold(vec![Vec::new()], |heads, list| {
        heads
            .iter()
            .flat_map(|head| list.iter().map(move |&it| [head, &[it][..]].concat()))
            .collect()
    })
}
