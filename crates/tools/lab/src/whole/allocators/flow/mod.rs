//! Koes and Goldstein's progressive allocator (section 2.5 of the survey).
//!
//! Each web is a commodity that flows through the registers and its slot. A register
//! carries one at a time, and that limit is replaced by tolls. They start as the Lagrange
//! multipliers of the bound. In each round webs take their cheapest routes, and tolls
//! rise where routes meet. The best allocation so far is kept, so more passes never hurt.

mod network;
mod path;
mod route;

use std::cmp::Reverse;

use super::saves;
use crate::Budget;
use crate::whole::dual;
use crate::whole::function::{Function, InstId};
use crate::whole::relaxation::{Detail, Relaxation};
use crate::whole::rewrite::{Assignment, Home, Plan};
use crate::whole::webs::{WebId, Webs};
use network::Network;
use route::Router;

/// On top of its toll, a register costs this much for each other web in it, in edits for
/// each point. That rises from round to round until the routes part.
const FIRST_PENALTY: f32 = 0.1;
const LAST_PENALTY: f32 = 4.0;
/// For each pass, its rounds, and how many more callee-saved registers it has than the bound.
const PASSES: [(u16, isize); 6] = [(6, 0), (6, 0), (6, 1), (6, -1), (18, 0), (18, 0)];
/// The steps that one round takes for each register and each member of a live set.
const STEPS_PER_NODE: usize = 30;

pub(super) fn allocate(
    function: &Function,
    webs: &Webs,
    mut budget: Budget,
) -> Result<Assignment, InstId> {
    let relaxation = Relaxation::new(function, Detail::Moves, budget);
    let solution = dual::solve(&relaxation.program, Budget(budget.0 / 2));
    let saved = solution.values[relaxation.saves].round() as usize;

    // Passes take the webs in the order of the program, and hottest first, by turns.
    let (costs, mut orders) =
        (webs.spill_costs(function), [(); 2].map(|()| Vec::from_iter(webs.ids())));
    orders[1].sort_by_key(|&web| Reverse(costs[web]));

    let mut best: Option<Assignment> = None;
    for ((rounds, extra), order) in PASSES.into_iter().zip(orders.iter().cycle()) {
        let count = saved.checked_add_signed(extra).filter(|&it| it <= function.optional.len());
        let Some(usable) = count.map(|count| saves::usable(function, count)) else { continue };
        let steps = function.size() * usable.len() * STEPS_PER_NODE * usize::from(rounds);
        let is_spent = budget.spend(steps).is_err();
        if best.as_ref().is_some_and(|best| is_spent || best.cost <= solution.bound) {
            break;
        }
        let network = Network::new(function, usable, &relaxation, &solution);
        let mut router = Router::new(function, webs, network);
        negotiate(&mut router, order, rounds);
        // In a crowd, routes can end up hopping between registers where one scan need not.
        let routed = |segment, point| router.home(segment, point);
        let scanned = |segment, point| match routed(segment, point) {
            Home::Slot => Home::Slot,
            _ => Home::AnyRegister,
        };
        for plan in [Plan { usable, home: &routed }, Plan { usable, home: &scanned }] {
            let candidates = best.into_iter().chain([plan.rewrite(function, webs)?]);
            best = candidates.min_by_key(|assignment| assignment.cost);
        }
    }
    Ok(best.expect("the first pass always runs"))
}

/// Routes every web. Routes that still meet at the end are parted by the rewriting.
fn negotiate(router: &mut Router<'_>, order: &[WebId], rounds: u16) {
    router.network.penalty = LAST_PENALTY;
    order.iter().for_each(|&web| router.reroute(web));
    for round in 1..=rounds {
        let progress = f32::from(round) / f32::from(rounds);
        router.network.penalty = FIRST_PENALTY + (LAST_PENALTY - FIRST_PENALTY) * progress.powi(3);
        router.network.adjust_tolls();
        for &web in order {
            if router.is_congested(web) || (round % 6 == 3 && router.has_edits(web)) {
                router.reroute(web);
            }
        }
    }
    // Whatever room is left now is free to take.
    router.network.lift_tolls();
    for &web in order.iter().chain(order.iter().rev()) {
        if router.is_congested(web) || router.has_edits(web) {
            router.reroute(web);
        }
    }
}
