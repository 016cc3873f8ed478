//! Seeded random choices.

use std::ops::RangeInclusive;

pub(crate) struct Dice(fastrand::Rng);

impl Dice {
    pub fn new(seed: u64) -> Dice {
        // Neighbouring seeds must not give related cases.
        Dice(fastrand::Rng::with_seed(seed).fork())
    }

    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0.usize(..bound)
    }

    pub fn within(&mut self, range: RangeInclusive<usize>) -> usize {
        self.0.usize(range)
    }

    /// From 1 to `most`, each doubling of the size a third as likely as the last.
    pub fn size(&mut self, most: usize) -> usize {
        let mut bound = 4;
        while bound < most && self.percent(33) {
            bound *= 2;
        }
        self.within(1..=bound.min(most))
    }

    /// A percentage for a feature of one case: often zero, so that the other
    /// features are also tried without it, and now and then very high.
    pub fn rate(&mut self) -> usize {
        self.pick(&[0, 0, 0, 5, 15, 30, 70])
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    pub fn choose<T>(&mut self, items: impl IntoIterator<Item = T>) -> Option<T> {
        self.0.choice(items.into_iter().collect::<Vec<_>>())
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        self.0.shuffle(items);
    }

    pub fn bytes(&mut self, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        self.0.fill(&mut bytes);
        bytes
    }
}
