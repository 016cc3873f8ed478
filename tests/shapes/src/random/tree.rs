//! A program as a tree of text, which can be shrunk without knowing what it means.
//!
//! Whatever makes a loop end is in the loop's own text, so no removal can make a program run for
//! ever. A removal can make it invalid or make it trap; the caller's test refuses those.

use std::fmt;

/// A piece of WebAssembly text with lists of statements inside it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    opening: String,
    /// Each list, and the text that follows it.
    bodies: Vec<(Vec<Statement>, String)>,
}

impl Statement {
    pub(super) fn new(opening: impl Into<String>) -> Statement {
        Statement { opening: opening.into(), bodies: Vec::new() }
    }

    /// Appends `body`, and then the text `closing`.
    pub(super) fn then(mut self, body: Vec<Statement>, closing: impl Into<String>) -> Statement {
        self.bodies.push((body, closing.into()));
        self
    }

    /// Removes statements, and replaces others by their insides, for as long as `still_holds`
    /// accepts the result.
    #[must_use]
    pub fn shrink(mut self, mut still_holds: impl FnMut(&Statement) -> bool) -> Statement {
        loop {
            let before = self.clone();
            let mut list = 0;
            while self.list(&mut { list }).is_some() {
                self.shrink_list(list, &mut still_holds);
                list += 1;
            }
            if self == before {
                return self;
            }
        }
    }

    /// Tries to remove runs of statements from one list, long runs first, and then to unwrap each.
    fn shrink_list(&mut self, list: usize, still_holds: &mut impl FnMut(&Statement) -> bool) {
        let statements =
            |tree: &mut Statement| tree.list(&mut { list }).expect("the list exists").clone();
        let mut replace = |tree: &mut Statement, range, replacement: Vec<Statement>| {
            let mut candidate = tree.clone();
            candidate.list(&mut { list }).expect("the list exists").splice(range, replacement);
            let holds = still_holds(&candidate);
            if holds {
                *tree = candidate;
            }
            holds
        };
        let whole = statements(self).len();
        // A long list that cannot lose a fraction of itself is a crowd that matters as a whole.
        let shortest = (whole / FINEST_FRACTION).max(1);
        let lengths = std::iter::successors(Some(whole), |length| Some(length / 2));
        for length in lengths.take_while(|&length| length >= shortest) {
            // From the end, since uses come after what they use.
            for start in (0..statements(self).len()).step_by(length).rev() {
                let end = statements(self).len().min(start + length);
                replace(self, start..end, Vec::new());
            }
        }
        for (index, statement) in statements(self).into_iter().enumerate().rev() {
            let mut insides = statement.bodies.into_iter().map(|(body, _)| body);
            insides.any(|body| !body.is_empty() && replace(self, index..index + 1, body));
        }
    }

    /// The list that comes after `skipped` others, outermost first.
    fn list(&mut self, skipped: &mut usize) -> Option<&mut Vec<Statement>> {
        self.bodies.iter_mut().find_map(|(body, _)| {
            if *skipped == 0 {
                return Some(body);
            }
            *skipped -= 1;
            body.iter_mut().find_map(|statement| statement.list(skipped))
        })
    }

    fn write(&self, out: &mut fmt::Formatter<'_>, indent: usize) -> fmt::Result {
        writeln!(out, "{:indent$}{}", "", self.opening)?;
        for (body, closing) in &self.bodies {
            body.iter().try_for_each(|statement| statement.write(out, indent + 2))?;
            if !closing.is_empty() {
                writeln!(out, "{:indent$}{closing}", "")?;
            }
        }
        Ok(())
    }
}

/// The shortest run that is tried, as a fraction of its list. It bounds the tries in each round.
const FINEST_FRACTION: usize = 32;

impl fmt::Display for Statement {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(out, 0)
    }
}

#[test]
fn shrinking_keeps_only_what_the_test_needs() {
    let plain = |words: &str| words.split(' ').map(Statement::new).collect::<Vec<_>>();
    let choice = Statement::new("if").then(plain("a b"), "else").then(plain("c needle d"), "end");
    let repeat = Statement::new("loop").then([plain("e"), vec![choice]].concat(), "again");
    let tree = Statement::new("top").then([plain("f g h"), vec![repeat]].concat(), "");
    let small = tree.shrink(|tree| {
        let text = tree.to_string();
        text.contains("needle") && text.contains("loop")
    });
    assert_eq!(small.to_string(), "top\n  loop\n    needle\n  again\n");
}
