//! Whole-system tests: text in, through the compiler, USB and both gatewares, to pins and photons.

mod campaigns;
mod command_line;
mod console;
mod driver;
mod gateware;
mod labrad;
mod language;
mod layout;
mod legacy;
mod outputs;
mod real_time;
mod release;
mod runs;
mod statistics;
mod support;
mod units;
