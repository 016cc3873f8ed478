//! The puzzle solver against brute force.

use fastrand::Rng;
use strata_lab::puzzle::{Area, Kind, Piece, solve};

fn is_solvable(board: &mut [Area], pieces: &[Piece]) -> bool {
    let Some((&piece, rest)) = pieces.split_first() else {
        return true;
    };
    (0..2 * board.len()).any(|place| {
        let (index, before) = (place / 2, board[place / 2]);
        // An area like an earlier one has been tried.
        let filled = before.with(piece, place % 2).filter(|_| !board[..index].contains(&before));
        filled.is_some_and(|filled| {
            board[index] = filled;
            let is_solved = is_solvable(board, rest);
            board[index] = before;
            is_solved
        })
    })
}

fn squares(piece: Piece) -> u32 {
    Area::default().with(piece, 0).unwrap().0.count_ones()
}

#[test]
fn a_puzzle_is_solved_exactly_if_it_can_be() {
    let mut verdicts = [0; 2];
    for seed in 0..30_000 {
        let mut random = Rng::with_seed(seed);
        let area = |_| Area(if random.bool() { 0 } else { random.u8(..16) & random.u8(..16) });
        let mut board: Vec<Area> = (0..1 + seed % 5).map(area).collect();
        // Pieces of no more than the free area, so that only their shapes can be to blame.
        let mut room: u32 = board.iter().map(|area| 4 - area.0.count_ones()).sum();
        let mut pieces = Vec::new();
        loop {
            let kind = [Kind::X, Kind::Y, Kind::Z][random.usize(..3)];
            let piece = Piece { kind, is_wide: random.bool() };
            let Some(left) = room.checked_sub(squares(piece)) else { break };
            room = left;
            pieces.push(piece);
        }

        let solution = solve(&board, &pieces);
        let mut largest_first = pieces.clone();
        largest_first.sort_by_key(|&piece| 4 - squares(piece));
        assert_eq!(solution.is_some(), is_solvable(&mut board, &largest_first), "seed {seed}");
        verdicts[usize::from(solution.is_some())] += 1;
        for (&piece, position) in pieces.iter().zip(solution.iter().flatten()) {
            let filled = board[position.area].with(piece, position.column);
            board[position.area] = filled.unwrap_or_else(|| panic!("seed {seed}: pieces overlap"));
        }
    }
    assert!(verdicts.iter().all(|&count| count > 5000), "{verdicts:?}");
}
