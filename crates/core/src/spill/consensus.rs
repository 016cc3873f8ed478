//! The quick way into a join: nothing is weighed, so rows are combined a word at a time.
//!
//! A header admits what its loop mentions, and then what is at hand. Any other join admits
//! the near values that every busy edge holds. An edge that is rare beside the busiest has no
//! say, and loads what it lacks.

use super::glance::Near;
use super::ledger::Ledger;
use super::{Admission, Analysed, Plan};
use crate::collections::{ones_of, select};
use crate::model::{Block, Value};

/// An edge is busy if it runs this often beside the busiest.
const BUSY_SHARE: f32 = 0.28;
/// A parameter is admitted if this part of the join's runs bring it in a register.
const PARAMETER_SHARE: f32 = 0.4;
/// What a register is worth on each trip round a loop: to a parameter, to another value that
/// the loop mentions, and to one that only passes through.
const PARAMETER_WORTH: f32 = 0.8;
const MENTIONED_WORTH: f32 = 0.6;
const PASSING_WORTH: f32 = 0.4;

/// Admits values to one join until there is no room.
struct Door<'a> {
    input: Analysed<'a>,
    join: Block,
    ledger: &'a mut Ledger,
    plan: &'a mut Plan,
    room: usize,
}

pub(super) fn admit(
    input: Analysed<'_>,
    join: Block,
    near: Near<'_>,
    ledger: &mut Ledger,
    plan: &mut Plan,
) {
    let room = (plan.usable - input.code.barred(join)).len();
    let mut door = Door { input, join, ledger, plan, room };
    if input.flow.is_header(join) {
        door.enter_loop(near.0);
    } else {
        door.follow_busy_edges(near.0);
    }
    plan.admissions.finish(join);
}

impl Door<'_> {
    #[inline]
    fn follow_busy_edges(&mut self, near: &[u64]) {
        let (Analysed { flow, code, .. }, join) = (self.input, self.join);
        let predecessors = flow.earlier_predecessors(join);
        let busiest = predecessors.iter().map(|&from| flow[from].frequency).fold(0.0, f32::max);
        for (word, &near) in near.iter().enumerate() {
            let (mut common, mut unsaved) = (near, 0);
            for &from in predecessors {
                let is_busy = flow[from].frequency >= busiest * BUSY_SHARE;
                common &= select(is_busy, self.ledger.resident[from][word], u64::MAX);
                unsaved |= self.ledger.unsaved[from][word];
            }
            self.admit_columns(word, common, unsaved, 1.0);
        }
        for parameter in code.parameters(join).iter() {
            if self.arrivals(predecessors, parameter) > flow[join].frequency * PARAMETER_SHARE {
                self.admit_parameter(parameter, 1.0);
            }
        }
    }

    fn enter_loop(&mut self, mentioned: &[u64]) {
        let Analysed { code, liveness, .. } = self.input;
        let parameters = code.parameters(self.join).iter();
        let is_mentioned = |parameter: &Value| liveness.bit(*parameter).is_in(mentioned);
        for parameter in parameters.clone().filter(is_mentioned) {
            self.admit_parameter(parameter, PARAMETER_WORTH);
        }
        self.admit_to_loop(MENTIONED_WORTH, |word, held| mentioned[word] & held);
        self.admit_to_loop(MENTIONED_WORTH, |word, held| mentioned[word] & !held);
        self.admit_to_loop(PASSING_WORTH, |word, held| held & !mentioned[word]);
        for parameter in parameters.filter(|parameter| !is_mentioned(parameter)) {
            self.admit_parameter(parameter, PARAMETER_WORTH);
        }
    }

    /// Admits what `pick` makes of each word of the values that some edge holds.
    #[inline]
    fn admit_to_loop(&mut self, worth: f32, pick: impl Fn(usize, u64) -> u64) {
        for word in 0..self.input.liveness.width() {
            let (mut held, mut unsaved) = (0, 0);
            for &from in self.input.flow.earlier_predecessors(self.join) {
                held |= self.ledger.resident[from][word];
                unsaved |= self.ledger.unsaved[from][word];
            }
            self.admit_columns(word, pick(word, held), unsaved, worth);
        }
    }

    /// Admits the live values among `columns`. `worth` is for one run of the join.
    #[inline]
    fn admit_columns(&mut self, word: usize, columns: u64, unsaved: u64, worth: f32) {
        let (Analysed { flow, liveness, .. }, join) = (self.input, self.join);
        let (worth, live) = (worth * flow[join].frequency, columns & liveness.live_in(join)[word]);
        let mut left = live;
        for bit in ones_of(word, live).take(self.room) {
            self.plan.admissions.push(Admission { value: self.ledger.owners[bit], worth });
            left &= left - 1;
            self.room -= 1;
        }
        self.ledger.resident[join][word] |= live & !left;
        self.ledger.unsaved[join][word] |= live & !left & unsaved;
    }

    #[inline]
    fn admit_parameter(&mut self, value: Value, worth: f32) {
        let (Analysed { flow, liveness, pressure, .. }, join) = (self.input, self.join);
        if self.room > 0 && !(pressure.is_dead_parameter(value) || liveness.is_untracked(value)) {
            self.plan.admissions.push(Admission { value, worth: worth * flow[join].frequency });
            liveness.bit(value).add_to(&mut self.ledger.resident[join]);
            liveness.bit(value).add_to(&mut self.ledger.unsaved[join]);
            self.room -= 1;
        }
    }

    /// How often the argument for `parameter` arrives in a register.
    #[inline]
    fn arrivals(&self, predecessors: &[Block], parameter: Value) -> f32 {
        let Analysed { flow, code, liveness, .. } = self.input;
        let on_edge = |&from: &Block| {
            let argument = liveness.bit(code.incoming(parameter, self.join, from));
            flow[from].frequency * f32::from(argument.is_in(&self.ledger.resident[from]))
        };
        predecessors.iter().map(on_edge).sum()
    }
}
