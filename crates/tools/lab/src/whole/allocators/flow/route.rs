//! The cheapest route of one web through the whole function.
//!
//! A backward sweep tells each segment what its successors would pay for each way of
//! arriving, and a forward sweep then chooses. At a join that is only an estimate, so
//! both sweeps run once more with the joins settled, which is exact.

use super::network::{Network, Node, Place, cheapest, least};
use super::path::{ByStored, Path};
use crate::whole::function::{Function, Point, SegmentId, early, late};
use crate::whole::rewrite::Home;
use crate::whole::webs::{WebId, Webs};

/// The weight of a block that never runs, so that it too gets sensible routes.
const LEAST_WEIGHT: f32 = 0.1;
/// An edit on an edge is taken to cost a little more, so that none is made for nothing.
const EDGE_BIAS: f32 = 1.01;

#[derive(Clone, Default)]
struct Route {
    /// Where it starts, and where it crosses each instruction. Empty until it is chosen.
    places: Vec<Place>,
    is_stored: bool,
    nodes: Vec<Node>,
}

pub(super) struct Router<'a> {
    function: &'a Function,
    webs: &'a Webs,
    pub network: Network<'a>,
    routes: Vec<Route>,
    /// For each segment, what it would pay from each start on. Once that is settled, only one is finite.
    starts: Vec<ByStored<Vec<f32>>>,
}

impl<'a> Router<'a> {
    pub fn new(function: &'a Function, webs: &'a Webs, network: Network<'a>) -> Self {
        let (count, free) = (function.segments.len(), vec![0.0; network.slot() + 1]);
        let (routes, starts) = (vec![Route::default(); count], vec![[free.clone(), free]; count]);
        Self { function, webs, network, routes, starts }
    }

    pub fn home(&self, segment: SegmentId, point: Point) -> Home {
        let first = early(self.function.segments[segment].insts().start);
        let place = self.routes[segment].places[(point + 1).saturating_sub(first) / 2];
        self.network.registers.get(place).map_or(Home::Slot, |&register| Home::Register(register))
    }

    /// Whether `web` shares a node with another.
    pub fn is_congested(&self, web: WebId) -> bool {
        let mut nodes = self.webs.members[web].iter().flat_map(|&it| &self.routes[it].nodes);
        nodes.any(|&node| self.network.loads[node] > 1)
    }

    /// Whether `web` ever leaves its register, or misses one that it has a reason to be in.
    pub fn has_edits(&self, web: WebId) -> bool {
        let members = &self.webs.members[web];
        let home = self.routes[members[0]].places[0];
        members.iter().any(|&segment| {
            let (data, Route { places, is_stored, .. }) =
                (&self.function.segments[segment], &self.routes[segment]);
            let mut operands = data.uses.iter().flat_map(|&inst| self.function.insts[inst].uses());
            let lasting = &places[..places.len() - usize::from(!data.outlives(data.end / 2))];
            *is_stored
                || lasting.iter().any(|&place| place != home)
                || operands.any(|it| it.segment == segment && it.is_fixed())
        })
    }

    pub fn reroute(&mut self, web: WebId) {
        let (function, members) = (self.function, &self.webs.members[web]);
        for &segment in members {
            let route = std::mem::take(&mut self.routes[segment]);
            route.nodes.iter().for_each(|&node| self.network.loads[node] -= 1);
            self.starts[segment].iter_mut().for_each(|costs| costs.fill(0.0));
        }
        let is_join = |&it: &SegmentId| function.segments[it].sources.len() > 1;
        let loops = |&it: &SegmentId| function.segments[it].sources.iter().any(|&from| from >= it);
        if members.iter().any(loops) {
            self.sweep_back(members, |_| true);
        }
        if members.iter().any(is_join) {
            let tables = self.sweep_back(members, |_| true);
            members.iter().zip(&tables).for_each(|(&it, tables)| self.choose(it, tables));
        }
        let tables = self.sweep_back(members, |segment| !is_join(&segment));
        members.iter().zip(&tables).for_each(|(&it, tables)| self.choose(it, tables));
        for &node in members.iter().flat_map(|&segment| &self.routes[segment].nodes) {
            self.network.loads[node] += 1;
        }
    }

    /// Solves each member's path, and prices the starts of those that are still `open`.
    fn sweep_back(
        &mut self,
        members: &[SegmentId],
        open: impl Fn(SegmentId) -> bool,
    ) -> Vec<ByStored<Vec<f32>>> {
        let mut all = Vec::new();
        for &segment in members.iter().rev() {
            let tables = [false, true].map(|is_stored| {
                self.path(segment, is_stored).solve(&self.ends(segment, is_stored))
            });
            if open(segment) {
                self.starts[segment] = self.price_starts(segment, &tables);
            }
            all.push(tables);
        }
        all.reverse();
        all
    }

