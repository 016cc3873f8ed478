//! What a comparison has found, for each file and each function.

use super::measures::{ALLOCATORS, BASELINE, Columns, LAYERED};

/// How many functions are listed among the best, and again among the worst.
const DIFFERENCES_LISTED: usize = 5;

pub struct FileComparison {
    pub name: String,
    /// A capture has none.
    pub target: Option<String>,
    pub total: Columns,
    pub functions: Vec<FunctionComparison>,
    /// Why a column is missing.
    pub errors: [Option<String>; ALLOCATORS.len()],
    /// If the program was run.
    pub exit_status: Option<i32>,
}

pub struct FunctionComparison {
    pub name: String,
    pub index: usize,
    pub columns: Columns,
}

impl FunctionComparison {
    /// The instructions that Strata adds, less those that the baseline adds.
    pub fn difference(&self) -> i64 {
        let overhead = |column: usize| Some(self.columns[column]?.stats.overhead() as i64);
        overhead(LAYERED).zip(overhead(BASELINE)).map_or(0, |(ours, theirs)| ours - theirs)
    }
}

/// The sum over `files`, which is not empty. A column that is missing from one is missing from
/// the sum.
pub fn sum(files: &[FileComparison]) -> Columns {
    std::array::from_fn(|column| {
        files[1..].iter().try_fold(files[0].total[column]?, |mut sum, file| {
            sum += file.total[column]?;
            Some(sum)
        })
    })
}

/// The functions where Strata gains most, then those where it loses most.
pub fn differences(files: &[FileComparison]) -> Vec<(&FileComparison, &FunctionComparison)> {
    let mut all: Vec<_> = (files.iter())
        .flat_map(|file| file.functions.iter().map(move |function| (file, function)))
        .collect();
    all.sort_by_key(|(_, function)| function.difference());
    let gains = all.partition_point(|(_, function)| function.difference() < 0);
    let losses = all.len() - all.partition_point(|(_, function)| function.difference() <= 0);
    all.drain(gains.min(DIFFERENCES_LISTED)..all.len() - losses.min(DIFFERENCES_LISTED));
    all
}
