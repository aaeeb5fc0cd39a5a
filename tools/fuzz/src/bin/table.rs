#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| pulser_fuzz::table(bytes));
