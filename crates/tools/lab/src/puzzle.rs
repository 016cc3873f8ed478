//! Pereira and Palsberg's puzzles, for registers that alias in pairs.
//!
//! In elementary form, each instruction is a problem of its own. The board has an area
//! for each pair of registers: a column for each half, an upper row for the moment before
//! the instruction and a lower for the moment after. Pre-coloured values fill squares, and
//! each other value is a piece.
//!
//! The solver takes linear time and fails only if there is no solution. Pieces go from the
//! most particular to the least, and each to where it leaves most room for the rest.

/// When a value is live.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// It dies at the instruction, and takes the upper row.
    X,
    /// It lives across the instruction, and takes both rows.
    Y,
    /// It is defined by the instruction, and takes the lower row.
    Z,
}

/// A value that needs a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    /// Its rows.
    pub kind: Kind,
    /// Whether it takes a whole pair, rather than half.
    pub is_wide: bool,
}

/// Where a piece goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// The pair of registers.
    pub area: usize,
    /// Which half, 0 or 1. It is 0 for a wide piece.
    pub column: usize,
}

/// The filled squares of a pair of registers. Bits 0 and 1 are the upper row, and bits 2
/// and 3 the lower. A register with no alias is an area with one column filled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Area(pub u8);

const WIDE_X: Piece = Piece { kind: Kind::X, is_wide: true };
const WIDE_Y: Piece = Piece { kind: Kind::Y, is_wide: true };
const WIDE_Z: Piece = Piece { kind: Kind::Z, is_wide: true };
const NARROW_X: Piece = Piece { kind: Kind::X, is_wide: false };
const NARROW_Y: Piece = Piece { kind: Kind::Y, is_wide: false };
const NARROW_Z: Piece = Piece { kind: Kind::Z, is_wide: false };

impl Area {
    /// The area with `piece` added at `column`, if it fits there.
    pub fn with(self, piece: Piece, column: usize) -> Option<Self> {
        let columns = match (piece.is_wide, column) {
            (true, 0) => 0b11,
            (false, 0 | 1) => 1 << column,
            _ => return None,
        };
        let squares = match piece.kind {
            Kind::X => columns,
            Kind::Y => columns | columns << 2,
            Kind::Z => columns << 2,
        };
        (self.0 & squares == 0).then_some(Self(self.0 | squares))
    }

    fn fit(self, piece: Piece) -> Option<(usize, Self)> {
        (0..2).find_map(|column| Some((column, self.with(piece, column)?)))
    }

    fn is_empty(self) -> bool {
        self.0 == 0
    }
}

/// A position for each of `pieces` on `board`, or `None` if they cannot all be placed.
pub fn solve(board: &[Area], pieces: &[Piece]) -> Option<Vec<Position>> {
    let mut game = Game { board: board.to_vec(), pieces, positions: vec![None; pieces.len()] };
    game.place(WIDE_Y, usize::MAX, |_| true);

    // A wide X or Z costs the narrow Ys nothing in an area with no free column, one column
    // in an area with one, and two in an empty area, which an X and a Z can share. So
    // empty areas are opened only for those that fit nowhere else, and are then filled.
    for wide in [WIDE_X, WIDE_Z] {
        game.place(wide, usize::MAX, |area| area.fit(NARROW_Y).is_none());
    }
    let overflow = |wide: Piece| {
        let begun = game.board.iter().filter(|area| !area.is_empty() && area.fit(wide).is_some());
        game.waiting(wide).count().saturating_sub(begun.count())
    };
    let opened = overflow(WIDE_X).max(overflow(WIDE_Z));
    let shared = game.place(WIDE_X, opened, Area::is_empty);
    game.place(WIDE_Z, shared, |area| area.fit(NARROW_Y).is_none());
    game.place(WIDE_Z, opened - shared, Area::is_empty);
    for wide in [WIDE_X, WIDE_Z] {
        game.place(wide, usize::MAX, |area| !area.is_empty());
    }

    // Any square will do for a narrow X or Z, so it does not matter which columns the Ys take.
    for narrow in [NARROW_Y, NARROW_X, NARROW_Z] {
        game.place(narrow, usize::MAX, |_| true);
    }
    game.positions.into_iter().collect()
}

struct Game<'a> {
    board: Vec<Area>,
    pieces: &'a [Piece],
    positions: Vec<Option<Position>>,
}

impl Game<'_> {
    /// The pieces like `piece` that have no position yet.
    fn waiting(&self, piece: Piece) -> impl Iterator<Item = usize> {
        (0..self.pieces.len())
            .filter(move |&it| self.pieces[it] == piece && self.positions[it].is_none())
    }

    /// Puts up to `most` pieces like `piece` in areas that `suit`, and tells how many.
    fn place(&mut self, piece: Piece, most: usize, suit: impl Fn(Area) -> bool) -> usize {
        let mut waiting: Vec<usize> = self.waiting(piece).take(most).collect();
        let count = waiting.len();
        for (index, area) in self.board.iter_mut().enumerate() {
            while let Some((column, filled)) = area.fit(piece).filter(|_| suit(*area))
                && let Some(next) = waiting.pop()
            {
                (*area, self.positions[next]) = (filled, Some(Position { area: index, column }));
            }
        }
        count - waiting.len()
    }
}
