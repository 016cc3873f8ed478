//! How time and memory grow with the size of a function.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use strata_shapes::Family;

use crate::contender::Contender;
use crate::heap;
use crate::table::{Figure, Table};

const STACK: usize = 512 << 10;
/// The first size only foretells what the second will cost.
const SIZES: [usize; 4] = [1_000, 10_000, 100_000, 1_000_000];
/// A size is left out if the growth so far says that it would cost more than this.
const LIMIT: Price = Price { seconds: 30.0, bytes: 4e9 };
/// Backtracking is quadratic on several shapes, and would take most of the bench's time.
const BACKTRACKING_SECONDS: f64 = 1.0;
/// Further rounds over all the sizes, for as long as they have taken less than [`PATIENCE`].
const ROUNDS: usize = 9;
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Copy)]
struct Price {
    seconds: f64,
    bytes: f64,
}

/// A row for each family: the contender's time at each size and its worst growth from one size
/// to the next, then backtracking's.
pub fn table(contender: Contender, families: &[&Family]) -> Result<Table> {
    let mut table = Table::new([
        "shape",
        "10k, ms",
        "100k, ms",
        "1M, ms",
        "1M, MB",
        "time growth",
        "memory growth",
        "(bt) 100k, ms",
        "(bt) time growth",
        "(bt) memory growth",
    ]);
    for family in families {
        let ours = on_small_stack(|| prices(contender, family))?;
        let theirs = on_small_stack(|| prices(Contender::Backtracking, family))?;
        let milliseconds = |prices: &[Price], size: usize| {
            prices.get(size).map_or(f64::NAN, |price| price.seconds * 1e3)
        };
        let figures = [
            milliseconds(&ours, 1),
            milliseconds(&ours, 2),
            milliseconds(&ours, 3),
            ours.get(3).map_or(f64::NAN, |price| price.bytes / 1e6),
            worst_growth(&ours, |price| price.seconds),
            worst_growth(&ours, |price| price.bytes),
            milliseconds(&theirs, 2),
            worst_growth(&theirs, |price| price.seconds),
            worst_growth(&theirs, |price| price.bytes),
        ];
        let cells = figures.map(|figure| Figure::Amount(figure).to_string());
        table.row([family.name.to_owned()].into_iter().chain(cells));
    }
    Ok(table)
}

/// The largest factor between neighbouring sizes, leaving out the first if there are others.
fn worst_growth(prices: &[Price], measure: fn(&Price) -> f64) -> f64 {
    let steps = prices.windows(2).skip(usize::from(prices.len() > 2));
    steps.map(|pair| measure(&pair[1]) / measure(&pair[0])).fold(f64::NAN, f64::max)
}

fn on_small_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    thread::scope(|scope| {
        let thread = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work)?;
        thread.join().expect("the allocator panicked")
    })
}

/// The price of each size that is within the limit: memory from empty buffers, and the median
/// time with warm ones. A best time would favour the short runs, which can fit in a quiet moment.
///
/// The sizes take turns. Run twice in a row, a small function would find the caches filled
/// and the branch predictor trained, which no compiler's functions do.
fn prices(contender: Contender, family: &Family) -> Result<Vec<Price>> {
    let seconds = match contender {
        Contender::Backtracking => BACKTRACKING_SECONDS,
        _ => LIMIT.seconds,
    };
    let mut prices: Vec<Price> = Vec::new();
    let mut trials = Vec::new();
    for size in SIZES {
        if let [.., before, last] = prices[..]
            && (last.seconds.powi(2) / before.seconds > seconds
                || last.bytes.powi(2) / before.bytes > LIMIT.bytes)
        {
            break;
        }
        let (mut runner, function) = (contender.start(), family.function(size));
        let (time, usage) = heap::measure(|| runner.time(&function));
        prices.push(Price { seconds: time?.as_secs_f64(), bytes: usage.peak as f64 });
        trials.push((runner, function, Vec::new()));
    }
    let start = Instant::now();
    for _ in (0..ROUNDS).take_while(|_| start.elapsed() < PATIENCE) {
        for (runner, function, times) in &mut trials {
            times.push(runner.time(function)?);
        }
    }
    for ((.., times), price) in trials.iter_mut().zip(&mut prices) {
        times.sort_unstable();
        price.seconds = times[times.len() / 2].as_secs_f64();
    }
    Ok(prices)
}
