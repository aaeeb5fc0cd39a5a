//! Models of the chips on a DDS board. They see only pins, and share no code or constant with the
//! gateware and the compiler that they judge.

pub mod ad9744;
pub mod ad9915;
pub mod adl5330;
