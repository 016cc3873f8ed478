//! Spreads work over the cores: each thread takes the next item until none is left.

use std::num::NonZero;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use anyhow::Result;

/// The result of `work` for each item, in order, or the first error.
pub fn map_in_parallel<T: Sync, R: Send + Sync>(
    items: &[T],
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let results: Vec<OnceLock<Result<R>>> = items.iter().map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, NonZero::get) {
            scope.spawn(|| {
                while let index = next.fetch_add(1, Ordering::Relaxed)
                    && let Some(item) = items.get(index)
                {
                    results[index].get_or_init(|| work(item));
                }
            });
        }
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}

#[cfg(test)]
mod tests {
    use anyhow::ensure;

    use super::*;

    #[test]
    fn results_and_the_first_error_follow_the_order_of_the_items() {
        let items: Vec<u32> = (0..1000).collect();
        assert_eq!(map_in_parallel(&items, |&item| Ok(item)).unwrap(), items);
        let refuse_large = |&item: &u32| {
            ensure!(item < 500, "{item}");
            Ok(())
        };
        assert_eq!(map_in_parallel(&items, refuse_large).unwrap_err().to_string(), "500");
    }
}
