//! Whether `k` registers suffice on a machine that cannot swap two of them, after
//! section 4.2 of Bouchez, Darte, Guillon and Rastello.
//!
//! With one register free, moves can make any permutation, so only *full* points,
//! where `k` variables are live, constrain each other. Between two of them every
//! variable stays where it is, and a new one takes the register of the one that
//! died. Each connected set of full points thus has one colouring up to renaming:
//! propagate it, and see whether it agrees with itself round the cycles.
//!
//! The program need not be in SSA form, but must have no critical edge.

use crate::graph::least_free_colour;
use crate::{Move, Problem, Variable};

/// Why colour propagation found no colouring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// More variables are live at some point than there are registers.
    Pressure,
    /// Two paths to this point disagree, so it takes a swap or a spill.
    Mismatch(usize),
    /// This full point defines several variables at once after another full point.
    /// The question is NP-complete for such programs, and is left open.
    SimultaneousDefinitions(usize),
}

/// One direction of a control-flow edge.
struct Link {
    to: usize,
    /// The places, in the two live sets, of what should stay in its register.
    pairs: Vec<(usize, usize)>,
}

/// For each point, the register of each live variable, in the order of its set.
/// Where neighbouring points differ, a register is free to make the change.
pub fn colour_without_swaps(
    problem: &Problem,
    registers: usize,
) -> Result<Vec<Vec<usize>>, Obstacle> {
    if !problem.fits(registers) {
        return Err(Obstacle::Pressure);
    }
    let (rigid, loose) = links(problem, registers)?;
    let mut colours: Vec<Option<Vec<usize>>> = vec![None; problem.points.len()];
    for start in 0..colours.len() {
        if colours[start].is_some() {
            continue;
        }
        // Any colouring will do here. Copying a neighbour's saves moves.
        let mut inherited = vec![None; problem.points[start].live.len()];
        if let Some((link, known)) =
            loose[start].iter().find_map(|it| Some((it, colours[it.to].as_ref()?)))
        {
            for &(here, there) in &link.pairs {
                inherited[here] = Some(known[there]);
            }
        }
        let mut pending = vec![(start, complete(inherited))];
        while let Some((point, wanted)) = pending.pop() {
            match &colours[point] {
                Some(known) if *known != wanted => return Err(Obstacle::Mismatch(point)),
                Some(_) => continue,
                None => {}
            }
            for link in &rigid[point] {
                let mut forced = vec![None; registers];
                for &(here, there) in &link.pairs {
                    forced[there] = Some(wanted[here]);
                }
                pending.push((link.to, complete(forced)));
            }
            colours[point] = Some(wanted);
        }
    }
    Ok(colours.into_iter().flatten().collect())
}

fn complete(mut colours: Vec<Option<usize>>) -> Vec<usize> {
    for place in 0..colours.len() {
        if colours[place].is_none() {
            colours[place] = Some(least_free_colour(colours.iter().copied()));
        }
    }
    colours.into_iter().flatten().collect()
}

/// The links of each point.
type Links = Vec<Vec<Link>>;

/// The links on which no register is ever free, and the others.
fn links(problem: &Problem, registers: usize) -> Result<(Links, Links), Obstacle> {
    let points = &problem.points;
    let mut is_join = vec![false; points.len()];
    problem.jumps.iter().for_each(|jump| is_join[jump.to] = true);
    let jumps = problem.jumps.iter().map(|jump| (jump.from, jump.to, &jump.moves[..]));
    let steps = (0..points.len()).filter(|&to| !is_join[to]);
    let steps = steps.filter_map(|to| Some((points[to].parent?, to, &[][..])));

    let no_links = || -> Links { points.iter().map(|_| Vec::new()).collect() };
    let (mut rigid, mut loose) = (no_links(), no_links());
    for (from, to, moves) in jumps.chain(steps) {
        let (before, after) = (&points[from].live, &points[to].live);
        let (pairs, definitions) = carried(before, after, moves);
        // A value that is copied twice leaves a register free for the second copy.
        let is_rigid = before.len() == registers && pairs.len() + definitions == registers;
        if is_rigid && definitions > 1 {
            return Err(Obstacle::SimultaneousDefinitions(to));
        }
        let links = if is_rigid { &mut rigid } else { &mut loose };
        let backwards = pairs.iter().map(|&(here, there)| (there, here)).collect();
        links[to].push(Link { to: from, pairs: backwards });
        links[from].push(Link { to, pairs });
    }
    Ok((rigid, loose))
}

/// The places of each value that crosses an edge, once, and the count of new values.
fn carried(
    before: &[Variable],
    after: &[Variable],
    moves: &[Move],
) -> (Vec<(usize, usize)>, usize) {
    let (mut pairs, mut definitions) = (Vec::new(), 0);
    for (there, &variable) in after.iter().enumerate() {
        let copy = moves.iter().find(|copy| copy.destination == variable);
        match before.binary_search(&copy.map_or(variable, |copy| copy.source)) {
            Ok(here) => pairs.push((here, there)),
            Err(_) => definitions += 1,
        }
    }
    pairs.sort_unstable();
    pairs.dedup_by_key(|&mut (here, _)| here);
    (pairs, definitions)
}
