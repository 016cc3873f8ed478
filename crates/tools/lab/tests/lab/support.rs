//! Seeded instances, and oracles that share no code with the algorithms.

use fastrand::Rng;
use strata_core::spill::solver::{self, Interval};
use strata_lab::{Graph, Jump, Move, Point, Problem, Set, Variable};

/// Runs `test` once for each seed, and names the seed if it panics.
pub fn for_seeds(count: u64, mut test: impl FnMut(&mut Rng)) {
    struct Seed(u64);
    impl Drop for Seed {
        fn drop(&mut self) {
            if std::thread::panicking() {
                eprintln!("seed {}", self.0);
            }
        }
    }
    for seed in (0..count).map(Seed) {
        test(&mut Rng::with_seed(seed.0));
    }
}

/// The kind of problem to generate.
#[derive(Clone, Copy)]
pub struct Shape {
    pub variables: usize,
    pub points: usize,
    /// The most chads at a point.
    pub holes: usize,
    pub branches: bool,
}

impl Shape {
    pub const SMALL: Self = Self { variables: 10, points: 10, holes: 0, branches: true };
    pub const LARGE: Self = Self { variables: 70, points: 50, ..Self::SMALL };
}

/// Weights from a narrow range, which makes ties, or from a wide one.
pub fn weights(rng: &mut Rng, count: usize) -> Vec<u32> {
    let heaviest = [1, 3, 20, 1 << 20][rng.usize(..4)];
    (0..count).map(|_| rng.u32(1..=heaviest)).collect()
}

/// Random subtrees of a random tree, with moves between some of them.
pub fn problem(rng: &mut Rng, shape: Shape) -> Problem {
    let count = rng.usize(shape.variables / 2..=shape.variables);
    let length = rng.usize(shape.points / 2..=shape.points);
    let roots: Vec<usize> =
        (0..count).map(|_| rng.usize(..length).min(rng.usize(..length))).collect();
    let survival = rng.u8(55..90);
    let mut points: Vec<Point> = Vec::new();
    for index in 0..length {
        let leap = if shape.branches && rng.bool() { rng.usize(1..=index.clamp(1, 5)) } else { 1 };
        let parent = index.checked_sub(leap);
        let inherited = parent.iter().flat_map(|&parent| points[parent].live.iter());
        let live: Set = (inherited.filter(|_| rng.u8(..100) < survival))
            .chain(Variable::all(count).filter(|&variable| roots[variable] == index))
            .collect();
        let holes = rng.usize(..=shape.holes);
        let chads = (0..holes).filter_map(|_| rng.choice(&live[..]).copied()).collect();
        points.push(Point { parent, live, chads });
    }
    let any = |rng: &mut Rng| Variable(rng.u32(..count as u32));
    let moves = (0..count / 2).map(|_| Move {
        source: any(rng),
        destination: any(rng),
        weight: rng.u32(1..9),
    });
    let jumps = vec![Jump { from: length - 1, to: 0, moves: moves.collect() }];
    Problem { weights: weights(rng, count), points, jumps }
}

/// Random intervals, some empty or weightless, under uneven capacities.
pub fn intervals(rng: &mut Rng, shape: Shape) -> solver::Problem {
    let length = rng.u32(1..=shape.points as u32);
    let weights = weights(rng, shape.variables);
    let interval = |weight: u32| {
        let start = rng.u32(..length);
        let end = rng.u32(start..=length.min(start + 15));
        Interval { start, end, weight: if rng.u8(..10) == 0 { 0 } else { weight } }
    };
    let intervals = weights.into_iter().map(interval).collect();
    let most = rng.u32(1..8);
    solver::Problem {
        capacities: (0..length).map(|_| rng.u32(most / 3..=most)).collect(),
        intervals,
    }
}

/// Any graph on up to `most` vertices.
pub fn graph(rng: &mut Rng, most: usize) -> Graph {
    let (count, density) = (rng.usize(1..=most), rng.u8(10..90));
    let pairs = Variable::all(count).flat_map(|one| (0..one.0).map(move |it| (one, Variable(it))));
    Graph::new(count, pairs.filter(|_| rng.u8(..100) < density))
}

/// Every way to spill some of `count` variables.
pub fn all_spills(count: usize) -> impl Iterator<Item = Vec<bool>> {
    (0..1u32 << count).map(move |bits| (0..count).map(|bit| bits >> bit & 1 == 1).collect())
}

/// The least cost of the spills that pass `test`.
pub fn brute_force(weights: &[u32], test: impl Fn(&[bool]) -> bool) -> Option<u64> {
    all_spills(weights.len()).filter(|it| test(it)).map(|it| strata_lab::cost(weights, &it)).min()
}

/// Whether `spills` leaves at most `registers` in use at every point.
pub fn fits(problem: &Problem, registers: usize, spills: &[bool]) -> bool {
    problem.points.iter().all(|point| {
        point.live.iter().filter(|&it| !spills[it] || point.chads.contains(it)).count() <= registers
    })
}

/// The same for intervals.
pub fn intervals_fit(problem: &solver::Problem, spills: &[bool]) -> bool {
    (0..).zip(&problem.capacities).all(|(point, &capacity)| {
        let kept = problem.intervals.iter().zip(spills).filter(|(_, spilled)| !**spilled);
        kept.filter(|(interval, _)| interval.points().contains(&point)).count() <= capacity as usize
    })
}

/// The variables that `letters` name: `a` is the first.
pub fn named(letters: &str) -> impl Iterator<Item = Variable> + Clone {
    letters.bytes().map(|letter| Variable(u32::from(letter - b'a')))
}

/// A line of points with these live sets, and weights of 1.
pub fn line(live: &[&str]) -> Problem {
    let last = live.iter().flat_map(|letters| named(letters)).max().unwrap();
    let point = |(index, letters): (usize, &&str)| Point {
        parent: index.checked_sub(1),
        live: named(letters).collect(),
        chads: Set::EMPTY,
    };
    let points = live.iter().enumerate().map(point).collect();
    Problem { weights: vec![1; last.0 as usize + 1], points, jumps: Vec::new() }
}