    fn price_starts(&self, segment: SegmentId, tables: &ByStored<Vec<f32>>) -> ByStored<Vec<f32>> {
        let (weight, slot) = (self.weight(segment), self.network.slot());
        let [mut fresh, mut stored] = tables.each_ref().map(|table| table[..=slot].to_vec());
        fresh.iter_mut().zip(&stored).for_each(|(cost, other)| *cost = cost.min(other + weight));
        fresh[slot] = f32::INFINITY;
        if let Some(operand) = self.function.definition(segment) {
            self.definition_points(segment)
                .for_each(|it| self.network.charge(segment, it, weight, &mut fresh));
            self.network.restrict(operand.registers, &mut fresh);
            stored[..slot + usize::from(!operand.allows_slot)].fill(f32::INFINITY);
        }
        // Only differences matter, and small numbers keep them precise.
        let base = least(&fresh).min(least(&stored)).min(f32::MAX);
        fresh.iter_mut().chain(&mut stored).for_each(|cost| *cost -= base);
        [fresh, stored]
    }

    /// What the successors of `segment` would pay for it to end in each place.
    fn ends(&self, segment: SegmentId, is_stored: bool) -> Vec<f32> {
        let (slot, mut costs) = (self.network.slot(), vec![0.0; self.network.slot() + 1]);
        for &target in &self.function.segments[segment].targets {
            let (share, starts) = (self.share(segment, target), &self.starts[target]);
            let best = starts.each_ref().map(|costs| cheapest(costs).0);
            for (from, cost) in costs.iter_mut().enumerate() {
                let options =
                    [(from, false), (best[0], false), (from, true), (best[1], true), (slot, true)];
                *cost += least(&options.map(|to| {
                    share * starts[usize::from(to.1)][to.0]
                        + self.edge(segment, (from, is_stored), target, to)
                }));
            }
        }
        costs
    }

    /// The part of the cost of `target` that `source` answers for. The edges from outside a
    /// loop answer for all of it between them, since they settle how it starts.
    fn share(&self, source: SegmentId, target: SegmentId) -> f32 {
        let sources = self.function.segments[target].sources.iter();
        let rivals = sources.filter(|&&other| other < target || source >= target);
        self.weight(source) / rivals.map(|&other| self.weight(other)).sum::<f32>()
    }

    /// What the edits on an edge cost. Each end is a place, and whether the slot is good.
    fn edge(
        &self,
        source: SegmentId,
        from: (Place, bool),
        target: SegmentId,
        to: (Place, bool),
    ) -> f32 {
        let slot = self.network.slot();
        let stores = to.1 && !(from.1 && self.webs.of[source] == self.webs.of[target]);
        let writes = if to.0 == slot { stores && from.0 == slot } else { to.0 != from.0 };
        f32::from(u8::from(stores) + u8::from(writes)) * EDGE_BIAS * self.weight(source)
    }

    /// Settles the start of `segment`, given the routes that lead to it, and follows its path.
    fn choose(&mut self, segment: SegmentId, tables: &ByStored<Vec<f32>>) {
        let (function, weight, slot) = (self.function, self.weight(segment), self.network.slot());
        let data = &function.segments[segment];
        let input = function.reused_by(segment).and_then(|input| {
            let row = data.start / 2 - function.segments[input].insts().start;
            self.routes[input].places.get(row).copied()
        });
        let [fresh, stored] = [false, true].map(|is_stored| {
            let mut costs = self.starts[segment][usize::from(is_stored)].clone();
            for (to, cost) in costs.iter_mut().enumerate() {
                *cost += if input.is_some_and(|from| from != to) { weight } else { 0.0 };
                for &source in &data.sources {
                    let Route { places, is_stored: was_stored, .. } = &self.routes[source];
                    let edge =
                        |&from| self.edge(source, (from, *was_stored), segment, (to, is_stored));
                    *cost += places.last().map_or(0.0, edge);
                }
            }
            cheapest(&costs)
        });
        let enters_stored = stored.1 <= fresh.1;
        let start = if enters_stored { stored.0 } else { fresh.0 };
        let is_stored = enters_stored || tables[1][start] + weight < tables[0][start];

        let points = self.definition_points(segment).filter(|_| start != slot);
        let mut nodes: Vec<Node> = points.map(|point| self.network.node(point, start)).collect();
        let table = &tables[usize::from(is_stored)];
        let places = self.path(segment, is_stored).follow(table, start, &mut nodes);
        self.routes[segment] = Route { places, is_stored, nodes };
        self.starts[segment].iter_mut().for_each(|costs| costs.fill(f32::INFINITY));
        self.starts[segment][usize::from(enters_stored)][start] = 0.0;
    }

    /// The points at which the definition of `segment` takes up its register.
    fn definition_points(&self, segment: SegmentId) -> impl Iterator<Item = Point> + use<> {
        let data = &self.function.segments[segment];
        let (inst, reuses) = (data.start / 2, self.function.reused_by(segment).is_some());
        let first = if reuses { early(inst) } else { data.start };
        first..if data.enters { first } else { late(inst) + 1 }
    }

    fn path(&self, segment: SegmentId, is_stored: bool) -> Path<'_> {
        let Self { function, network, starts, .. } = self;
        Path { function, network, starts, segment, weight: self.weight(segment), is_stored }
    }

    fn weight(&self, segment: SegmentId) -> f32 {
        (self.function.weight(segment) as f32).max(LEAST_WEIGHT)
    }
}
