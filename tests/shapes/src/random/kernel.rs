//! Kernels: loops that work on every variable on every trip, as ciphers, hashes and filters do.
//!
//! Other statements pick a few variables at random, so a loop of them seldom needs every register
//! all the way round.

use super::expression::Variable;
use super::{OUTPUT, Scope, Statement, Writer, weighted};

/// What a kernel does with its variables.
#[derive(Clone, Copy)]
enum Pattern {
    /// Each takes in its neighbour, and changes another in turn, as in a cipher's quarter round.
    Rounds,
    /// Each takes in any others, as an accumulator does.
    Sums,
    /// Each is compared with a new value and then replaced by it, as in a difference filter.
    Previous,
    /// Each takes the next one's value, as in a delay line.
    Shift,
    /// Each may change places with another, as in a sorting network.
    Exchanges,
}

impl Writer<'_> {
    /// The body of the outermost loop: a kernel, or a loop round one between other statements.
    pub(super) fn nest(&mut self, scope: &Scope) -> Vec<Statement> {
        if self.chance(75) {
            return self.kernel(scope);
        }
        let (scope, size) = (&mut scope.clone(), self.rng.usize(0..=4));
        let mut body = self.statements(scope, size);
        body.push(self.repeat_with(scope, Self::kernel));
        body.extend(self.statements(scope, size));
        body
    }

    /// Some of its steps may be conditional, and a few other statements come between them.
    fn kernel(&mut self, scope: &Scope) -> Vec<Statement> {
        use Pattern::{Exchanges, Previous, Rounds, Shift, Sums};
        let mut state = scope.variables.clone();
        state.retain(|it| !it.is_constant && it.ty == self.style.types[0]);
        self.rng.shuffle(&mut state);
        let pattern = self.pick(&[Rounds, Sums, Previous, Shift, Exchanges]);
        let steps = match pattern {
            Shift => state.len().min(1),
            _ => state.len(),
        };
        let conditional = weighted(self.rng, &[(6, 0), (1, 10), (1, 40), (1, 100)]);
        let mut body = Vec::new();
        for _ in 0..steps {
            let mut step = Statement::new(self.step(scope, pattern, &state));
            if self.chance(conditional) {
                let opening = Statement::new(format!("(if {} (then", self.condition(scope)));
                step = opening.then(vec![step], "))");
            }
            body.push(step);
            state.rotate_left(1);
        }
        for _ in 0..self.rng.usize(0..=3) {
            let (place, other) = (self.rng.usize(..=body.len()), self.block(scope, 1));
            body.splice(place..place, other);
        }
        body
    }

    /// The work of `pattern` on the first of the `state`.
    fn step(&mut self, scope: &Scope, pattern: Pattern, state: &[Variable]) -> String {
        let set =
            |variable: Variable, value: &str| format!("(local.set $v{} {value})", variable.local);
        let [first, second, third] = [0, 1, 2].map(|index| state[index % state.len()]);
        let (ty, old) = (first.ty, first.get());
        let only = |variable: Variable| Scope { variables: vec![variable], ..scope.clone() };
        match pattern {
            Pattern::Rounds => {
                let sum = self.operation(&only(second), ty, &old, 0);
                let mixed = self.operation(&only(first), ty, &third.get(), 1);
                set(first, &sum) + &set(third, &mixed)
            }
            Pattern::Sums => set(first, &self.operation(scope, ty, &old, 1)),
            Pattern::Previous => {
                let (new, load) = (self.local(ty), self.load(scope, &format!("{ty}.load"), 0));
                let value = self.operation(scope, ty, &load, 0);
                let change = self.operation(&only(first), ty, &new.get(), 0);
                let address = format!("offset={OUTPUT} (local.get $v{})", scope.position);
                let store = format!("({ty}.store {address} {change})");
                set(new, &value) + &store + &set(first, &new.get())
            }
            Pattern::Shift => {
                let taps = 0..self.rng.usize(1..=state.len());
                let value = taps.fold(old, |value, _| self.operation(scope, ty, &value, 0));
                let moves = state.windows(2).map(|pair| set(pair[0], &pair[1].get()));
                let last = state[state.len() - 1].local;
                format!("{value} {} (local.set $v{last})", moves.collect::<String>())
            }
            Pattern::Exchanges => {
                let (other, condition) = (self.pick(state), self.condition(scope));
                let swap = format!("{old} {} {}", set(first, &other.get()), set(other, ""));
                format!("(if {condition} (then {swap}))")
            }
        }
    }
}
