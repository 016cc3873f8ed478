//! One module for each kind of command.

pub mod forward;
pub mod init;
pub mod install;
pub mod status;
pub mod vendor;
