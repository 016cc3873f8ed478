//! Random statements. A size is about how many simple statements something holds.

use super::expression::{Type, Variable};
use super::{OUTPUT, Scope, Statement, Writer, weighted};

#[derive(Clone, Copy)]
enum Kind {
    Assignment,
    Declaration,
    Store,
    Copies,
    Call,
    Exit,
    Branch,
    Loop,
    Switch,
    Guards,
    Check,
}

impl Writer<'_> {
    /// Statements in sequence. The variables that they declare join `scope`.
    pub(super) fn statements(&mut self, scope: &mut Scope, mut size: usize) -> Vec<Statement> {
        let mut statements = Vec::new();
        while size > 0 {
            let (style, nests) = (self.style, size > 1);
            let weight = |weight: u32, allowed: bool| weight * u32::from(allowed);
            let kinds = [
                (45, Kind::Assignment),
                (10, Kind::Declaration),
                (8, Kind::Store),
                (weight(6, style.copies), Kind::Copies),
                (weight(10, !self.callees.is_empty()), Kind::Call),
                (weight(4, style.early_exits), Kind::Exit),
                (weight(16, style.branches), Kind::Branch),
                (weight(7, nests && scope.trips > 1), Kind::Loop),
                (weight(7, nests && style.switches), Kind::Switch),
                (weight(14, style.guards), Kind::Guards),
                (weight(10, style.guards), Kind::Check),
            ];
            let kind = weighted(self.rng, &kinds);
            let part = match kind {
                Kind::Branch | Kind::Guards => self.rng.usize(1..=size.div_ceil(2)),
                Kind::Loop | Kind::Switch => self.rng.usize(2..=size),
                _ => 1,
            };
            statements.push(match kind {
                Kind::Assignment => self.assignment(scope),
                Kind::Declaration => self.declaration(scope),
                Kind::Store => self.store(scope),
                Kind::Copies => self.copies(scope),
                Kind::Call => self.call(scope),
                Kind::Exit => self.exit(scope),
                Kind::Branch => self.branch(scope, part),
                Kind::Loop => self.repeat(scope, part - 1),
                Kind::Switch => self.switch(scope, part, None),
                Kind::Guards => self.guards(scope, part),
                Kind::Check => self.check(scope),
            });
            size -= part;
        }
        statements
    }

    /// Statements whose declarations end with them.
    pub(super) fn block(&mut self, scope: &Scope, size: usize) -> Vec<Statement> {
        self.statements(&mut scope.clone(), size)
    }

    /// A variable that may be assigned, of the type `ty` if that is given.
    fn destination(&mut self, scope: &Scope, ty: Option<Type>) -> Option<Variable> {
        let fits = |it: &&Variable| !it.is_constant && ty.is_none_or(|ty| ty == it.ty);
        let candidates: Vec<Variable> = scope.variables.iter().filter(fits).copied().collect();
        self.rng.choice(candidates)
    }

    fn assignment(&mut self, scope: &Scope) -> Statement {
        let Some(variable) = self.destination(scope, None) else { return self.store(scope) };
        let value = match self.chance(75) {
            true => self.operation(scope, variable.ty, &variable.get(), 2),
            false => self.expression(scope, variable.ty, 2),
        };
        Statement::new(format!("(local.set $v{} {value})", variable.local))
    }

    fn declaration(&mut self, scope: &mut Scope) -> Statement {
        let variable = self.variable();
        let value = self.expression(scope, variable.ty, 2);
        scope.variables.push(variable);
        Statement::new(format!("(local.set $v{} {value})", variable.local))
    }

    pub(super) fn store(&mut self, scope: &Scope) -> Statement {
        let ty = self.pick(self.style.types);
        let (offset, value) = (OUTPUT + self.rng.usize(..256), self.expression(scope, ty, 2));
        let address = format!("offset={offset} (local.get $v{})", scope.position);
        Statement::new(format!("({ty}.store {address} {value})"))
    }

    /// Each variable of a chain takes the next one's value. The last takes the first's, as in a
    /// swap, or something made from it, as in a recurrence or a hash's round.
    fn copies(&mut self, scope: &Scope) -> Statement {
        let Some(first) = self.destination(scope, None) else { return self.store(scope) };
        let mut chain = vec![first];
        for _ in 0..self.among(&[(3, 1..=2), (1, 3..=8)]) {
            let next = self.destination(scope, Some(first.ty));
            chain.extend(next.filter(|next| chain.iter().all(|it| it.local != next.local)));
        }
        let mut words: Vec<String> = chain[1..].iter().map(|variable| variable.get()).collect();
        words.push(match self.chance(30) {
            true => first.get(),
            false => self.operation(scope, first.ty, &first.get(), 1),
        });
        words.extend(chain.iter().rev().map(|it| format!("(local.set $v{})", it.local)));
        Statement::new(words.join(" "))
    }

    fn call(&mut self, scope: &mut Scope) -> Statement {
        let callees = self.callees.iter().enumerate().filter(|(_, it)| it.trips <= scope.trips);
        let callees: Vec<_> = callees.collect();
        let (index, callee) = self.pick(&callees);
        let mut words = vec![format!("(local.get $v{})", scope.position)];
        words.extend(callee.parameters.iter().map(|&ty| self.expression(scope, ty, 1)));
        words.push(match self.style.indirect_calls && self.chance(50) {
            true => {
                format!("(call_indirect{} (i32.const {index}))", callee.text(|_| String::new()))
            }
            false => format!("(call $f{index})"),
        });
        for &ty in callee.results.iter().rev() {
            let existing = self.destination(scope, Some(ty)).filter(|_| self.chance(50));
            let variable = existing.unwrap_or_else(|| *scope.variables.push_mut(self.local(ty)));
            words.push(format!("(local.set $v{})", variable.local));
        }
        Statement::new(words.join(" "))
    }

    /// A conditional `break`, `continue` or `return`.
    fn exit(&mut self, scope: &Scope) -> Statement {
        let Some(label) = scope.innermost.filter(|_| self.chance(80)) else {
            return self.early_return(scope);
        };
        let (condition, way) = (self.exit_condition(scope), self.pick(&["break", "continue"]));
        let size = self.rng.usize(0..=1);
        Statement::new(format!("(if {condition} (then"))
            .then(self.block(scope, size), format!("(br ${way}{label})))"))
    }

    pub(super) fn early_return(&mut self, scope: &Scope) -> Statement {
        let (condition, results) = (self.exit_condition(scope), self.results(scope));
        Statement::new(format!("(if {condition} (then {results} (return)))"))
    }

    pub(super) fn results(&mut self, scope: &Scope) -> String {
        scope.results.iter().map(|&ty| self.expression(scope, ty, 1)).collect()
    }

    fn branch(&mut self, scope: &Scope, size: usize) -> Statement {
        let opening = Statement::new(format!("(if {} (then", self.condition(scope)));
        if self.chance(60) {
            return opening.then(self.arm(scope, size), "))");
        }
        let first = self.rng.usize(1..=size);
        let opening = opening.then(self.arm(scope, first), ") (else");
        opening.then(self.arm(scope, (size - first).max(1)), "))")
    }

    /// An arm behind a chain of tests, as for `a && b && c`.
    fn guards(&mut self, scope: &Scope, size: usize) -> Statement {
        let (label, odds) = (self.label(), self.pick(&[0, 0, 1, 16, 64]));
        let tests = (0..self.rng.usize(2..=9)).map(|_| {
            Statement::new(format!(
                "(br_if $skip{label} {})",
                self.condition_with_odds(scope, odds)
            ))
        });
        let opening = Statement::new(format!("(block $skip{label}")).then(tests.collect(), "");
        opening.then(self.arm(scope, size), ")")
    }

    /// A test for an error that never occurs, often after a call.
    pub(super) fn check(&mut self, scope: &mut Scope) -> Statement {
        let call = (!self.callees.is_empty() && self.chance(50)).then(|| self.call(scope));
        let test = format!("(if {} (then", self.condition_with_odds(scope, 0));
        let handler = if self.chance(50) { self.arm(scope, 1) } else { Vec::new() };
        let exit = match self.chance(30) {
            true => "(unreachable)))".to_owned(),
            false => format!("{} (return)))", self.results(scope)),
        };
        Statement::new("").then(call.into_iter().collect(), test).then(handler, exit)
    }

    /// The arm of a branch or a switch. Many exist to make a call.
    fn arm(&mut self, scope: &Scope, size: usize) -> Vec<Statement> {
        let scope = &mut scope.clone();
        let call = (!self.callees.is_empty() && self.chance(30)).then(|| self.call(scope));
        let rest = self.statements(scope, size - usize::from(call.is_some()));
        call.into_iter().chain(rest).collect()
    }

    /// A loop round any statements, or a state machine.
    pub(super) fn repeat(&mut self, scope: &mut Scope, size: usize) -> Statement {
        self.repeat_with(scope, |writer, inside| {
            if writer.style.switches && writer.chance(25) {
                let state = writer.local(Type::I32);
                vec![writer.switch(inside, size, Some(state))]
            } else {
                writer.block(inside, size)
            }
        })
    }

    /// A loop round `body` that counts to a bound, or that scans the table for a small byte.
    pub(super) fn repeat_with(
        &mut self,
        scope: &mut Scope,
        body: impl FnOnce(&mut Self, &Scope) -> Vec<Statement>,
    ) -> Statement {
        let trips = self.among(&[(2, 2..=4), (4, 5..=30), (4, 31..=500)]).min(scope.trips);
        let [counter, other] =
            [(); 2].map(|()| Variable { is_constant: true, ..self.local(Type::I32) });
        let label = self.label();
        let mut inside = Scope {
            position: counter.local,
            innermost: Some(label),
            trips: scope.trips / trips,
            ..scope.clone()
        };
        if self.chance(40) && !self.style.kernels {
            // The other variables are idle until the loop is over.
            self.rng.shuffle(&mut inside.variables);
            inside.variables.truncate(self.rng.usize(2..=12));
        }

        let (name, start) =
            (format!("$v{}", counter.local), format!("(local.get $v{})", scope.position));
        let step = format!("(local.tee {name} (i32.add {} (i32.const 1)))", counter.get());
        let (opening, again) = match self.rng.u32(..10) {
            0..4 => (
                format!("(local.set {name} (i32.const 0))"),
                format!("(i32.lt_u {step} (i32.const {trips}))"),
            ),
            4..8 => {
                let bound =
                    format!("(local.set $v{} (i32.add {start} (i32.const {trips})))", other.local);
                (
                    format!("(local.set {name} {start}) {bound}"),
                    format!("(i32.ne {step} {})", other.get()),
                )
            }
            _ => {
                // The counter's last two values may both be read afterwards.
                scope.variables.extend([counter, other]);
                let old = format!("(local.tee $v{} {})", other.local, counter.get());
                let limit = 256_usize.div_ceil(trips);
                let test =
                    format!("(i32.ge_u (i32.load8_u {old}) (i32.const {limit})) {step} (drop)");
                (format!("(local.set {name} {start})"), test)
            }
        };
        let body = body(self, &inside);
        let head = format!("{opening} (block $break{label} (loop $loop{label}");
        match self.chance(75) {
            true => Statement::new(format!("{head} (block $continue{label}"))
                .then(body, format!(") {again} (br_if $loop{label})))")),
            false => Statement::new(format!(
                "{head} {again} (i32.eqz) (br_if $break{label}) (block $continue{label}"
            ))
            .then(body, format!(") (br $loop{label})))")),
        }
    }

    /// A switch on a byte of either table or, in a state machine, on a `state` that its arms set.
    fn switch(&mut self, scope: &Scope, size: usize, state: Option<Variable>) -> Statement {
        let arms = self.among(&[(70, 3..=8), (24, 9..=40), (6, 41..=200)]);
        let mut table: Vec<usize> = (0..arms).collect();
        let selector = match state {
            Some(state) => state.get(),
            None => {
                table.resize(arms + self.among(&[(2, 0..=0), (1, 1..=arms)]), arms - 1);
                self.rng.shuffle(&mut table);
                let which = self.rng.usize(0..=1);
                let byte = self.load(scope, "i32.load8_u", which);
                format!("(i32.rem_u {byte} (i32.const {}))", table.len())
            }
        };
        let label = self.label();
        let table: String = table.iter().map(|arm| format!(" {arm}")).collect();
        let blocks = "(block ".repeat(arms);
        let mut switch =
            Statement::new(format!("(block $done{label} {blocks}(br_table{table} {selector}))"));
        let falls_through = weighted(self.rng, &[(7, 0), (2, 30), (1, 90)]);
        for arm in 0..arms {
            let size = self.rng.usize(1..=(2 * size / arms).max(1));
            let mut body = self.arm(scope, size);
            if let Some(state) = state {
                let [one, other] =
                    [(); 2].map(|()| format!("(i32.const {})", self.rng.usize(..arms)));
                let next = format!("(select {one} {other} {})", self.condition(scope));
                body.push(Statement::new(format!("(local.set $v{} {next})", state.local)));
            }
            let is_last = arm == arms - 1;
            let closing = match is_last || self.chance(falls_through) {
                true => ")".to_owned(),
                false => format!("(br $done{label}))"),
            };
            switch = switch.then(body, closing);
        }
        switch
    }

    fn label(&mut self) -> usize {
        self.labels += 1;
        self.labels
    }
}
