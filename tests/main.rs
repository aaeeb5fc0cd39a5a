//! Whole-system tests: text in, through the compiler, USB and both gatewares, to pins and photons.

mod bench;
mod boards;
mod command_line;
mod errors;
mod examples;
mod faults;
mod language;
mod manual;
mod memory;
mod photons;
mod pictures;
mod random_sequences;
mod real_devices;
mod result_folder;
mod rf;
mod scans;
mod self_test;
mod simulator;
mod statistics;
mod ttl;
mod unit_file;
mod vectors;
mod verilator;
