//! Tests of the whole product, as its users meet it. One binary, since each
//! would link Wasmtime anew.

mod adoption;
mod capture;
mod compare;
mod compare_run;
mod compile;
mod debugger;
mod explain;
mod filetest;
mod functions;
mod imports;
mod input;
mod lab;
mod output;
mod reduce;
mod released;
mod run;
mod study;
mod support;
