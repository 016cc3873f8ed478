//! Whatever the parser accepts is refused, or allocated correctly at every effort.

#![no_main]

use libfuzzer_sys::{Corpus, fuzz_target};
use strata_fuzz::{Duty, Judge, Outcome};

fuzz_target!(|bytes: &[u8]| -> Corpus {
    let Ok(functions) = strata_capture::parse_all(&String::from_utf8_lossy(bytes)) else {
        return Corpus::Reject;
    };
    // A new judge for each input, so that a saved failure repeats on its own.
    let mut judge = Judge::default();
    for function in &functions {
        let validity = strata_verify::verify_input(function);
        match judge.check(function, Duty::Survive) {
            Ok(Outcome::Allocated) => assert_eq!(validity, Ok(())),
            Ok(Outcome::Refused) => {}
            Err(failure) => panic!("{failure}"),
        }
    }
    Corpus::Keep
});
